"""Whitened strain for the figures, made from raw strain or taken from a trigger's snippet."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import groupby

import numpy as np
from scipy import fft

from eigenburst.engine.cleaning import Cleaner
from eigenburst.values import gps
from eigenburst.values.block import Block
from eigenburst.values.reports import Snippet
from eigenburst.values.stretches import covered, overlaid
from eigenburst_kernels import Recipe, Spectrum, estimate_spectrum
from eigenburst_kernels.arrays import Floats
from eigenburst_kernels.learning.design import search_band
from eigenburst_kernels.noise.whitening import whitening_filter
from eigenburst_kernels.windows import taper

_FILTER_S = 1.75
_EDGE_S = 0.125
"""Each end of a stretch is faded over this long, and so is lost."""


@dataclass(frozen=True, eq=False)
class Whitened:
    """Unbroken stretches in order of time, and the causal filter that they have been through."""

    stretches: list[Snippet]
    taps: Floats
    band_hz: tuple[float, float]

    @property
    def rate(self) -> int:
        return self.stretches[0].rate

    def between(self, start_ns: int, end_ns: int) -> Snippet:
        """NaN wherever there is no strain."""
        nearest = min(self.stretches, key=lambda each: _distance(each, (start_ns + end_ns) // 2))
        grid = gps.Grid.at(nearest.start_ns, self.rate)
        first = grid.to_index(start_ns)
        samples = np.full(gps.to_index(end_ns - start_ns, self.rate), np.nan)
        for stretch in self.stretches:
            at = grid.to_index(stretch.start_ns) - first
            low, high = max(at, 0), min(at + len(stretch.samples), len(samples))
            if low < high:
                samples[low:high] = stretch.samples[low - at : high - at]
        return Snippet(grid.to_ns(first), self.rate, samples)

    def holds(self, start_ns: int, end_ns: int) -> bool:
        return bool(np.isfinite(self.between(start_ns, end_ns).samples).all())


def _distance(stretch: Snippet, time_ns: int) -> int:
    end_ns = stretch.start_ns + gps.to_ns(len(stretch.samples), stretch.rate)
    return max(stretch.start_ns - time_ns, time_ns - end_ns)


def from_snippet(snippet: Snippet, spectrum: Spectrum, recipe: Recipe) -> Whitened:
    """A snippet does not keep its filter, so `spectrum` stands for the noise that it was in."""
    return Whitened([snippet], *_filter(spectrum, recipe, snippet.rate))


def whiten(blocks: Iterable[Block], recipe: Recipe) -> Whitened:
    """One detector's strain, whitened by its own spectrum. ValueError says why it cannot be."""
    usable = list(_usable(blocks))
    if not usable:
        raise ValueError("it has no good samples")
    rate = max(usable, key=lambda each: len(each.samples) / each.rate).rate
    usable = [each for each in usable if each.rate == rate]
    slow = recipe.design_rate(rate)
    spectrum = estimate_spectrum([each.samples for each in usable], rate, top_hz=slow / 2)
    taps, band_hz = _filter(spectrum, recipe, slow)
    long_enough = (each for each in usable if len(each.samples) > (_FILTER_S + 1) * rate)
    if not (stretches := [_filtered(each, taps, slow) for each in long_enough]):
        raise ValueError("it is too broken to fill the whitening filter")
    return Whitened(stretches, taps, band_hz)


def _filter(spectrum: Spectrum, recipe: Recipe, rate: int) -> tuple[Floats, tuple[float, float]]:
    noise = search_band(recipe, spectrum, rate)
    taps = whitening_filter(noise.filled, rate, noise.band_hz, round(_FILTER_S * rate))
    return taps, noise.band_hz


def _filtered(raw: Snippet, taps: Floats, slow: int) -> Snippet:
    step, edge = raw.rate // slow, round(_EDGE_S * slow)
    count = len(raw.samples) // step
    size = fft.next_fast_len(count, real=True)
    faded = raw.samples[: count * step] * taper(count * step, edge * step, edge * step)
    spectrum = fft.rfft(faded, size * step)[: size // 2 + 1] * fft.rfft(taps, size) / step
    lost = edge + len(taps)
    white = fft.irfft(spectrum, size)[lost : count - edge]
    return Snippet(raw.start_ns + gps.to_ns(lost, slow), slow, white)


def _usable(blocks: Iterable[Block]) -> Iterator[Snippet]:
    """The unbroken stretches that the search would have taken for strain."""
    for rate, same in groupby(overlaid(b for b in blocks if not b.fault), lambda b: b.rate):
        own = list(same)
        for start_ns, end_ns in covered(own):
            parts = [each.samples for each in own if start_ns <= each.gps_ns < end_ns]
            samples, low = np.concatenate(parts, dtype=float), 0
            for high, reason in Cleaner().split(samples, rate):
                if high > low and not reason:
                    yield Snippet(start_ns + gps.to_ns(low, rate), rate, samples[low:high])
                low = high
