"""Checks of the strain as it comes in."""

import numpy as np

from eigenburst_kernels.arrays import Floats

from . import compiled


@compiled
def is_plainly_good(samples: Floats, apart: int, limit: float) -> bool:
    """No zero, no repeat among every `apart`-th sample, and a norm below the limit, so no NaN."""
    sparse = samples[::apart]
    faults = np.count_nonzero(samples == 0) + np.count_nonzero(sparse[1:] == sparse[:-1])
    with np.errstate(all="ignore"):
        return not faults and float(samples.dot(samples)) < limit**2


@compiled
def fletcher_sums(data: memoryview) -> tuple[int, int]:
    """The sum of the big-endian 16-bit words, and the sum of its running totals, modulo 65535."""
    words = np.frombuffer(bytes(data) + bytes(len(data) % 2), ">u2")
    totals = np.cumsum(words, dtype=np.int64)
    exact = totals if len(words) < 2**23 else totals % 65535
    return int(totals[-1:].sum()) % 65535, int(exact.sum()) % 65535
