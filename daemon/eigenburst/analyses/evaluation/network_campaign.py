"""Search a simulated network twice: for a background, and then with sources from the whole sky."""

from bisect import bisect_left, bisect_right
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import partial
from itertools import chain
from typing import Any

import numpy as np

from eigenburst.analyses.scan.progress import progress_bar, with_progress
from eigenburst.analyses.simulated_network import (
    MAX_DELAY_NS,
    Detector,
    Source,
    draw_source,
    with_sources,
)
from eigenburst.analyses.simulation import Injection, inject
from eigenburst.engine.engine import Engine
from eigenburst.engine.search import AnyKernel
from eigenburst.engine.settings import SearchSettings
from eigenburst.network.background import Background
from eigenburst.network.events import Coincidence, find_coincidences
from eigenburst.network.singles import Single
from eigenburst.network.sites import Windows
from eigenburst.values import gps
from eigenburst.values.block import EPOCH_S
from eigenburst.values.errors import InputError
from eigenburst.values.reports import Event
from eigenburst.values.searches import SPECTROGRAM
from eigenburst.values.segments import Segment
from eigenburst_kernels.arrays import Floats

from .campaign import LEAD_IN_NS, START_NS, injection_spacing_ns, make_plan, match_window_ns


@dataclass
class Run:
    """By site: its triggers, its analysed time, and the number of glitches that it was given."""

    singles: dict[str, list[Single]] = field(default_factory=dict)
    analysed: dict[str, list[Segment]] = field(default_factory=dict)
    glitches: Counter[str] = field(default_factory=Counter)

    def count_glitch(self, site: str, glitch: Injection) -> None:
        self.glitches[site] += 1

    def coincidences(self, windows: Windows) -> list[Coincidence]:
        return find_coincidences(chain(*self.singles.values()), windows)


@dataclass(frozen=True)
class NetworkOutcome:
    """`accidents` are the quiet run's own events. `fars_hz` is infinite for a missed source."""

    search: str
    quiet: Run
    background: Background
    accidents: list[Event]
    snrs: Floats
    fars_hz: Floats


@dataclass(frozen=True, kw_only=True)
class NetworkCampaign:
    """`kernels` has one for each detector, all for one search. `settings` are each one's own."""

    detectors: Sequence[Detector]
    kernels: Sequence[AnyKernel]
    settings: SearchSettings
    glitch_hz: float
    count: int
    snr_range: tuple[float, float]
    background_s: float
    seed: int

    @property
    def search(self) -> str:
        return self.kernels[0].search

    def run(self) -> NetworkOutcome:
        templates, windows = self.detectors[0].templates, Windows().of(self.search)
        spacing_ns = injection_spacing_ns(templates, self.settings, self.search == SPECTROGRAM)
        quiet_ns = round(self.background_s * gps.NS)
        loud_ns = (self.count + 1) * spacing_ns + LEAD_IN_NS
        # The runs share no time, so no injection can be taken for a trigger of the background.
        later_ns = START_NS + (quiet_ns // gps.NS + 1) * gps.NS
        sources = self._sources(later_ns + LEAD_IN_NS + spacing_ns, spacing_ns)
        with progress_bar(len(self.detectors) * (quiet_ns + loud_ns)) as bar:
            quiet = self._search(START_NS, quiet_ns, [], 2 * self.seed, bar)
            accidents = quiet.coincidences(windows)
            background = Background(quiet.singles, quiet.analysed, windows, accidents)
            if not background.livetime_s:
                raise InputError(
                    "--background: the detectors analysed no time together; lengthen it, and "
                    "check that the kernels suit the noise"
                )
            found = self._search(later_ns, loud_ns, sources, 2 * self.seed + 1, bar).coincidences(
                windows
            )
        return NetworkOutcome(
            self.search,
            quiet,
            background,
            [background.rated(each) for each in accidents],
            np.array([source.snr for source in sources]),
            np.array([self._far_hz(source, found, background) for source in sources]),
        )

    def _sources(self, first_ns: int, spacing_ns: int) -> list[Source]:
        random = np.random.default_rng([self.seed, 0, 1])
        plan = make_plan(len(self.detectors[0].templates), self.count, self.snr_range, self.seed)
        return [
            draw_source(self.detectors, first_ns + index * spacing_ns, kind, snr, random)
            for index, (kind, snr) in enumerate(plan)
        ]

    def _search(
        self, start_ns: int, span_ns: int, sources: list[Source], seed: int, bar: Any
    ) -> Run:
        run = Run()
        for detector, kernel in zip(self.detectors, self.kernels, strict=True):
            site = detector.site
            blocks = inject(
                detector.blocks("SIMULATED", start_ns, span_ns / gps.NS, EPOCH_S, seed),
                detector.glitches(start_ns, self.glitch_hz, seed),
                partial(run.count_glitch, site),
            )
            blocks = with_progress(with_sources(blocks, detector, sources), bar)
            findings = Engine(self.settings, kernel).run(blocks)
            run.singles[site] = [*map(Single.of, findings.triggers)]
            run.analysed[site] = findings.analysed
        return run

    def _far_hz(self, source: Source, found: list[Coincidence], background: Background) -> float:
        """The lowest rate of the events that lie within the source's signal."""
        first, last = match_window_ns(self.detectors[0].templates[source.kind], self.search)
        low = bisect_left(found, source.gps_ns + first - MAX_DELAY_NS, key=_time)
        high = bisect_right(found, source.gps_ns + last + MAX_DELAY_NS, key=_time)
        return min(
            (background.rated(each).far_hz or np.inf for each in found[low:high]), default=np.inf
        )


def _time(coincidence: Coincidence) -> int:
    return coincidence.members[0].gps_ns
