"""Peaks and sums of a transient's matches. Each function fills the arrays that come last."""

import numpy as np

from eigenburst_kernels.arrays import Complexes, Floats, Integers
from eigenburst_kernels.loops import compiled


@compiled
def highest_peaks(matches: Floats, heights: Floats, places: Floats) -> None:
    """In each row, the highest peaks of either sign. Their height is 0 if there are too few."""
    size = np.abs(matches)
    inner = size[:, 1:-1]
    peaks = inner * ((inner >= size[:, :-2]) & (inner > size[:, 2:]))
    rows, columns, real = np.arange(len(peaks)), [], []
    for _ in range(heights.shape[1]):
        columns.append(best := peaks.argmax(axis=1))
        real.append(peaks[rows, best] > 0)
        peaks[rows, best] = 0
    heights[:], places[:] = _refined(matches, np.transpose(columns) + 1)
    heights *= np.transpose(real)


@compiled
def greatest_sizes(pairs: Complexes, sizes: Floats) -> None:
    """For each periodic row, the greatest size of its real part, and then of its imaginary part."""
    for first, matches in enumerate([pairs.real, pairs.imag]):
        heights, _ = _refined(matches, np.abs(matches).argmax(axis=1)[:, None])
        sizes[first::2] = np.abs(heights[:, 0])


@compiled
def add_shifted(rows: Floats, shifts: Integers, sums: Floats) -> None:
    """Add each row to the sums, from the column of its shift on."""
    columns = shifts[:, None] + np.arange(rows.shape[1])
    sums += np.bincount(columns.ravel(), rows.ravel(), len(sums))


@compiled
def log_sum(logs: Floats) -> float:
    """The logarithm of the sum of the numbers that have these logarithms."""
    return float(logs.max() + np.log(np.exp(logs - logs.max()).sum()))


def _refined(matches: Floats, columns: Integers) -> tuple[Floats, Floats]:
    """The top of the parabola through each given sample and its neighbours, and its place."""
    rows = np.arange(len(matches))[:, None]
    left, middle, right = (
        matches[rows, (columns + side) % matches.shape[1]].astype(float) for side in (-1, 0, 1)
    )
    bend = 2 * middle - left - right
    shift = ((right - left) / np.where(bend == 0, np.inf, 2 * bend)).clip(-0.5, 0.5)
    return middle + shift * (right - left) / 4, columns + shift
