"""Find the samples whose energy reaches a level, from outputs at a fraction of the rate.

Write ‖y‖ = √(Σ w y²). A missing sample is a point on the line between its two neighbours, plus a
weighted sum of second differences. By the triangle inequality, its ‖y‖ is at most the larger of
the neighbours' plus the same sum of ‖Δ²y‖, with the weights' sizes, which are called `bulges`. It
is worked out only where that bound reaches the level, so nothing above the level is missed.
"""

import numpy as np

from eigenburst_kernels.arrays import Floats, Integers
from eigenburst_kernels.loops import compiled

from .interpolation import interpolator
from .overlap_save import Outputs

TILE = 16
"""Columns of outputs that are interpolated together."""
_BATCH = 256
_ROUNDING = 1e-5


def loud_samples(
    outputs: Outputs, weights: Floats, level: float, start: int, stop: int
) -> tuple[Integers, Floats]:
    """Every sample in [start, stop) with Σ w y² ≥ `level`: its index, and its outputs (columns)."""
    if outputs.stride == 1:
        offsets: Integers = np.flatnonzero(outputs.energy >= level)
        values = outputs.values[:, offsets]
    else:
        offsets, values = _interpolate(outputs, weights, level)
    if not len(offsets):
        return offsets, values
    low, high = offsets.searchsorted((start - outputs.first, stop - outputs.first))
    return offsets[low:high] + outputs.first, values[:, low:high]


def _interpolate(outputs: Outputs, weights: Floats, level: float) -> tuple[Integers, Floats]:
    between, height = interpolator(outputs.stride), (1 - _ROUNDING) * level**0.5
    least = max(height - between.bulge * outputs.sharpest, 0) ** 2
    if outputs.peak < least:
        return np.empty(0, np.int64), outputs.values[:, :0]
    starts = np.empty(len(outputs.energy) // TILE + 1, np.int64)
    tiles = suspect_tiles(outputs.energy, outputs.bends, between.bulges, least, height, starts)
    room, weights = min(tiles, _BATCH) * TILE * outputs.stride, weights.astype(np.float32)
    at, values = np.empty(room, np.int64), np.empty((len(weights), room), np.float32)
    offsets, columns = [at[:0]], [values[:, :0]]
    for batch in range(0, tiles, _BATCH):
        some = starts[batch : min(batch + _BATCH, tiles)]
        count = interpolate_tiles(outputs.values, some, between.taps, weights, level, at, values)
        offsets.append(at[:count].copy())
        columns.append(values[:, :count].copy())
    return np.concatenate(offsets), np.concatenate(columns, axis=1)


@compiled
def suspect_tiles(
    energy: Floats, bends: Floats, bulges: Floats, least: float, height: float, starts: Integers
) -> int:
    """Find the first column of each tile that the bound does not clear, and count them.

    A tile needs an energy of `least`, and then a bound of `height`.
    """
    marked = np.zeros(len(energy) // TILE + 1, dtype=bool)
    columns = np.flatnonzero(energy >= least)
    marked[np.maximum(columns - 1, 0) // TILE] = marked[columns // TILE] = True
    firsts, reach = np.flatnonzero(marked)[:, None] * TILE, len(bulges) // 2
    ends = energy[(firsts + np.arange(TILE + 1)).clip(0, len(energy) - 1)] ** 0.5
    near = bends[(firsts + np.arange(1 - reach, TILE + reach)).clip(0, len(energy) - 1)]
    matrix = np.zeros((near.shape[1], TILE), np.float32)
    for column in range(TILE):
        matrix[column : column + len(bulges), column] = bulges
    bounds = np.maximum(ends[:, 1:], ends[:, :-1]) + near @ matrix
    found = firsts[~(bounds < height).all(axis=1), 0]
    starts[: len(found)] = found
    return len(found)


@compiled
def interpolate_tiles(
    values: Floats,
    starts: Integers,
    taps: Floats,
    weights: Floats,
    level: float,
    offsets: Integers,
    loud: Floats,
) -> int:
    """Interpolate the tiles that begin at `starts`, and keep the samples with Σ w y² ≥ `level`.

    `taps` are an `Interpolator`'s. The last arrays need room for every sample of the tiles, and
    get the offsets and the outputs of those that are kept. Their number is given back.
    """
    step, length = taps.shape
    matrix = np.zeros((TILE + length - 1, TILE, step), np.float32)
    for column in range(TILE):
        matrix[column : column + length, column] = taps.T
    neighbours = starts[:, None] + np.arange(1 - length // 2, TILE + length // 2)
    rows = values[:, neighbours.clip(0, values.shape[1] - 1)].reshape(-1, len(matrix))
    fine = (rows @ matrix.reshape(len(matrix), -1)).reshape(len(values), -1)
    kept = np.flatnonzero(weights @ np.square(fine) >= level)
    offsets[: len(kept)] = step * starts[kept // (TILE * step)] + kept % (TILE * step)
    loud[:, : len(kept)] = fine[:, kept]
    return len(kept)
