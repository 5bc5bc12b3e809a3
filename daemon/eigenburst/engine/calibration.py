"""Measure the covariance of the filter outputs, and undo it.

The threshold assumes outputs of unit variance: an error of 10% changes a rate of one a day
sixfold. Time is cut into quarter-second cells at fixed GPS boundaries, and each cell is
normalised by a robust mean over the cells of the 8 s before it.
"""

from dataclasses import dataclass

import numpy as np

from eigenburst_kernels.arrays import Booleans, Floats, Integers

CELLS_PER_S = 4
WINDOW_CELLS = 32
_DEAD_VARIANCE = 1e-10
"""Outputs below this come from frozen data, not from noise."""


@dataclass(frozen=True)
class Levels:
    """For consecutive cells: the measured covariance and the number of cells behind it."""

    covariance: Floats
    count: Integers

    def variance(self, weights: Floats) -> Floats:
        """The mean of the statistic, over the mean that the threshold assumes."""
        return self.covariance.diagonal(axis1=1, axis2=2) @ weights / weights.sum()

    def tolerance(self) -> Floats:
        """How far the variance may be from 1 by chance, or by too little to matter."""
        return 1.1 + 0.6 / np.sqrt(np.maximum(self.count, 1))

    def too_loud(self, weights: Floats) -> Booleans:
        loudest = self.covariance.diagonal(axis1=1, axis2=2).max(axis=1)
        return (self.variance(weights) > self.tolerance()) | (loudest > self.tolerance() ** 3)

    def misfit(self, weights: Floats) -> Booleans:
        too_quiet = self.variance(weights) < self.tolerance() ** -2
        return (self.count > 0) & (too_quiet | self.too_loud(weights))

    def normalisers(self, weights: Floats, track: bool) -> Floats:
        """For each cell, the matrix that makes the outputs orthonormal.

        Without tracking that is the identity, unless the outputs are so loud that they would
        flood. A few cells say little, so until there are more the mean level is all that is
        used, and never to turn the outputs up.
        """
        identity = np.eye(len(weights))
        loud = self.too_loud(weights)
        if not (track or loud.any()):
            return np.broadcast_to(identity, self.covariance.shape)
        trust = np.where(loud, 1, track * np.minimum(1, 2 * self.count / WINDOW_CELLS) ** 2)
        level = np.maximum(self.variance(weights), 1) if track else np.ones(len(trust))
        ridge = 1e-6 * self.covariance.trace(axis1=1, axis2=2) / len(weights)
        diagonal = ((1 - trust) * level + trust * ridge)[:, None, None] * identity
        return np.linalg.inv(np.linalg.cholesky(trust[:, None, None] * self.covariance + diagonal))


class Calibration:
    """Takes outputs in time order. After a gap they must resume at the start of a cell."""

    def __init__(self, rank: int, cell: int) -> None:
        """`cell` is a cell's length, in the samples that `add` is given."""
        self._cell = cell
        self._past = np.zeros((WINDOW_CELLS, rank, rank))
        self._open = np.zeros((rank, rank))
        self._next = 0
        self.latest = _robust_means(self._past)

    def add(self, start: int, outputs: Floats) -> Levels:
        """Take in outputs (rows) from sample `start` on; give the levels for the cells
        they touch.
        """
        if start != self._next:
            self._skip(start // self._cell - self._next // self._cell)
        self._next = start + outputs.shape[1]
        head = min(-start % self._cell, outputs.shape[1])
        whole = (outputs.shape[1] - head) // self._cell
        tail = head + whole * self._cell
        closed = [self._past]
        self._open += _products(outputs[:, :head])
        if head and (start + head) % self._cell == 0:
            closed.append(self._open[None] / self._cell)
            self._open = np.zeros_like(self._open)
        if whole:
            cells = outputs[:, head:tail].reshape(len(outputs), whole, self._cell).swapaxes(0, 1)
            closed.append(_products(cells) / self._cell)
        self._open += _products(outputs[:, tail:])
        if len(closed) == 1:
            return self.latest
        cells = np.concatenate(closed)
        levels = _robust_means(cells)
        self._past = cells[-WINDOW_CELLS:]
        self.latest = Levels(levels.covariance[-1:], levels.count[-1:])
        return levels

    def _skip(self, cells: int) -> None:
        blank = np.zeros_like(self._past[:cells])
        self._past = np.concatenate([self._past[len(blank) :], blank])
        self._open = np.zeros_like(self._open)
        self.latest = _robust_means(self._past)


def _products(outputs: Floats) -> Floats:
    """Y Yᵗ. For few filters, plain dot products are much quicker than a matrix product."""
    if outputs.shape[-2] > 8:
        return outputs @ outputs.swapaxes(-1, -2)
    return np.vecdot(outputs[..., None, :], outputs[..., None, :, :])


def _robust_means(cells: Floats) -> Levels:
    """The mean of each run of `WINDOW_CELLS` cells, without those far from the run's median.

    The cut is gradual, so rounding cannot tip a cell in or out and change the triggers.
    """
    windows = np.arange(len(cells) - WINDOW_CELLS + 1)[:, None] + np.arange(WINDOW_CELLS)
    power = cells.trace(axis1=1, axis2=2)[windows]
    usable = power > _DEAD_VARIANCE
    count = usable.sum(axis=1)
    rising = np.sort(np.where(usable, power, np.inf), axis=1)
    ratio = power / rising[np.arange(len(count)), (count - 1) // 2][:, None]
    share = np.minimum(2.5 * (1.9 - ratio), 5 * (ratio - 0.3)).clip(0, 1)
    share /= np.maximum(share.sum(axis=1, keepdims=True), 1)
    mixture = np.zeros((len(windows), len(cells)))
    np.put_along_axis(mixture, windows, share, axis=1)
    return Levels(_shrunk_means(mixture, cells, count), count)


def _shrunk_means(mixture: Floats, cells: Floats, count: Integers) -> Floats:
    """Weighted means, drawn toward a multiple of the identity as far as chance explains the rest.

    Chance errors in the matrix would otherwise raise the trigger rate, the more so at high rank.
    """
    rank = cells.shape[1]
    identity = np.eye(rank).ravel()
    flat = cells.reshape(len(cells), -1)
    level = flat @ identity / rank
    departure = flat - level[:, None] * identity
    mean_departure = mixture @ departure
    size = np.einsum("ij,ij->i", mean_departure, mean_departure)
    scatter = mixture @ np.einsum("ij,ij->i", departure, departure) - size
    chance = scatter / np.maximum(count - 1, 1)
    kept = (1 - chance / np.maximum(size, 1e-300)).clip(0, 1)
    means = (mixture @ level)[:, None] * identity + kept[:, None] * mean_departure
    return means.reshape(-1, rank, rank)
