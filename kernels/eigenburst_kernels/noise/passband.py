"""Find the band in which a PSD describes a detector's noise, and not a filter or padding.

Where strain has been filtered away its PSD is tiny. Taken at face value that is a superbly quiet
detector, and filters learnt from it would listen only where there is nothing to hear. But a real
detector is never much quieter than its *bucket*, the lowest level at which its noise is flat.
"""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from eigenburst_kernels.arrays import Booleans, Floats

from .models import LOWEST_HZ
from .spectrum import Spectrum

_STEPS_PER_OCTAVE = 12
_POINTS_PER_STEP = 15
_STRAIN_PSD = (1e-48, 1e-36)
"""A flat level in this range can be a detector's strain noise, and so is no filter's stop band."""
_STOP_BAND = 1e-3
"""Outside that range, a flat level is a stop band if it is this far below another."""
_FILTERED_AWAY = 1 / 30
_ABSURD = 1e11
"""Both are ratios to the bucket. Raw strain reaches about 1e10, below 10 Hz."""
_CLIFF = 1e4
_SLACK = 2 ** (1 / _STEPS_PER_OCTAVE)
"""An edge is known no better than this."""


@dataclass(frozen=True)
class Passband:
    """The band, the PSD without absurd values, and the same with its holes filled for whitening."""

    band_hz: tuple[float, float]
    spectrum: Spectrum
    filled: Spectrum


def passband(spectrum: Spectrum, band_hz: tuple[float, float]) -> Passband:
    """Narrow `band_hz` to where there is noise. An ordinary PSD comes back as it is."""
    kept = unpadded(spectrum.psd)
    frequency, psd = spectrum.frequency_hz[kept], spectrum.psd[kept]
    spectrum = Spectrum(frequency, psd)
    low, high = max(band_hz[0], float(frequency[0])), min(band_hz[1], float(frequency[-1]))
    if high < 2 * low:
        return Passband((low, high), spectrum, spectrum)
    top = min(float(frequency[-1]), max(1.2 * high, 2048))
    steps, floor = _floor(spectrum, max(float(frequency[0]), LOWEST_HZ), top)
    if (bucket := _bucket(floor[steps >= min(low, 30)])) is None:
        return Passband((low, high), spectrum, spectrum)
    spectrum = Spectrum(frequency, np.minimum(psd, _ABSURD * bucket))
    is_dented = psd[(frequency >= low) & (frequency <= high)].min(initial=bucket) < bucket / 3
    if not (
        is_dented
        and psd[(frequency >= steps[0]) & (frequency <= top)].min() < _FILTERED_AWAY * bucket
    ):
        return Passband((low, high), spectrum, spectrum)
    if (below := _edge(floor[::-1], bucket)) is not None and steps[::-1][below] > _SLACK * low:
        low = float(round(steps[::-1][below]))
    if (above := _edge(floor, bucket)) is not None and _SLACK * steps[above] < high:
        high = float(round(steps[above]))
    return Passband((low, high), spectrum, Spectrum(frequency, spectrum.psd.clip(bucket)))


def unpadded(values: Floats) -> slice:
    """The part of a curve between its padding: ends that are constant, and lie beyond a cliff.

    Programs pad a curve with 1, or with a huge or a tiny number, outside the band that it is for.
    """
    jumps = np.abs(np.diff(np.log(values)))
    changes = np.flatnonzero(jumps)
    if len(changes) < 3:
        return slice(None)
    first, last = (int(at) + 1 if jumps[at] > np.log(_CLIFF) else None for at in changes[[0, -1]])
    return slice(first, last)


def _floor(spectrum: Spectrum, low_hz: float, high_hz: float) -> tuple[Floats, Floats]:
    """Frequencies a twelfth of an octave apart, and the PSD between the lines at each."""
    count = max(round(_STEPS_PER_OCTAVE * np.log2(high_hz / low_hz)), 1)
    points = np.geomspace(low_hz, high_hz, count * _POINTS_PER_STEP).reshape(count, -1)
    return points[:, _POINTS_PER_STEP // 2], np.median(spectrum.at(points), axis=1)


def _bucket(floor: Floats) -> float | None:
    """The lowest level that is kept for half an octave, stop bands aside.

    Shot noise rises, so a rise counts as level. If a filter has left only the seismic slope, the
    end of that slope has to serve.
    """
    if len(floor) <= _STEPS_PER_OCTAVE // 2:
        return None
    runs = sliding_window_view(floor, _STEPS_PER_OCTAVE // 2 + 1)
    levels, growth = np.median(runs, axis=1), runs[:, -1] / runs[:, 0]
    real = (levels > _STRAIN_PSD[0]) & (levels < _STRAIN_PSD[1])
    if not real.any():
        real = levels > _STOP_BAND * np.quantile(levels, 0.85)
    smooth = runs.max(axis=1) < 4 * runs.min(axis=1) * np.maximum(growth, 1 / growth)
    for least, most in (0.7, 6), (0.1, 10):
        flat = smooth & (growth > least) & (growth < most)
        if (flat & real).any():
            quiet = flat & (growth < 1.5) & (levels > _STOP_BAND * levels[flat & real].min())
            return float(levels[(flat & real) | quiet].min())
    return float(levels.max())


def _edge(floor: Floats, bucket: float) -> int | None:
    """The last step before the floor falls away for good; None if it never does."""
    alive = _lasting(floor >= _FILTERED_AWAY * bucket)
    if alive[-1]:
        return None
    knee = last = int(np.flatnonzero(alive & (floor >= bucket / 2))[-1])
    while knee > max(last - _STEPS_PER_OCTAVE // 3, 0) and floor[knee - 1] > 1.2 * floor[knee]:
        knee -= 1
    return knee + int(np.flatnonzero(floor[knee : last + 1] >= floor[knee] / 3)[-1])


def _lasting(mask: Booleans) -> Booleans:
    """Without runs under a third of an octave, such as the images that upsampling leaves."""
    width = np.ones(_STEPS_PER_OCTAVE // 3)
    return np.convolve(np.convolve(mask, width, "valid") == len(width), width) > 0
