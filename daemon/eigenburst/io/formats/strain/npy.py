"""NumPy arrays, with the rate and start given from outside."""

from pathlib import Path

import numpy as np

from eigenburst.values.errors import InputError
from eigenburst_kernels.arrays import Floats

from . import series as common
from .series import Blocks, ReadOptions, Series, StrainFile


def open_npy(path: Path, options: ReadOptions) -> StrainFile:
    array = np.load(path, mmap_mode="r", allow_pickle=False)
    if array.squeeze().ndim != 1 or array.dtype.kind not in "fi":
        raise InputError(
            f"{path}: holds {array.dtype} of shape {array.shape}; give one row of real numbers"
        )
    rate, start_ns = common.stated_timing(path, options.rate, options.start_ns)
    common.refuse_unknown_flags(path, options.require, [])
    series = Series(common.guessed_channel(path.name), start_ns, rate, array.size).check(path)
    dtype, offset = array.dtype, array.offset

    def fetch(low: int, high: int) -> Floats:
        # Plain reads, since mapped pages would count as the process's memory.
        return np.fromfile(path, dtype, high - low, offset=offset + low * dtype.itemsize)

    def read(start_ns: int, end_ns: int) -> Blocks:
        return series.blocks(fetch, start_ns, end_ns)

    return StrainFile(path, series.channel, rate, [series.segment], read, named=False)
