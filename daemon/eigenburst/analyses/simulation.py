"""Simulated strain: coloured noise, and waveforms added to any stream of blocks."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import count

import numpy as np

from eigenburst.values import gps
from eigenburst.values.block import Block
from eigenburst.values.gps import Grid
from eigenburst_kernels import ColouredNoise, Pulse, Spectrum, Waveform, sample
from eigenburst_kernels.spectrogram.catalogue import sample_explosion

from .signal_kinds import BOUNCE, NEUTRINO


@dataclass(frozen=True, eq=False)
class Template:
    """A waveform at the stream's rate, and its optimal SNR at the catalogue's distance."""

    name: str
    pulse: Pulse
    snr: float
    kind: str = BOUNCE

    @classmethod
    def of(
        cls, waveform: Waveform, rate: int, spectrum: Spectrum, kind: str = BOUNCE
    ) -> "Template":
        pulse = (sample_explosion if kind == NEUTRINO else sample)(waveform, rate)
        return cls(waveform.name, pulse, pulse.snr(spectrum), kind)

    @cached_property
    def extent_ns(self) -> tuple[int, int]:
        """The times about the bounce between which the middle 90% of the radiated energy lies.

        Of a neutrino-driven signal, any part of which may give a trigger, it is 99.8%.
        """
        tail = 0.001 if self.kind == NEUTRINO else 0.05
        energy = np.cumsum(np.diff(self.pulse.samples) ** 2)
        first, last = (
            np.searchsorted(energy, [tail * energy[-1], (1 - tail) * energy[-1]])
            - self.pulse.bounce
        )
        return gps.to_ns(min(int(first), 0), self.pulse.rate), gps.to_ns(
            max(int(last), 0), self.pulse.rate
        )


@dataclass(frozen=True, eq=False)
class Injection:
    """`gps_ns` is the time of the bounce: a bounce's deepest trough, or a longer signal's onset."""

    gps_ns: int
    template: Template
    snr: float


def noise_blocks(
    spectrum: Spectrum,
    *,
    channel: str,
    rate: int,
    start_ns: int,
    seconds: float | None,
    block_s: float,
    seed: int | None,
) -> Iterator[Block]:
    """Gaussian noise; endless if `seconds` is None."""
    noise, grid = ColouredNoise(spectrum, rate, seed), Grid.at(start_ns, rate)
    first, length = grid.to_index(start_ns), max(1, round(block_s * rate))
    total = None if seconds is None else round(seconds * rate)
    for done in count(0, length) if total is None else range(0, total, length):
        samples = noise.read(length if total is None else min(length, total - done))
        yield Block(channel, grid.to_ns(first + done), rate, samples)


def regular_injections(
    templates: list[Template], first_ns: int, every_s: float, snr: float, seed: int | None
) -> Iterator[Injection]:
    """Endless injections, each a template drawn at random."""
    random = np.random.default_rng(seed)
    for index in count():
        template = templates[random.integers(len(templates))]
        rate = template.pulse.rate
        time_ns = gps.to_ns(gps.to_index(first_ns + round(index * every_s * gps.NS), rate), rate)
        yield Injection(time_ns, template, snr)


def inject(
    blocks: Iterable[Block],
    injections: Iterable[Injection],
    announce: Callable[[Injection], None] | None = None,
) -> Iterator[Block]:
    """Add injections, given in time order. `announce` is told of each as its bounce goes by."""
    upcoming = iter(injections)
    active: deque[Injection] = deque()
    following = next(upcoming, None)
    for block in blocks:
        while following and _first_index(following, block) < len(block.samples) + block.rate:
            active.append(following)
            following = next(upcoming, None)
        samples = block.samples
        for injection in list(active):
            pulse, first = injection.template.pulse, _first_index(injection, block)
            low, high = max(first, 0), min(first + len(pulse.samples), len(samples))
            if low < high:
                samples = samples.astype(float, copy=samples is block.samples)
                samples[low:high] += (
                    injection.snr
                    / injection.template.snr
                    * pulse.samples[low - first : high - first]
                )
            if announce and 0 <= first + pulse.bounce < len(samples):
                announce(injection)
            if first + len(pulse.samples) <= len(samples):
                active.remove(injection)
        yield replace(block, samples=samples)


def _first_index(injection: Injection, block: Block) -> int:
    return (
        gps.to_index(injection.gps_ns - block.gps_ns, block.rate) - injection.template.pulse.bounce
    )
