"""Noise spectra: tabulated, or estimated from strain."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike

from eigenburst_kernels.arrays import Floats, coercion
from eigenburst_kernels.arrays.coercion import Rate
from eigenburst_kernels.filtering.plans import thread_plans

SEGMENT_S = 2
"""Length of the segments of a spectrum estimate. They overlap by half."""
MIN_SEGMENTS = 3
_SMOOTHING_BINS = 17
_OUTLIER_BAND_BINS = 32


@dataclass(frozen=True, eq=False)
class Spectrum:
    """A one-sided power spectral density, in 1/Hz, at rising frequencies.

    A bin at 0 Hz is left out, and so are zeros or infinities at either end.
    """

    frequency_hz: Floats
    psd: Floats

    def __post_init__(self) -> None:
        frequency, psd = coercion.density(self.frequency_hz, self.psd)
        object.__setattr__(self, "frequency_hz", frequency)
        object.__setattr__(self, "psd", psd)

    def at(self, frequency_hz: ArrayLike) -> Floats:
        """The density, interpolated on log-log axes and held level beyond both ends."""
        frequency_hz = coercion.numbers(frequency_hz, "the frequencies", "Hz")
        wanted = np.log(np.maximum(frequency_hz, self.frequency_hz[0]))
        return np.exp(np.interp(wanted, np.log(self.frequency_hz), np.log(self.psd)))

    def binned(self, step_hz: float, count: int) -> Floats:
        """The mean density in `count` bins centred on 0, `step_hz`, ...

        Unlike sampling, this keeps the power of a line that is narrower than a bin.
        """
        step_hz = coercion.number(step_hz, "the step", "Hz")
        count = coercion.count(count, "the number of bins")
        if not (step_hz > 0 and count):
            raise ValueError("the step and the number of bins must be positive")
        edges = (np.arange(count + 1) - 0.5) * step_hz
        inside = self.frequency_hz[self.frequency_hz < edges[-1]]
        if len(inside) < 2 or np.diff(inside).min() >= 2 * step_hz:
            return self.at(np.arange(count) * step_hz)
        knots = np.union1d(edges, inside)
        values = self.at(knots)
        areas = 0.5 * (values[1:] + values[:-1]) * np.diff(knots)
        return np.add.reduceat(areas, np.searchsorted(knots, edges[:-1])) / step_hz


def as_spectrum(spectrum: Spectrum | ArrayLike) -> Spectrum:
    """Takes the FrequencySeries of gwpy or PyCBC too."""
    if isinstance(spectrum, Spectrum):
        return spectrum
    if (frequencies := coercion.frequencies_of(spectrum)) is None:
        raise ValueError(
            f"the noise must be a Spectrum or a FrequencySeries, not this {type(spectrum).__name__}"
            "; make one with Spectrum(frequency_hz, psd), estimate_spectrum or noise_model"
        )
    return Spectrum(*coercion.density(frequencies, spectrum))


def segment_count(length: int, rate: int) -> int:
    """How many segments a spectrum estimate takes from an unbroken stretch."""
    return max(0, length // rate - SEGMENT_S + 1)


def estimate_spectrum(
    stretches: ArrayLike | Iterable[ArrayLike],
    rate: Rate | None = None,
    *,
    top_hz: float | None = None,
) -> Spectrum:
    """Estimate the noise in unbroken stretches of strain, unswayed by transients.

    This is Welch's mean, leaving out each segment in the bands where it is loud. The result is
    smoothed between the lines, since scatter in the spectrum costs sensitivity and variance.

    One stretch may be given alone. A series from gwpy or PyCBC states its own `rate`.
    """
    given = coercion.several(stretches)
    strains = [coercion.strain(stretch) for stretch in given]
    for stretch in given:
        rate = coercion.rate_of(stretch, rate)
    rate = coercion.rate_of(None, rate)
    top_hz = coercion.number(0 if top_hz is None else top_hz, "top_hz", "Hz") or rate / 2
    if min(top_hz, rate / 2) * SEGMENT_S < _OUTLIER_BAND_BINS // 2:
        raise ValueError("a noise estimate must reach 8 Hz or more; raise top_hz or the rate")
    periodograms = _periodograms(strains, rate, top_hz)
    mean = _mean_of_quiet_segments(periodograms)
    frequency = np.arange(len(mean)) / SEGMENT_S
    return Spectrum(frequency[1:], _smooth_between_lines(mean, len(periodograms))[1:])


def _periodograms(stretches: list[Floats], rate: int, top_hz: float) -> Floats:
    length, window = SEGMENT_S * rate, _window(rate)
    bins = int(min(top_hz, rate / 2) * SEGMENT_S) + 1
    plan = thread_plans().forward_rows(1, length, "f8")
    rows = []
    for stretch in stretches:
        for index in range(segment_count(len(stretch), rate)):
            segment = stretch[index * rate : index * rate + length]
            if segment[0] == segment[1] and np.ptp(segment) == 0:
                continue
            np.multiply(segment, window, out=plan.input_array[0])
            plan.execute()
            transform = plan.output_array[0, :bins]
            rows.append(transform.real**2 + transform.imag**2)
    if len(rows) < MIN_SEGMENTS:
        raise ValueError(
            f"a noise estimate needs {MIN_SEGMENTS + SEGMENT_S - 1} s or more of unbroken, "
            "varying strain"
        )
    return np.array(rows) + np.finfo(float).tiny


@lru_cache(maxsize=2)
def _window(rate: int) -> Floats:
    window = np.sin(np.pi * np.arange(SEGMENT_S * rate) / (SEGMENT_S * rate)) ** 2
    return window * np.sqrt(2 / (rate * np.sum(window**2)))


def _mean_of_quiet_segments(periodograms: Floats) -> Floats:
    count, bins = periodograms.shape
    typical = np.partition(periodograms, (count - 1) // 2, axis=0)[(count - 1) // 2]
    starts = np.arange(0, bins - _OUTLIER_BAND_BINS // 2, _OUTLIER_BAND_BINS)
    loudness = np.add.reduceat(periodograms / typical, starts, axis=1)
    usual = np.partition(loudness, (count - 1) // 2, axis=0)[(count - 1) // 2]
    keep = np.repeat(loudness <= 2.5 * usual, np.diff(starts, append=bins), axis=1)
    return np.sum(periodograms * keep, axis=0) / keep.sum(axis=0)


def _smooth_between_lines(mean: Floats, count: int) -> Floats:
    half = _SMOOTHING_BINS // 2
    neighbours = sliding_window_view(np.pad(mean, half, mode="edge"), _SMOOTHING_BINS)
    floor = np.partition(neighbours, half, axis=1)[:, half]
    ratio = mean / floor
    # Four standard deviations of a mean of `count` exponentials, by Wilson and Hilferty's rule.
    line = ratio > (1 + 4 / (3 * np.sqrt(count))) ** 3
    line = np.convolve(line, np.ones(3), mode="same") > 0
    # The median of such means lies below their mean.
    floor = floor / (1 - 1 / (9 * count)) ** 3
    return np.where(line, np.maximum(mean, floor), floor)
