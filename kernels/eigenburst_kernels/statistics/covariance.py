"""The covariance of the outputs over bins of time. Each fills the arrays that come last."""

from functools import cache

import numpy as np

from eigenburst_kernels.arrays import Floats, Integers
from eigenburst_kernels.loops import compiled


@compiled
def sum_products(outputs: Floats, head: int, length: int, sums: Floats) -> None:
    """Y Yᵗ for the first `head` columns, and then for each `length` more or for what is left."""
    whole = min(max(outputs.shape[1] - head, 0) // length, len(sums) - 1)
    tail = head + whole * length
    sums[0] = _products(outputs[:, :head])
    if whole:
        bins = outputs[:, head:tail].reshape(len(outputs), whole, length)
        sums[1 : whole + 1] = _products(bins.swapaxes(0, 1))
    if len(sums) > whole + 1:
        sums[whole + 1], sums[whole + 2 :] = _products(outputs[:, tail:]), 0


def _products(outputs: Floats) -> Floats:
    """For few filters, plain dot products are much quicker than a matrix product."""
    if outputs.shape[-2] > 8:
        return outputs @ outputs.swapaxes(-1, -2)
    return np.vecdot(outputs[..., None, :], outputs[..., None, :, :])


@compiled
def robust_means(bins: Floats, dead: float, means: Floats, counts: Integers) -> None:
    """The mean of each run of covariances, and how many in it have a variance above `dead`.

    The runs begin one bin apart, and are as long as the number of `means` allows. Bins far from
    the run's median are left out, by a gradual cut, so that rounding cannot tip one in or out and
    change the triggers. The mean is then drawn toward a multiple of the identity as far as chance
    explains the rest: chance errors would raise the trigger rate.
    """
    rank = bins.shape[1]
    (rows, windows), identity = _windows(len(bins), len(means)), np.eye(rank).ravel()
    flat = bins.reshape(len(bins), -1)
    level = flat @ identity / rank
    power = np.where(level > dead, level, np.inf)[windows]
    counts[:] = np.add.reduce(power < np.inf, 1)
    median = np.minimum(np.sort(power)[rows, (counts[:, None] - 1) // 2], 1e300)
    ratio = power / median
    share = np.maximum(np.minimum(np.minimum(4.75 - 2.5 * ratio, 5 * ratio - 1.5), 1), 0)
    mixture = np.zeros((len(rows), len(bins)))
    mixture[rows, windows] = share / np.maximum(np.add.reduce(share, 1), 1)[:, None]
    departure = flat - level[:, None] * identity
    mean_departure = mixture @ departure
    size = np.vecdot(mean_departure, mean_departure)
    chance = (mixture @ np.vecdot(departure, departure) - size) / np.maximum(counts - 1, 1)
    kept = np.maximum(1 - np.maximum(chance, 0) / np.maximum(size, 1e-200), 0)
    found = (mixture @ level)[:, None] * identity + kept[:, None] * mean_departure
    means[:] = found.reshape(means.shape)


@cache
def _windows(bins: int, runs: int) -> tuple[Integers, Integers]:
    rows = np.arange(runs)[:, None]
    return rows, rows + np.arange(bins - runs + 1)


@compiled
def invert_roots(matrices: Floats) -> None:
    """Replace each covariance by the inverse of its Cholesky factor."""
    matrices[:] = np.linalg.inv(np.linalg.cholesky(matrices))
