"""Divide each pixel by the noise that was measured at its frequency, over the 8 s before it.

An error of 3% in that level would shift a map's sum by half a standard deviation. But the level
is kept up to date frame by frame. Whatever chance adds to one pixel then lowers those that follow,
and the two effects cancel: the sum keeps its variance however little noise has been measured.
"""

from typing import NamedTuple

import numpy as np

from eigenburst_kernels.arrays import Floats, Integers
from eigenburst_kernels.spectrogram.passes import divide_by_levels, typical_levels

from .whitening import GROUP

WINDOW = 32
"""In groups of frames."""
LEAST = 4
"""With fewer groups, a signal would take too much of its own power for noise."""
_DEAD = 1e-10


class Levels(NamedTuple):
    """For consecutive groups, what was measured before each.

    `power` is the mean at each frequency, over `kept` out of `groups` groups.
    """

    power: Floats
    kept: Floats
    groups: Integers

    def normalise(self, pixels: Floats) -> None:
        """In place, on [group, frame, frequency]. Too little noise gives NaN, for not searched."""
        divide_by_levels(pixels, self.power, self.kept)
        if min(self.groups.tolist()) < LEAST:
            pixels[self.groups < LEAST] = np.nan

    def repeated(self, count: int) -> "Levels":
        return Levels._make(column.repeat(count, axis=0) for column in self)


class NoiseLevels:
    """Takes groups in time order. It is given no band, so it outlasts any change of one."""

    def __init__(self, bins: int) -> None:
        self._past = np.full((WINDOW, bins), np.inf, np.float32)
        self._next = 0
        self.latest = _measure(self._past)

    def add(self, first: int, pixels: Floats) -> Levels:
        """Take in the groups from number `first` on, and give the level before each."""
        if first != self._next:
            missed = np.full_like(self._past[: first - self._next], np.inf)
            self._past = np.concatenate([self._past[len(missed) :], missed])
        means = np.einsum("gtf,gtf->gf", pixels, pixels) / GROUP + _DEAD
        means = np.concatenate([self._past, means])
        power, kept, groups = _measure(means)
        self._past, self._next = means[-WINDOW:], first + len(pixels)
        self.latest = Levels(power[-1:], kept[-1:], groups[-1:])
        return Levels(power[:-1], kept[:-1], groups[:-1])


def _measure(means: Floats) -> Levels:
    """Of each run of `WINDOW` groups."""
    shape = len(means) - WINDOW + 1, means.shape[1]
    power, kept = np.empty(shape, np.float32), np.empty(shape, np.float32)
    typical_levels(means, power, kept, groups := np.empty(len(power), np.int64))
    return Levels(power, kept, groups)
