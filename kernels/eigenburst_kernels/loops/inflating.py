"""Inflate zlib streams, several at a time."""

import deflate
import numpy as np
from numpy.typing import NDArray

from eigenburst_kernels.arrays import Integers

from . import compiled

TOGETHER = 4
"""The streams that the loop in C takes side by side."""
SLACK = 288
"""The bytes that each row must have to spare, beyond its stream or what that holds."""


@compiled
def inflate_rows(streams: NDArray[np.uint8], lengths: Integers, rows: NDArray[np.uint8]) -> None:
    """Replace each stream's length by that of what it holds, or by −1 if it is damaged or long."""
    for at, (stream, row) in enumerate(zip(streams, rows, strict=True)):
        try:
            inflated = deflate.zlib_decompress(stream[: lengths[at]].data, len(row) - SLACK)
        except (deflate.DeflateError, ValueError):
            lengths[at] = -1
        else:
            row.data[: len(inflated)], lengths[at] = inflated, len(inflated)
