"""Noise spectra: tabulated, or estimated from strain."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from eigenburst_kernels.arrays import Floats

SEGMENT_S = 2
"""Length of the segments of a spectrum estimate. They overlap by half."""
MIN_SEGMENTS = 3
_SMOOTHING_BINS = 17
_OUTLIER_BAND_BINS = 32


@dataclass(frozen=True, eq=False)
class Spectrum:
    """A one-sided power spectral density, in 1/Hz, at rising frequencies."""

    frequency_hz: Floats
    psd: Floats

    def __post_init__(self) -> None:
        frequency = np.asarray(self.frequency_hz, dtype=float)
        psd = np.asarray(self.psd, dtype=float)
        if frequency.ndim != 1 or frequency.shape != psd.shape or len(psd) < 2:
            raise ValueError("a spectrum needs two or more frequencies, each with one value")
        if not (frequency[0] > 0 and np.all(np.diff(frequency) > 0) and frequency[-1] < np.inf):
            raise ValueError("the frequencies of a spectrum must be positive and rising")
        if not np.all((psd > 0) & np.isfinite(psd)):
            raise ValueError("the values of a spectrum must be positive and finite")
        object.__setattr__(self, "frequency_hz", frequency)
        object.__setattr__(self, "psd", psd)

    def at(self, frequency_hz: Floats) -> Floats:
        """The density, interpolated on log-log axes and held level beyond both ends."""
        wanted = np.log(np.maximum(frequency_hz, self.frequency_hz[0]))
        return np.exp(np.interp(wanted, np.log(self.frequency_hz), np.log(self.psd)))

    def binned(self, step_hz: float, count: int) -> Floats:
        """The mean density in `count` bins centred on 0, `step_hz`, ...

        Unlike sampling, this keeps the power of a line that is narrower than a bin.
        """
        edges = (np.arange(count + 1) - 0.5) * step_hz
        inside = self.frequency_hz[self.frequency_hz < edges[-1]]
        if len(inside) < 2 or np.diff(inside).min() >= 2 * step_hz:
            return self.at(np.arange(count) * step_hz)
        knots = np.union1d(edges, inside)
        values = self.at(knots)
        areas = 0.5 * (values[1:] + values[:-1]) * np.diff(knots)
        return np.add.reduceat(areas, np.searchsorted(knots, edges[:-1])) / step_hz


def segment_count(length: int, rate: int) -> int:
    """How many segments a spectrum estimate takes from an unbroken stretch."""
    return max(0, length // rate - SEGMENT_S + 1)


def estimate_spectrum(
    stretches: Sequence[Floats], rate: int, *, top_hz: float | None = None
) -> Spectrum:
    """Estimate the noise in unbroken stretches of strain, unswayed by transients.

    This is Welch's mean, leaving out each segment in the bands where it is loud. The result is
    smoothed between the lines, since scatter in the spectrum costs sensitivity and variance.
    """
    periodograms = _periodograms(stretches, rate, top_hz or rate / 2)
    mean = _mean_of_quiet_segments(periodograms)
    frequency = np.arange(len(mean)) / SEGMENT_S
    return Spectrum(frequency[1:], _smooth_between_lines(mean, len(periodograms))[1:])


def _periodograms(stretches: Sequence[Floats], rate: int, top_hz: float) -> Floats:
    length = SEGMENT_S * rate
    window = np.sin(np.pi * np.arange(length) / length) ** 2
    window *= np.sqrt(2 / (rate * np.sum(window**2)))
    bins = int(min(top_hz, rate / 2) * SEGMENT_S) + 1
    rows = []
    for stretch in stretches:
        for index in range(segment_count(len(stretch), rate)):
            segment = stretch[index * rate : index * rate + length]
            if segment[0] == segment[1] and np.ptp(segment) == 0:
                continue
            transform = fft.rfft(segment * window, overwrite_x=True)[:bins]
            rows.append(transform.real**2 + transform.imag**2)
    if len(rows) < MIN_SEGMENTS:
        raise ValueError(
            f"a noise estimate needs {MIN_SEGMENTS + SEGMENT_S - 1} s or more of unbroken, "
            "varying strain"
        )
    return np.array(rows) + np.finfo(float).tiny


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
