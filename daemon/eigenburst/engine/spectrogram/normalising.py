"""Divide each pixel by the noise that was measured at its frequency, over the 8 s before it.

An error of 3% in that level would shift a map's sum by half a standard deviation. But the level
is kept up to date frame by frame. Whatever chance adds to one pixel then lowers those that follow,
and the two effects cancel: the sum keeps its variance however little noise has been measured.
"""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from eigenburst_kernels.arrays import Floats, Integers

from .whitening import GROUP

WINDOW = 32
"""In groups of frames."""
LEAST = 4
"""With fewer groups, a signal would take too much of its own power for noise."""
_OUTLIER = 12
_DEAD = 1e-10
_EARLIER = np.tri(GROUP, k=-1, dtype=np.float32)


class Levels(NamedTuple):
    """For consecutive groups, what was measured before each.

    `power` is the mean at each frequency, over `frames` frames out of `groups` groups.
    """

    power: Floats
    frames: Floats
    groups: Integers

    def normalise(self, pixels: Floats) -> Floats:
        """`pixels` is [group, frame, frequency]. Too little noise gives NaN, for not searched."""
        level, frames = self.power[:, None], self.frames[:, None]
        power = np.minimum(pixels**2, _OUTLIER * level)
        counts = frames + _EARLIER.sum(axis=1, keepdims=True)
        totals = level * frames + _EARLIER @ power
        # The mean of 1 over a χ² of n degrees is 1/(n − 2).
        normalised = pixels * np.sqrt((counts - 2) / totals)
        normalised[np.broadcast_to(self.groups < LEAST, len(pixels))] = np.nan
        return normalised


class NoiseLevels:
    """Takes groups in time order. It is given no band, so it outlasts any change of one."""

    def __init__(self, bins: int) -> None:
        self._past = np.full((WINDOW, bins), np.inf, np.float32)
        self._next = 0
        self.latest = _measure(self._past)

    def add(self, first: int, pixels: Floats) -> Levels:
        """Take in the groups from number `first` on, and give the level before each."""
        missed = np.full_like(self._past[: first - self._next], np.inf)
        means = np.square(pixels).mean(axis=1) + _DEAD
        groups = np.concatenate([self._past[len(missed) :], missed, means])
        levels = _measure(groups)
        self._past, self._next = groups[-WINDOW:], first + len(pixels)
        self.latest = Levels._make(column[-1:] for column in levels)
        return Levels._make(column[:-1] for column in levels)


def _measure(groups: Floats) -> Levels:
    """The mean of each run of `WINDOW` groups, without those far from its median.

    The cut is gradual, so that rounding cannot tip a group in or out and change the triggers.
    """
    ordered = np.sort(sliding_window_view(np.ascontiguousarray(groups.T), WINDOW, axis=1))
    count = np.count_nonzero(ordered[0] < np.inf, axis=1)
    median = ordered[:, np.arange(len(count)), count // 2].clip(max=1e30)[..., None]
    ratios = np.minimum(ordered / median, 4, out=ordered)
    shares = np.minimum(4 - ratios, 10 * ratios - 1)
    total = (shares.clip(0, 1, out=shares) @ np.ones(WINDOW, np.float32)).clip(1)
    power = np.where(count > 0, median[..., 0] * (np.vecdot(shares, ratios) / total), 1)
    return Levels(power.T.copy(), GROUP * total.T.copy(), count)
