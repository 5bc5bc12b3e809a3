"""Strain that is already in memory, in the form of a file."""

from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from eigenburst.values.channels import check_channel
from eigenburst.values.errors import InputError

from .series import Blocks, Series, StrainFile


def in_memory(samples: ArrayLike, rate: int, start_ns: int, channel: str) -> StrainFile:
    """The samples are not copied, unless some are masked: those become gaps."""
    label, array = Path("the strain"), np.asarray(samples)
    if array.ndim != 1 or array.dtype.kind not in "fi":
        raise InputError(
            f"{label}: is {array.dtype} of shape {array.shape}; give one row of real numbers"
        )
    if np.ma.is_masked(samples):
        array = np.where(np.ma.getmask(samples), np.nan, array)
    series = Series(check_channel(channel), start_ns, rate, len(array)).check(label)

    def read(start_ns: int, end_ns: int) -> Blocks:
        return series.blocks(lambda low, high: array[low:high], start_ns, end_ns)

    return StrainFile(label, channel, rate, [series.segment], read)
