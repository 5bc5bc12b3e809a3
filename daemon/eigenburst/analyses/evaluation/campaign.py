"""Run kernels side by side on the same data, with and without injections."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain
from math import ceil

import numpy as np

from eigenburst.analyses.scan.progress import progress_bar, with_progress
from eigenburst.analyses.signal_kinds import BOUNCE
from eigenburst.analyses.simulation import Injection, Template, inject, noise_blocks
from eigenburst.analyses.training import Noise
from eigenburst.engine.engine import Engine
from eigenburst.engine.findings import Findings
from eigenburst.engine.search import AnyKernel
from eigenburst.engine.settings import SearchSettings
from eigenburst.values import gps
from eigenburst.values.block import EPOCH_S, Block
from eigenburst.values.errors import InputError
from eigenburst.values.searches import SPECTROGRAM
from eigenburst.values.segments import Segment, intersect, subtract, total_ns
from eigenburst_kernels.arrays import Floats

BACKGROUND_FAR_HZ = 0.1
START_NS = 1_400_000_000 * gps.NS
LEAD_IN_NS = 4 * gps.NS
MATCH_NS = 30_000_000
SPECTROGRAM_MATCH_NS = 750_000_000
"""That search gives one trigger in this much time on either side of a bounce."""
_SPECTROGRAM_SPACING_S, _SPECTROGRAM_MEMORY_S = 12, 9.5
_STAGGER_NS = 9_657_000
"""0.618 of a frame, so that injections fall evenly between the spectrogram's frames."""


@dataclass(frozen=True)
class Outcome:
    """One kernel's results. `errors_s` has an entry for each injection: NaN if it was missed."""

    errors_s: Floats
    background: Findings


@dataclass(frozen=True, kw_only=True)
class Campaign:
    kernels: Sequence[AnyKernel]
    templates: Sequence[Template]
    noise: Noise
    settings: SearchSettings
    count: int
    snr_range: tuple[float, float]
    background_s: float
    seed: int

    @cached_property
    def plan(self) -> list[tuple[int, float]]:
        return make_plan(len(self.templates), self.count, self.snr_range, self.seed)

    @property
    def signals(self) -> str:
        """The kind of all the templates."""
        return self.templates[0].kind

    @property
    def has_spectrogram(self) -> bool:
        return any(kernel.search == SPECTROGRAM for kernel in self.kernels)

    @property
    def is_all_brief(self) -> bool:
        """Are bounces sought by the bounce search alone?"""
        return self.signals == BOUNCE and not self.has_spectrogram

    def run(self) -> list[Outcome]:
        files = self.noise.strain
        spacing_ns = injection_spacing_ns(self.templates, self.settings, self.has_spectrogram)
        quiet_ns = total_ns(files.segments) if files else round(self.background_s * gps.NS)
        with progress_bar(quiet_ns + self.count * spacing_ns) as bar:
            lenient = replace(
                self.settings, far_hz=max(BACKGROUND_FAR_HZ, self.settings.far_hz), pfa=None
            )
            backgrounds = self._search(with_progress(self._blocks(quiet_ns, seed=1), bar), lenient)
            errors: list[list[float]] = [[] for _ in self.kernels]
            for injections, span_ns in self._passes(backgrounds, spacing_ns):
                blocks = with_progress(inject(self._blocks(span_ns, seed=2), injections), bar)
                for column, kernel, findings in zip(
                    errors, self.kernels, self._search(blocks, self.settings), strict=True
                ):
                    column += _timing_errors(injections, findings, kernel.search)
        return [
            Outcome(np.array(column), quiet)
            for column, quiet in zip(errors, backgrounds, strict=True)
        ]

    def _blocks(self, span_ns: int, seed: int) -> Iterable[Block]:
        if files := self.noise.strain:
            return files.blocks()
        return noise_blocks(
            self.noise.spectrum,
            channel="X1:SIMULATED",
            rate=self.noise.rate,
            start_ns=START_NS,
            seconds=span_ns / gps.NS,
            block_s=EPOCH_S,
            seed=4 * self.seed + seed,
        )

    def _passes(
        self, backgrounds: list[Findings], spacing_ns: int
    ) -> Iterator[tuple[list[Injection], int]]:
        """Simulated noise holds all the injections at once; a file is gone through as often
        as it takes.
        """
        lead_ns = spacing_ns if self.has_spectrogram else LEAD_IN_NS
        span_ns = (self.count + 1) * spacing_ns + lead_ns
        room = (
            self._quiet_time(backgrounds)
            if self.noise.strain
            else [Segment(START_NS + lead_ns, START_NS + span_ns)]
        )
        random, rate, done = np.random.default_rng([self.seed, 3]), self.noise.rate, 0
        while done < self.count:
            offset = int(random.integers(min(spacing_ns, total_ns(room))))
            times = _spread(room, offset, spacing_ns)
            injections = [
                Injection(gps.to_ns(gps.to_index(time_ns, rate), rate), self.templates[kind], snr)
                for time_ns, (kind, snr) in zip(times, self.plan[done:], strict=False)
            ]
            done += len(injections)
            yield injections, span_ns

    def _quiet_time(self, backgrounds: list[Findings]) -> list[Segment]:
        """Time that all kernels analysed, away from its edges and from the file's own
        transients.
        """
        room, margin = backgrounds[0].analysed, gps.NS // 4
        if not self.is_all_brief:
            longest_ns = max(template.extent_ns[1] for template in self.templates)
            margin += max(longest_ns, 2 * SPECTROGRAM_MATCH_NS)
        for findings in backgrounds:
            loud = [t.gps_ns for t in findings.triggers if t.far_hz <= self.settings.far_hz]
            room = subtract(
                intersect(room, findings.analysed), [(t - margin, t + margin) for t in loud]
            )
        room = [
            Segment(start + margin, end - margin) for start, end in room if end - start > 2 * margin
        ]
        if not room:
            raise InputError(
                f"{self.noise.label}: has no quiet time that can be analysed; give a longer file"
            )
        return room

    def _search(self, blocks: Iterable[Block], settings: SearchSettings) -> list[Findings]:
        engines = [Engine(settings, kernel) for kernel in self.kernels]
        results = [Findings() for _ in engines]
        for block in chain(blocks, [None]):
            for engine, findings in zip(engines, results, strict=True):
                findings.add(engine.push(block) if block else engine.flush())
        return results


def make_plan(
    kinds: int, count: int, snr_range: tuple[float, float], seed: int
) -> list[tuple[int, float]]:
    """(template index, SNR) of each injection. Each template covers the range of SNR evenly."""
    random, (low, high) = np.random.default_rng([seed, 0]), snr_range
    chosen = np.concatenate([random.permutation(kinds) for _ in range(-(-count // kinds))])
    snrs = low * (high / low) ** ((np.arange(count) + random.random(count)) / count)
    return [(int(chosen[index]), float(snrs[index])) for index in random.permutation(count)]


def injection_spacing_ns(
    templates: Sequence[Template], settings: SearchSettings, spectrogram: bool = False
) -> int:
    """Far enough apart that none meets another's ringing, or its measure of the noise."""
    longest_s = max(len(template.pulse.samples) / template.pulse.rate for template in templates)
    if spectrogram:
        whole_s = max(_SPECTROGRAM_SPACING_S, ceil(_SPECTROGRAM_MEMORY_S + longest_s))
        return whole_s * gps.NS + _STAGGER_NS
    return round(((8.5 if settings.track else 2.5) + longest_s) * gps.NS)


def _spread(room: list[Segment], offset: int, spacing_ns: int) -> Iterator[int]:
    """Times `spacing_ns` of `room` apart."""
    for start, end in room:
        yield from range(start + offset, end, spacing_ns)
        offset = (offset - (end - start)) % spacing_ns


def match_window_ns(template: Template, search: str) -> tuple[int, int]:
    """The times about the bounce at which a trigger of this search counts as a find."""
    if search == SPECTROGRAM:
        return -SPECTROGRAM_MATCH_NS, SPECTROGRAM_MATCH_NS
    first, last = template.extent_ns
    return first - MATCH_NS, last + MATCH_NS


def _timing_errors(injections: list[Injection], findings: Findings, search: str) -> list[float]:
    """The error of each injection's loudest matching trigger, or NaN if it has none."""
    times = np.array([trigger.gps_ns for trigger in findings.triggers], dtype=np.int64)
    errors = []
    for injection in injections:
        first, last = match_window_ns(injection.template, search)
        offsets = times - injection.gps_ns
        inside = np.flatnonzero((offsets >= first) & (offsets <= last))
        loudest = max(inside, key=lambda index: findings.triggers[index].statistic, default=None)
        errors.append(np.nan if loudest is None else float(offsets[loudest]) / gps.NS)
    return errors
