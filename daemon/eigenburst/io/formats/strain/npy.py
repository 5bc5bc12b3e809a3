"""NumPy arrays: samples alone, or times and samples as PyCBC saves them."""

from functools import partial
from pathlib import Path

import numpy as np

from eigenburst_kernels.arrays import Floats
from eigenburst_kernels.learning.recipe import MIN_RATE

from . import series as common
from . import timed
from .series import Blocks, NoStrain, ReadOptions, Series, StrainFile


def open_npy(path: Path, options: ReadOptions) -> StrainFile:
    array = _columns(path)
    channel = common.guessed_channel(path.name)
    if array.shape[1] == 1:
        rate, start_ns = common.stated_timing(path, options.rate, options.start_ns)
        stretches = [(0, Series(channel, start_ns, rate, len(array)).check(path))]
    else:
        Series(channel, 0, MIN_RATE, len(array)).check(path)
        times = (
            _fetch(path, 0, row, 0, timed.BATCH).astype(float)
            for row in range(0, len(array), timed.BATCH)
        )
        stretches = timed.placed(path, timed.find_stretches(path, times), channel, options)
    common.refuse_states(path, options)

    def read(start_ns: int, end_ns: int) -> Blocks:
        for row, series in stretches:
            yield from series.blocks(partial(_fetch, path, -1, row), start_ns, end_ns)

    segments = [series.segment for _, series in stretches]
    return StrainFile(path, channel, stretches[0][1].rate, segments, read, named=False)


def _columns(path: Path) -> Floats:
    stored = np.load(path, mmap_mode="r", allow_pickle=False)
    array = stored.squeeze()
    if array.ndim == 1:
        array = array[:, None]
    elif array.ndim == 2 and len(array) == 2:
        array = array.T
    if array.ndim != 2 or array.shape[1] not in (1, 2) or array.dtype.kind not in "fi":
        raise NoStrain(
            f"{path}: holds {stored.dtype} of shape {stored.shape}; give one row of real numbers, "
            "or two columns of time and strain"
        )
    return array


def _fetch(path: Path, column: int, row: int, low: int, high: int) -> Floats:
    """Mapped anew each time, since mapped pages would count as the process's memory."""
    return np.array(_columns(path)[row + low : row + high, column])
