"""Measure the covariance of the filter outputs, and undo it.

The threshold assumes outputs of unit variance: an error of 10% changes a rate of one a day
sixfold. Time is cut into quarter-second bins at fixed GPS boundaries, and each bin is
normalised by a robust mean over the bins of the 8 s before it.
"""

from typing import NamedTuple

import numpy as np

from eigenburst_kernels.arrays import Booleans, Floats, Integers
from eigenburst_kernels.statistics.covariance import invert_roots, robust_means, sum_products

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
        blend = trust[:, None, None] * self.covariance
        blend.reshape(len(blend), -1)[:, :: rank + 1] += diagonal[:, None]
        invert_roots(blend)
        return blend


class Normalising:
    """What is done to the outputs in some time bins. `probe` is a typical waveform's outputs.

    Attributes
    ----------
    matrices
        As `Levels.normalisers`.
    gain
        A bound on how much they can raise Σ w y².
    response
        In each bin, the statistic of the waveform at the stated range, over what a trigger needs.
    """

    def __init__(self, levels: Levels, tracking: bool, weights: Floats, probe: Floats) -> None:
        self.levels, self.tracking = levels, tracking
        self.matrices, self.gain = levels.normalisers(tracking), 1.0
        # Without tracking, the range is stated for the kernel's own noise unless it is louder.
        self.response = levels.variance if tracking else np.maximum(levels.variance, 1)
        if self.matrices is not None:
            sizes, roots = np.abs(self.matrices), np.sqrt(weights)
            self.gain = float((roots @ sizes / roots).max() * (sizes @ (1 / roots) * roots).max())
            self.response = self.response * ((self.matrices @ probe) ** 2 @ weights)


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
        length = self._bin_length
        closed = self._next // length - start // length
        sums = np.empty((closed + 1, *self._open.shape))
        sum_products(outputs, length - start % length, length, sums)
        sums[0] += self._open
        self._open = sums[-1]
        if not closed:
            return self.latest
        bins = np.concatenate([self._past, sums[:-1] / length])
        levels = self._levels(bins)
        self._past, self.latest = bins[-WINDOW_BINS:], levels.part(slice(-1, None))
        return levels

    def _skip(self, bins: int) -> None:
        blank = np.zeros_like(self._past[:bins])
        self._past = np.concatenate([self._past[len(blank) :], blank])
        self._open = np.zeros_like(self._open)
        self.latest = self._levels(self._past)

    def _levels(self, bins: Floats) -> Levels:
        covariance = np.empty((len(bins) - WINDOW_BINS + 1, *bins.shape[1:]))
        count = np.empty(len(covariance), np.int64)
        robust_means(bins, _DEAD_VARIANCE, covariance, count)
        variances, tolerance = covariance.diagonal(0, 1, 2), _TOLERANCE[count]
        variance = variances @ self._shares
        loud = (variance > tolerance) | (np.maximum.reduce(variances, 1) > tolerance**3)
        quiet = (count > 0) & (variance * tolerance**2 < 1)
        return Levels(covariance, count, variance, loud, loud | quiet)
