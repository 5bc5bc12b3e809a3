"""The passes over every pixel. Their arrays are float32, and hold one frame or group a row."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from eigenburst_kernels.arrays import Complexes, Floats, Integers
from eigenburst_kernels.loops import compiled

from .pixels import FRAMES, instant_scales, limit_frequencies, limit_instants, power_of

_OUTLIER = 12
_BLOCK = 256
"""Frames in each transform along time."""
_LANES = 16
"""Maps that are summed together."""


@compiled
def clip_to_single(samples: Floats, limit: float, clipped: Floats) -> None:
    """From float64, to within ± `limit`."""
    with np.errstate(over="ignore"):
        clipped[:] = samples
    clipped.clip(-limit, limit, out=clipped)


@compiled
def typical_levels(means: Floats, power: Floats, kept: Floats, counts: Integers) -> None:
    """Fill `power` with the mean of each run of rows, without those far from the run's median.

    The runs are as long as gives one for each row of `power`. `counts` gets the rows that are not
    infinite, and `kept` how many went into each mean. The cut is gradual, so that rounding cannot
    tip a row in or out and change the triggers.
    """
    window = len(means) - len(power) + 1
    ordered = np.sort(sliding_window_view(np.ascontiguousarray(means.T), window, axis=1))
    counts[:] = np.count_nonzero(ordered[0] < np.inf, axis=1)
    median = ordered[:, np.arange(len(counts)), counts // 2].clip(max=1e30)[..., None]
    ratios = np.minimum(ordered / median, 4, out=ordered)
    shares = np.minimum(4 - ratios, 10 * ratios - 1)
    total = (shares.clip(0, 1, out=shares) @ np.ones(window, np.float32)).clip(1)
    power.T[:] = np.where(counts > 0, median[..., 0] * (np.vecdot(shares, ratios) / total), 1)
    kept.T[:] = total


@compiled
def divide_by_levels(pixels: Floats, power: Floats, kept: Floats) -> None:
    """Give unit variance to [group, frame, frequency], in place.

    A pixel's level is of the `kept` groups before its own, and of its group's earlier frames.
    """
    length = pixels.shape[1]
    earlier = np.tri(length, k=-1, dtype=np.float32)
    level, frames = power[:, None], length * kept[:, None]
    totals = level * frames + earlier @ np.minimum(pixels**2, _OUTLIER * level)
    # The mean of 1 over a χ² of n degrees is 1/(n − 2).
    pixels *= np.sqrt((frames + (earlier.sum(axis=1, keepdims=True) - 2)) / totals)


@compiled
def summarise_groups(pixels: Floats, importance: Floats, ceiling: float, summary: Floats) -> None:
    """Fill two rows of float64 for [group, frame, frequency], with `importance` in float64 too.

    The first gets the weighted mean of the power up to `ceiling`, or NaN if the group was not
    searched. The second gets the share that `limit_instants` takes away.
    """
    power = power_of(pixels)
    mean = np.full(power.shape[1], 1 / power.shape[1], np.float32)
    summary[0] = mean @ np.minimum(power, ceiling) @ importance
    summary[0, np.isnan(pixels[:, 0]).all(axis=1)] = np.nan
    summary[1] = 1 - instant_scales(power) @ mean


@compiled
def limit_excess(pixels: Floats, instants: Floats, excess: Floats) -> None:
    """Apply both limits. `instants` has `FRAMES` − 1 earlier frames, and gets these after them."""
    instants[FRAMES - 1 :] = limit_instants(power_of(pixels))
    excess[:] = limit_frequencies(instants)[FRAMES - 1 :]


def map_responses(weights: Floats) -> Complexes:
    """For `correlate_maps`, from [map, frame, frequency]. Empty maps make up a round number."""
    maps, frames, bins = weights.shape
    padded = np.zeros((frames, bins, maps + -maps % _LANES), np.float32)
    padded[..., :maps] = weights.transpose(1, 2, 0)
    responses = fft.rfft(padded, _BLOCK, axis=0, norm="forward")
    return np.conjugate(responses, out=responses)


@compiled
def correlate_maps(excess: Floats, responses: Complexes, sums: Floats) -> None:
    """Fill [time, map] with each map's sum over the frames from that time on. NaN adds nothing."""
    (frames, bins), hop = excess.shape, _BLOCK - FRAMES + 1
    padded = np.zeros((-(-len(sums) // hop) * hop + FRAMES - 1, bins), np.float32)
    padded[:frames] = excess
    padded[np.isnan(padded)] = 0
    windows = sliding_window_view(padded, _BLOCK, axis=0)[::hop]
    spectra = fft.rfft(np.moveaxis(windows, -1, 0), axis=0)
    blocks = fft.irfft(spectra @ responses, axis=0, norm="forward")[:hop]
    sums[:] = blocks.swapaxes(0, 1).reshape(-1, sums.shape[1])[: len(sums)]


def look_up(sums: Floats, scales: Floats, origin: float, table: Floats) -> Floats:
    """Read each map's row of `table` at its sum × its scale + `origin`, and go on past the end."""
    maps, length = table.shape
    places = np.maximum(sums * scales + origin, 0)
    steps = np.floor(np.fmin(places, length - 2))
    indices = steps.astype(np.intp) + length * np.arange(maps)
    below = table.take(indices)
    return below + (places - steps) * (table.take(indices + 1) - below)


@compiled
def below_best(
    sums: Floats, scales: Floats, origin: float, table: Floats, values: Floats, best: Floats
) -> None:
    """Fill `best` with each time's highest of `look_up`, and `values` with them all, less that."""
    found = look_up(sums, scales, origin, table)
    np.subtract(found, found.max(axis=1, out=best)[:, None], out=values)


@compiled
def fit_rectangles(excess: Floats, frames: Integers, bins: Integers) -> tuple[float, int, int]:
    """The best log likelihood of a rectangle, and which ranges of frames and bins give it.

    The ranges come as a row of starts and a row of stops. A rectangle's variance is its mean power.
    """
    totals = np.zeros((excess.shape[1] + 1, excess.shape[0] + 1), np.float32)
    totals.T[1:, 1:] = excess.cumsum(axis=0).cumsum(axis=1)
    strips = totals.take(frames[1], axis=1) - totals.take(frames[0], axis=1)
    sums = (strips[bins[1]] - strips[bins[0]]).clip(0)
    areas = np.outer(*((each[1] - each[0]).astype(np.float32) for each in (bins, frames)))
    fits = (sums - areas * np.log1p(sums / areas)) / 2
    column, row = divmod(int(fits.argmax()), fits.shape[1])
    return float(fits[column, row]), row, column
