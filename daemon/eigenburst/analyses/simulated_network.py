"""Simulated detectors that see the same sources, each with its own delay, gain and noise."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import count, repeat

import numpy as np
from scipy import fft

from eigenburst.network.sky import SITES, Sources
from eigenburst.values import gps
from eigenburst.values.block import Block
from eigenburst_kernels import Waveform

from .signal_kinds import BOUNCE
from .simulated_glitches import random_glitches
from .simulation import Injection, Template, inject, noise_blocks
from .training import Noise

MAX_DELAY_NS = 22_000_000
"""From the Earth's centre to any detector."""
_DRAWS = 32


@dataclass(frozen=True, eq=False)
class Detector:
    """`templates` are the same waveforms, in the same order, for every detector of a network."""

    site: str
    noise: Noise
    templates: Sequence[Template]

    @classmethod
    def of(
        cls,
        site: str,
        noise: Noise,
        waveforms: Iterable[Waveform],
        kinds: Iterable[str] | None = None,
    ) -> "Detector":
        """`kinds` has the kind of each waveform. By default they are bounces."""
        pairs = zip(waveforms, kinds or repeat(BOUNCE), strict=False)
        return cls(
            site,
            noise,
            [Template.of(each, noise.rate, noise.spectrum, kind) for each, kind in pairs],
        )

    def blocks(
        self, name: str, start_ns: int, seconds: float | None, block_s: float, seed: int
    ) -> Iterator[Block]:
        """Gaussian noise, which is independent of any other site's with the same seed."""
        return noise_blocks(
            self.noise.spectrum,
            channel=f"{self.site}:{name}",
            rate=self.noise.rate,
            start_ns=start_ns,
            seconds=seconds,
            block_s=block_s,
            seed=int(self._random(seed, 0).integers(2**63)),
        )

    def glitches(self, start_ns: int, glitch_hz: float, seed: int) -> Iterator[Injection]:
        noise = self.noise
        return random_glitches(
            noise.spectrum, noise.rate, start_ns, glitch_hz, self._random(seed, 1)
        )

    def _random(self, seed: int, purpose: int) -> np.random.Generator:
        return np.random.default_rng([seed, 1 + list(SITES).index(self.site), purpose])


@dataclass(frozen=True)
class View:
    """A source in one detector: when its bounce arrives, the signed gain F₊, and the SNR."""

    gps_ns: int
    gain: float
    snr: float


@dataclass(frozen=True, eq=False)
class Source:
    """`gps_ns` is at the Earth's centre, `snr` is the network's, and `kind` indexes the templates.

    The angles are Earth-fixed, in radians.
    """

    gps_ns: int
    kind: int
    snr: float
    longitude: float
    latitude: float
    polarisation: float
    views: dict[str, View]

    def seen_by(self, detector: Detector) -> Injection:
        """The pulse carries the sign, and the part of the delay that is less than a sample."""
        view, template = self.views[detector.site], detector.templates[self.kind]
        samples, rate = template.pulse.samples, template.pulse.rate
        whole_ns = gps.to_ns(gps.to_index(view.gps_ns, rate), rate)
        frequency = fft.rfftfreq(len(samples), 1 / rate)
        turns = np.exp(-2j * np.pi * frequency * ((view.gps_ns - whole_ns) / gps.NS))
        shifted = np.sign(view.gain) * fft.irfft(fft.rfft(samples) * turns, len(samples))
        pulse = replace(template.pulse, samples=shifted)
        return Injection(whole_ns, replace(template, pulse=pulse), view.snr)


def draw_source(
    detectors: Sequence[Detector], gps_ns: int, kind: int, snr: float, random: np.random.Generator
) -> Source:
    """Directions are weighted by the network's gain cubed, as for sources that fill space."""
    optimal = np.array([detector.templates[kind].snr for detector in detectors])
    optimal /= np.linalg.norm(optimal)
    taken = np.empty(0, int)
    while not len(taken):
        sky = Sources.draw(_DRAWS, random)
        gains = np.transpose([sky.gains(detector.site) for detector in detectors])
        network = np.linalg.norm(gains * optimal, axis=1)
        taken = np.flatnonzero(random.random(_DRAWS) < network**3)
    at = taken[0]
    views = {
        detector.site: View(
            gps_ns + round(sky.delays_s(detector.site)[at] * gps.NS),
            float(gain),
            float(snr * abs(gain) * share / network[at]),
        )
        for detector, gain, share in zip(detectors, gains[at], optimal, strict=True)
    }
    longitude, latitude = float(sky.longitude[at]), float(sky.latitude[at])
    return Source(gps_ns, kind, snr, longitude, latitude, float(sky.polarisation[at]), views)


def regular_sources(
    detectors: Sequence[Detector], first_ns: int, every_s: float, snr: float, seed: int
) -> Iterator[Source]:
    """Endless sources, each a waveform drawn at random."""
    random = np.random.default_rng([seed, 0])
    for index in count():
        kind = int(random.integers(len(detectors[0].templates)))
        yield draw_source(detectors, first_ns + round(index * every_s * gps.NS), kind, snr, random)


def with_sources(
    blocks: Iterable[Block],
    detector: Detector,
    sources: Iterable[Source],
    announce: Callable[[Source], None] | None = None,
) -> Iterator[Block]:
    """As `inject`, for this detector's view of sources that are given in time order."""
    coming: dict[Injection, Source] = {}

    def injections() -> Iterator[Injection]:
        for source in sources:
            coming[injection := source.seen_by(detector)] = source
            yield injection

    def passed(injection: Injection) -> None:
        source = coming.pop(injection)
        if announce:
            announce(source)

    return inject(blocks, injections(), passed)
