"""Find the samples whose energy reaches a level, from outputs at a fraction of the rate.

Write ‖y‖ = √(Σ w y²). A missing sample is a point on the line between its two neighbours, plus a
weighted sum of second differences. By the triangle inequality, its ‖y‖ is at most the larger of
the neighbours' plus `bulge` times the largest ‖Δ²y‖. It is worked out only where that bound
reaches the level, so nothing above the level is missed.
"""

import numpy as np

from eigenburst_kernels.arrays import Floats, Integers

from .interpolation import interpolator
from .overlap_save import Outputs
from .passes import TILE, interpolate_tiles

_BATCH = 256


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
    marked = np.zeros(len(outputs.energy) // TILE + 1, dtype=bool)
    for columns in near:
        marked[np.maximum(columns - 1, 0) // TILE] = marked[columns // TILE] = True
    return np.flatnonzero(marked) * TILE


def _interpolate(
    outputs: Outputs, starts: Integers, weights: Floats, level: float
) -> tuple[Integers, Floats]:
    offsets, columns = [starts[:0]], [outputs.values[:, :0]]
    if len(starts):
        taps, weights = interpolator(outputs.stride).taps, weights.astype(np.float32)
        room = min(len(starts), _BATCH) * TILE * outputs.stride
        at, values = np.empty(room, np.int64), np.empty((len(weights), room), np.float32)
    for batch in range(0, len(starts), _BATCH):
        some = starts[batch : batch + _BATCH]
        count = interpolate_tiles(outputs.values, some, taps, weights, level, at, values)
        offsets.append(at[:count].copy())
        columns.append(values[:, :count].copy())
    return np.concatenate(offsets), np.concatenate(columns, axis=1)
