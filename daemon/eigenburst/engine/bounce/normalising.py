"""Measure the covariance of the filter outputs, and undo it.

The threshold assumes outputs of unit variance: an error of 10% changes a rate of one a day
sixfold. Time is cut into quarter-second bins at fixed GPS boundaries, and each bin is
normalised by a robust mean over the bins of the 8 s before it.
"""

from functools import cache
from typing import NamedTuple

import numpy as np

from eigenburst_kernels.arrays import Booleans, Floats, Integers

WINDOW_BINS = 32
_DEAD_VARIANCE = 1e-10
"""Outputs below this come from no noise at all."""
_TOLERANCE = 1.1 + 0.6 / np.sqrt(np.arange(WINDOW_BINS + 1).clip(1))
"""By the number of bins: how far a variance may be from 1 by chance, or too little to matter."""


class Levels(NamedTuple):
    """For consecutive bins, what was measured before each.

    `variance` is the mean of the statistic over the mean that the threshold assumes. `mismatch`
    is true where it is far from 1, and `too_loud` where it, or one output's, is far above.
    """

    covariance: Floats
    bins: Integers
    variance: Floats
    too_loud: Booleans
    mismatch: Booleans

    def part(self, which: slice) -> "Levels":
        return Levels._make(column[which] for column in self)

    def followed_by(self, later: "Levels") -> "Levels":
        return Levels._make(map(np.concatenate, zip(self, later, strict=True)))

    def normalisers(self, track: bool) -> Floats | None:
        """For each time bin, the matrix that makes the outputs orthonormal; None to leave them be.

        Without tracking they are left alone, unless so loud as to flood. A few bins say
        little, so until there are more the mean level is all that is used, and never to turn the
        outputs up.
        """
        if not (track or self.too_loud.any()):
            return None
        rank = self.covariance.shape[1]
        trust = np.where(self.too_loud, 1, track * np.minimum(1, 2 * self.bins / WINDOW_BINS) ** 2)
        level = np.maximum(self.variance, 1) if track else 1
        diagonal = (1 - trust) * level + trust * 1e-6 * self.variance
        blend = trust[:, None, None] * self.covariance + diagonal[:, None, None] * np.eye(rank)
        return np.linalg.inv(np.linalg.cholesky(blend))


class OutputCovariance:
    """Takes outputs in time order. After a gap they must resume at the start of a time bin."""

    def __init__(self, weights: Floats, bin_length: int) -> None:
        """`bin_length` is in the samples that `add` is given."""
        self._shares = weights / weights.sum()
        self._bin_length = bin_length
        self._past = np.zeros((WINDOW_BINS, len(weights), len(weights)))
        self._open = np.zeros_like(self._past[0])
        self._next = 0
        self.latest = self._levels(self._past)

    def continues_at(self, start: int) -> bool:
        return start == self._next

    def add(self, start: int, outputs: Floats) -> Levels:
        """Take in outputs (rows) from sample `start` on; give the levels from that time bin on."""
        if not self.continues_at(start):
            self._skip(start // self._bin_length - self._next // self._bin_length)
        self._next = start + outputs.shape[1]
        head = min(-start % self._bin_length, outputs.shape[1])
        whole = (outputs.shape[1] - head) // self._bin_length
        tail = head + whole * self._bin_length
        closed = [self._past]
        if head:
            self._open += _products(outputs[:, :head])
        if head and (start + head) % self._bin_length == 0:
            closed.append(self._open[None] / self._bin_length)
            self._open = np.zeros_like(self._open)
        if whole:
            bins = (
                outputs[:, head:tail].reshape(len(outputs), whole, self._bin_length).swapaxes(0, 1)
            )
            closed.append(_products(bins) / self._bin_length)
        if tail < outputs.shape[1]:
            self._open += _products(outputs[:, tail:])
        if len(closed) == 1:
            return self.latest
        bins = np.concatenate(closed)
        levels = self._levels(bins)
        self._past, self.latest = bins[-WINDOW_BINS:], levels.part(slice(-1, None))
        return levels

    def _skip(self, bins: int) -> None:
        blank = np.zeros_like(self._past[:bins])
        self._past = np.concatenate([self._past[len(blank) :], blank])
        self._open = np.zeros_like(self._open)
        self.latest = self._levels(self._past)

    def _levels(self, bins: Floats) -> Levels:
        covariance, count = _robust_means(bins)
        variances, tolerance = covariance.diagonal(0, 1, 2), _TOLERANCE[count]
        variance = variances @ self._shares
        loud = (variance > tolerance) | (np.maximum.reduce(variances, 1) > tolerance**3)
        quiet = (count > 0) & (variance * tolerance**2 < 1)
        return Levels(covariance, count, variance, loud, loud | quiet)


def _products(outputs: Floats) -> Floats:
    """Y Yᵗ. For few filters, plain dot products are much quicker than a matrix product."""
    if outputs.shape[-2] > 8:
        return outputs @ outputs.swapaxes(-1, -2)
    return np.vecdot(outputs[..., None, :], outputs[..., None, :, :])


def _robust_means(bins: Floats) -> tuple[Floats, Integers]:
    """The mean of each run of `WINDOW_BINS` bins, and the number of live bins in it.

    Bins far from the run's median are left out, by a gradual cut, so that rounding cannot tip
    one in or out and change the triggers. The mean is then drawn toward a multiple of the identity
    as far as chance explains the rest: chance errors would raise the trigger rate.
    """
    rank = bins.shape[1]
    (rows, windows), identity = _windows(len(bins)), _flat_identity(rank)
    flat = bins.reshape(len(bins), -1)
    level = flat @ identity / rank
    power = np.where(level > _DEAD_VARIANCE, level, np.inf)[windows]
    count = np.add.reduce(power < np.inf, 1)
    median = np.minimum(np.sort(power)[rows, (count[:, None] - 1) // 2], 1e300)
    ratio = power / median
    share = np.maximum(np.minimum(np.minimum(4.75 - 2.5 * ratio, 5 * ratio - 1.5), 1), 0)
    mixture = np.zeros((len(rows), len(bins)))
    mixture[rows, windows] = share / np.maximum(np.add.reduce(share, 1), 1)[:, None]
    departure = flat - level[:, None] * identity
    mean_departure = mixture @ departure
    size = np.vecdot(mean_departure, mean_departure)
    chance = (mixture @ np.vecdot(departure, departure) - size) / np.maximum(count - 1, 1)
    kept = np.maximum(1 - np.maximum(chance, 0) / np.maximum(size, 1e-200), 0)
    means = (mixture @ level)[:, None] * identity + kept[:, None] * mean_departure
    return means.reshape(-1, rank, rank), count


@cache
def _windows(bins: int) -> tuple[Integers, Integers]:
    rows = np.arange(bins - WINDOW_BINS + 1)[:, None]
    return rows, rows + np.arange(WINDOW_BINS)


@cache
def _flat_identity(rank: int) -> Floats:
    return np.eye(rank).ravel()
