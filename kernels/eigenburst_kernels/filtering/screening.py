"""Find the samples whose energy reaches a level, from outputs at a fraction of the rate.

Write ‖y‖ = √(Σ w y²). A missing sample is a point on the line between its two neighbours, plus a
weighted sum of second differences. By the triangle inequality, its ‖y‖ is at most the larger of
the neighbours' plus `bulge` times the largest ‖Δ²y‖. It is worked out only where that bound
reaches the level, so nothing above the level is missed.
"""

from functools import cache

import numpy as np

from eigenburst_kernels.arrays import Floats, Integers

from .interpolation import REACH, interpolator
from .overlap_save import Outputs

_TILE = 16
_BATCH = 512


def loud_samples(
    outputs: Outputs, weights: Floats, level: float, start: int, stop: int
) -> tuple[Integers, Floats]:
    """Every sample in [start, stop) with Σ w y² ≥ `level`: its index, and its outputs (columns)."""
    if outputs.stride == 1:
        offsets: Integers = np.flatnonzero(outputs.energy >= level)
        values = outputs.values[:, offsets]
    else:
        offsets, values = _interpolate(outputs, _suspect_tiles(outputs, level), weights, level)
    indices = offsets + outputs.first
    inside = (indices >= start) & (indices < stop)
    return indices[inside], values[:, inside]


def _suspect_tiles(outputs: Outputs, level: float) -> Integers:
    """The first columns of the tiles in which the bound reaches the level."""
    bulge, near = interpolator(outputs.stride).bulge, []
    for part in outputs.parts:
        least = max(level**0.5 - bulge * part.bend, 0) ** 2
        if part.peak >= least:
            near.append(part.columns.start + np.flatnonzero(outputs.energy[part.columns] >= least))
    if not near:
        return np.empty(0, dtype=int)
    marked = np.zeros(len(outputs.energy) // _TILE + 1, dtype=bool)
    for columns in near:
        marked[np.maximum(columns - 1, 0) // _TILE] = marked[columns // _TILE] = True
    return np.flatnonzero(marked) * _TILE


def _interpolate(
    outputs: Outputs, starts: Integers, weights: Floats, level: float
) -> tuple[Integers, Floats]:
    if not len(starts):
        return starts, outputs.values[:, :0]
    matrix, width = _tile_matrix(outputs.stride), _TILE * outputs.stride
    offsets, columns = [], []
    for batch in range(0, len(starts), _BATCH):
        some = starts[batch : batch + _BATCH]
        neighbours = (some[:, None] + np.arange(1 - REACH, _TILE + REACH)).clip(
            0, len(outputs.energy) - 1
        )
        values = (outputs.values[:, neighbours].reshape(-1, len(matrix)) @ matrix).reshape(
            len(weights), -1
        )
        loud = np.flatnonzero(weights.astype(np.float32) @ np.square(values) >= level)
        offsets.append(outputs.stride * some[loud // width] + loud % width)
        columns.append(values[:, loud])
    return np.concatenate(offsets), np.concatenate(columns, axis=1)


@cache
def _tile_matrix(step: int) -> Floats:
    """From a tile and its margins to the tile at the full rate."""
    matrix = np.zeros((_TILE + 2 * REACH - 1, _TILE, step), np.float32)
    for column in range(_TILE):
        matrix[column : column + 2 * REACH, column] = interpolator(step).taps.T
    return matrix.reshape(len(matrix), -1)
