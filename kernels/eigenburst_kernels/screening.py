"""Find the samples whose energy reaches a level, from outputs at half the rate.

A missing sample is a weighted sum of its neighbours, so by the triangle inequality its energy is
at most (Σ|h|)² times theirs. Only where that bound reaches the level is it worked out.
"""

from functools import cache

import numpy as np

from .arrays import Floats, Integers
from .filters import GUARD
from .overlap_save import Outputs

_REACH = GUARD // 2 - 1
_TILE = 32


def loud_samples(
    outputs: Outputs, weights: Floats, level: float, start: int, stop: int
) -> tuple[Integers, Floats]:
    """Every sample in [start, stop) with Σ w y² ≥ `level`: its index, and its outputs (columns)."""
    if outputs.stride == 1:
        offsets = np.flatnonzero(outputs.energy >= level)
        values = outputs.values[:, offsets]
    else:
        offsets, values = _interpolate_near_level(outputs, weights, level)
    indices = offsets + outputs.first
    inside = (indices >= start) & (indices < stop)
    return indices[inside], values[:, inside]


def _interpolate_near_level(
    outputs: Outputs, weights: Floats, level: float
) -> tuple[Integers, Floats]:
    matrix, worst_gain = _interpolation()
    near = np.flatnonzero(outputs.energy >= np.float32(level / worst_gain**2))
    if not len(near):
        return near, outputs.values[:, :0]
    marked = np.zeros(len(outputs.energy) // _TILE + 2, dtype=bool)
    marked[np.maximum(near - _REACH, 0) // _TILE] = marked[(near + _REACH) // _TILE] = True
    starts = np.flatnonzero(marked) * _TILE
    columns = starts[:, None] + np.arange(1 - _REACH, _TILE + _REACH)
    tiles = outputs.values.take(columns, axis=1, mode="clip").reshape(-1, len(matrix))
    values = (tiles @ matrix).reshape(len(weights), -1)
    loud = np.flatnonzero(weights.astype(np.float32) @ np.square(values) >= np.float32(level))
    return 2 * starts[loud // (2 * _TILE)] + loud % (2 * _TILE), values[:, loud]


@cache
def _interpolation() -> tuple[Floats, float]:
    """The matrix from a tile and its margins to the tile at the full rate, and its Σ|h|."""
    half = midpoint_taps()
    matrix = np.zeros((_TILE + 2 * _REACH - 1, 2 * _TILE), np.float32)
    for column in range(_TILE):
        matrix[column + _REACH - 1, 2 * column] = 1
        matrix[column : column + 2 * _REACH, 2 * column + 1] = np.concatenate([half[::-1], half])
    return matrix, float(2 * np.abs(half).sum())


def midpoint_taps() -> Floats:
    """One half of a symmetric filter that finds the sample midway between two others.

    It is exact to 3e-6 up to a quarter of the rate. Of all such filters it is near the one of
    least Σ|h|, found by reweighted least squares; that makes the bound as tight as it can be.
    """
    frequency = 0.5 * np.pi * np.sin(np.linspace(0, np.pi / 2, 64))
    gains = 2 * np.cos(np.outer(frequency, np.arange(_REACH) + 0.5))
    size = np.ones(_REACH)
    for _ in range(40):
        system = np.vstack([gains * size, 1e-4 * np.eye(_REACH)])
        half = size * np.linalg.lstsq(system, np.pad(np.ones(64), (0, _REACH)))[0]
        size = np.sqrt(np.abs(half))
    return half
