"""Keep a long-running process's memory level."""

import ctypes
from contextlib import suppress

_M_MMAP_THRESHOLD = -3
_LARGE_BYTES = 2**20


def return_large_blocks() -> None:
    """Have glibc give large arrays back to the system when they are freed.

    By default it learns to keep them on its heap, where the arrays of refits and of loud
    transients leave holes, and the process grows by tens of megabytes.
    """
    with suppress(OSError, AttributeError):
        ctypes.CDLL(None).mallopt(_M_MMAP_THRESHOLD, _LARGE_BYTES)


def trim_heap() -> None:
    """Give back the holes that smaller arrays have left."""
    with suppress(OSError, AttributeError):
        ctypes.CDLL(None).malloc_trim(0)
