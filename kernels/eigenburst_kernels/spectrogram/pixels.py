"""The spectrogram: a lapped cosine transform, and limits on what a transient or a line can add.

The transform is orthonormal, so white noise of unit variance gives independent pixels of unit
variance. A *frame* is one column of pixels, and arrays here hold one frame a row.
"""

from functools import cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from eigenburst_kernels.arrays import Complexes, Floats

FRAMES_PER_S = 64
BEFORE, FRAMES = 4, 104
"""A map has `FRAMES` frames, of which `BEFORE` precede the bounce."""
_KNEE = 6
"""Noise puts one pixel in 70 above this power."""
_INSTANT_LIMIT, _FREQUENCY_LIMIT = 45, 100


def hop_length(rate: int) -> int:
    """The samples from one frame to the next, which is also the number of frequencies."""
    return round(rate / FRAMES_PER_S)


def frequencies_hz(rate: int) -> Floats:
    """The middle of each pixel."""
    hop = hop_length(rate)
    return (np.arange(hop) + 0.5) * rate / (2 * hop)


def lapped_transform(samples: Floats, hop: int) -> Floats:
    """Frame j is made of samples [j hop, (j + 2) hop). The length must be a multiple of `hop`."""
    return project_frames(samples, real_basis(hop, samples.dtype))


def project_frames(samples: Floats, basis: Floats) -> Floats:
    """As `lapped_transform`, with a `real_basis` whose columns may have been scaled."""
    hop = basis.shape[1]
    pixels = np.empty((max(len(samples) // hop - 1, 0), hop), basis.dtype)
    # Every other frame lies end to end with the last, and so needs no copy.
    for first in 0, 1:
        rows = pixels[first::2]
        np.matmul(samples[first * hop :][: 2 * rows.size].reshape(-1, 2 * hop), basis, out=rows)
    return pixels


def cell_power(samples: Floats, hop: int, frames: int = 1, bins: int = 1) -> Floats:
    """The mean power in cells of so many pixels. What fills no whole cell is left out."""
    power = lapped_transform(samples[: len(samples) // hop * hop], hop) ** 2
    rows, columns = len(power) // frames, hop // bins
    cells = power[: rows * frames, : columns * bins].reshape(rows, frames, columns, bins)
    return cells.mean(axis=(1, 3))


def inverse_transform(pixels: Floats) -> Floats:
    """The samples from the middle of the first frame to the middle of the last."""
    hop = pixels.shape[1]
    halves = pixels @ real_basis(hop, pixels.dtype).T
    return (halves[:-1, hop:] + halves[1:, :hop]).ravel()


def mean_power(samples: Floats, hop: int) -> Floats:
    """The square of the transform, averaged over the signal's phase."""
    return np.abs(sliding_window_view(samples, 2 * hop)[::hop] @ _basis(hop)) ** 2 / 2


def pixel_means(spectrum: Floats, hop: int) -> Floats:
    """Each pixel's mean of a spectrum, which is given in even steps from 0 to half the rate.

    A pixel hears a little of its neighbours' frequencies. The length must be a multiple of 8 hop.
    """
    offsets = (np.arange(-24, 24) + 0.5) / 8
    heard = (np.cos(np.pi * offsets) / (1 - 4 * offsets**2)) ** 2
    eighths = np.pad(spectrum.reshape(8 * hop, -1).mean(axis=1), 20, mode="symmetric")
    return sliding_window_view(eighths, len(heard))[::8] @ heard / heard.sum()


def power_of(pixels: Floats) -> Floats:
    """A pixel that was not searched is NaN. It counts as the mean of noise, and so adds nothing."""
    power = pixels**2
    power[np.isnan(power)] = 1
    return power


def limit_instants(power: Floats) -> Floats:
    """The excess of each pixel's power over 1, scaled down in frames that hold a loud transient."""
    return (power - 1) * instant_scales(power)[..., None]


def instant_scales(power: Floats) -> Floats:
    """The factor by which `limit_instants` scales each frame."""
    loud = np.maximum(power - _KNEE, 0) @ np.ones(power.shape[-1], power.dtype)
    return _INSTANT_LIMIT / np.maximum(loud, _INSTANT_LIMIT)


def limit_frequencies(excess: Floats) -> Floats:
    """The same at frequencies that have been loud over the last map's length of frames."""
    loud = np.maximum(excess - (_KNEE - 1), 0)
    if loud.sum(axis=-2).max() <= _FREQUENCY_LIMIT:
        return excess
    totals = np.cumsum(loud, axis=-2, dtype=float)
    loud[..., :FRAMES, :] = totals[..., :FRAMES, :]
    loud[..., FRAMES:, :] = totals[..., FRAMES:, :] - totals[..., :-FRAMES, :]
    return excess * (_FREQUENCY_LIMIT / np.maximum(loud, _FREQUENCY_LIMIT))


@cache
def _basis(hop: int) -> Complexes:
    time = np.arange(2 * hop)[:, None] + 0.5
    window = np.sqrt(2 / hop) * np.sin(np.pi * time / (2 * hop))
    return window * np.exp(1j * np.pi / hop * (time + hop / 2) * (np.arange(hop) + 0.5))


@cache
def real_basis(hop: int, dtype: np.dtype) -> Floats:
    """The samples of each pixel, as [sample, frequency]."""
    return np.ascontiguousarray(_basis(hop).real, dtype)
