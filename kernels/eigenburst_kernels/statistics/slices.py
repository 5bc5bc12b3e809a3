"""The mean energy in slices of time, set against limits that hold for longer bins."""

from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from eigenburst_kernels.arrays import Floats
from eigenburst_kernels.loops import compiled


@compiled
def judge_slices(
    energy: Floats,
    step: int,
    first_end: int,
    length: int,
    bin_start: int,
    bin_length: int,
    limits: Floats,
    carried: Floats,
    fails: NDArray[np.uint8],
) -> bool:
    """Does any slice fail? `limits` has each bin's most, and then each bin's least.

    A slice gets 1 unless it is below the most, plus 2 unless it is above the least.
    `energy` is at one sample in `step`, and times are in samples from its first. `carried` is the
    sum and the count of the slice that is not complete, both before the call and after it.
    """
    ends = range(first_end, first_end + len(fails) * length, length)
    edges = [0, *(min(max(-(-end // step), 0), len(energy)) for end in ends), len(energy)]
    counts = np.diff(edges).astype(float)
    filled = [low for low, high in pairwise(edges) if low < high]
    sums = np.zeros(len(counts))
    sums[counts > 0] = np.add.reduceat(energy, filled) if filled else 0
    sums[0], counts[0] = sums[0] + carried[0], counts[0] + carried[1]
    carried[:] = sums[-1], counts[-1]
    means = sums[:-1] / np.maximum(counts[:-1], 1)
    most, least = limits[:, (np.array(ends, int) - 1 - bin_start) // bin_length]
    fails[:] = ~(means < most) + 2 * ~(means > least)
    return bool(fails.any())
