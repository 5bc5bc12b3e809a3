"""What `simulate` makes: each detector's strain, and the truth about what was put into it."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import asdict, dataclass
from itertools import takewhile
from typing import Any

import numpy as np

from eigenburst.values import gps
from eigenburst.values.block import Block
from eigenburst.values.channels import detector_of
from eigenburst_kernels import Waveform

from .signal_kinds import NEUTRINO
from .simulated_glitches import random_glitches
from .simulated_network import MAX_DELAY_NS, Detector, Source, regular_sources, with_sources
from .simulation import Injection, Template, inject, noise_blocks, regular_injections
from .training import Noise

Truth = dict[str, Any]


@dataclass(frozen=True, kw_only=True)
class Scenario:
    """It is endless if `seconds` is None. `announce` is told of each injection as it goes by."""

    waveforms: Sequence[Waveform]
    kinds: Sequence[str]
    seconds: float | None
    block_s: float
    every_s: float
    snr: float
    glitch_hz: float
    seed: int
    announce: Callable[[Truth], None]

    def alone(self, channel: str, noise: Noise) -> Callable[[int], list[Iterator[Block]]]:
        """One detector that sees every signal as the catalogue gives it, from a start in ns."""
        templates = [
            Template.of(each, noise.rate, noise.spectrum, kind)
            for each, kind in zip(self.waveforms, self.kinds, strict=True)
        ]

        def strain(start_ns: int) -> list[Iterator[Block]]:
            blocks = noise_blocks(
                noise.spectrum,
                channel=channel,
                rate=noise.rate,
                start_ns=start_ns,
                seconds=self.seconds,
                block_s=self.block_s,
                seed=self.seed,
            )
            if self.every_s:
                first_ns = start_ns + round(self.every_s * gps.NS)
                plan = regular_injections(templates, first_ns, self.every_s, self.snr, self.seed)
                plan = takewhile(
                    lambda each: self._fits(each.template, each.gps_ns - start_ns), plan
                )
                blocks = inject(blocks, plan, lambda each: self.announce(_truth(each)))
            random = np.random.default_rng([self.seed, 1])
            glitches = random_glitches(noise.spectrum, noise.rate, start_ns, self.glitch_hz, random)
            return [self._with_glitches(blocks, glitches, detector_of(channel))]

        return strain

    def network(
        self, name: str, noises: dict[str, Noise]
    ) -> Callable[[int], list[Iterator[Block]]]:
        """Detectors that see the whole sky, from a start in ns. Each may be read by itself."""
        detectors = [
            Detector.of(site, noise, self.waveforms, self.kinds) for site, noise in noises.items()
        ]

        def strain(detector: Detector, start_ns: int) -> Iterator[Block]:
            blocks = detector.blocks(name, start_ns, self.seconds, self.block_s, self.seed)
            if self.every_s:
                announce = self._announce_source if detector is detectors[0] else None
                sources = self._sources(detectors, start_ns)
                blocks = with_sources(blocks, detector, sources, announce)
            glitches = detector.glitches(start_ns, self.glitch_hz, self.seed)
            return self._with_glitches(blocks, glitches, detector.site)

        return lambda start_ns: [strain(detector, start_ns) for detector in detectors]

    def _sources(self, detectors: list[Detector], start_ns: int) -> Iterator[Source]:
        """Those that reach every detector before the end."""
        first_ns = start_ns + round(self.every_s * gps.NS)
        end_ns = start_ns + round(self.seconds * gps.NS) if self.seconds else gps.MAX_NS
        return takewhile(
            lambda source: (
                source.gps_ns + MAX_DELAY_NS < end_ns
                and self._fits(
                    detectors[0].templates[source.kind], source.gps_ns + MAX_DELAY_NS - start_ns
                )
            ),
            regular_sources(detectors, first_ns, self.every_s, self.snr, self.seed),
        )

    def _fits(self, template: Template, after_ns: int) -> bool:
        """A neutrino-driven signal that the end cut short would not have its stated SNR."""
        if template.kind != NEUTRINO or self.seconds is None:
            return True
        return after_ns + template.extent_ns[1] <= self.seconds * gps.NS

    def _with_glitches(
        self, blocks: Iterator[Block], glitches: Iterator[Injection], site: str
    ) -> Iterator[Block]:
        return inject(
            blocks, glitches, lambda each: self.announce(_truth(each) | {"glitch_in": site})
        )

    def _announce_source(self, source: Source) -> None:
        self.announce(
            {
                "gps_ns": source.gps_ns,
                "snr": source.snr,
                "waveform": self.waveforms[source.kind].name,
                "kind": self.kinds[source.kind],
                "longitude": source.longitude,
                "latitude": source.latitude,
                "polarisation": source.polarisation,
                "detectors": {site: asdict(view) for site, view in source.views.items()},
            }
        )


def _truth(injection: Injection) -> Truth:
    return {
        "gps_ns": injection.gps_ns,
        "snr": injection.snr,
        "waveform": injection.template.name,
        "kind": injection.template.kind,
    }
