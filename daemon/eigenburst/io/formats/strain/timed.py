"""The rate and the unbroken stretches of strain that has a time beside each sample."""

from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

import numpy as np

from eigenburst_kernels.arrays import Floats
from eigenburst_kernels.learning.recipe import MAX_RATE, MIN_RATE

from . import series as common
from .series import NoStrain, ReadOptions, Series

BATCH = 2**16
MAX_STRETCHES = 100_000
_SLACK = 0.6
"""In samples. Text often rounds its times, to four decimals at 4096 Hz, say."""

Stretches = list[tuple[int, Series]]
"""Each with the row at which it starts."""


def find_stretches(path: Path, batches: Iterable[Floats]) -> Stretches:
    """`batches` are the times in seconds. The stretches have no channel yet."""
    firsts: list[tuple[int, float]] = []
    rate = rows = 0
    last = -np.inf
    for times in batches:
        if not np.isfinite(times).all():
            raise _uneven(path, rows + int(np.argmin(np.isfinite(times))))
        rate = rate or _rate(path, times)
        steps = np.diff(times, prepend=last) * rate
        jumps = np.flatnonzero(steps > 1 + _SLACK)
        firsts += [(rows + int(at), float(times[at])) for at in jumps]
        if len(firsts) > MAX_STRETCHES:
            raise NoStrain(f"{path}: has over the limit of {MAX_STRETCHES} gaps; split it")
        first_rows, first_times = np.array(firsts[-len(jumps) - 1 :]).T
        numbers = rows + np.arange(len(times))
        which = np.searchsorted(first_rows, numbers, "right") - 1
        errors = np.abs((times - first_times[which]) * rate - (numbers - first_rows[which]))
        if errors.max() > _SLACK:
            raise _uneven(path, rows + int(np.argmax(errors > _SLACK)))
        rows, last = rows + len(times), times[-1]
    ends = [*(row for row, _ in firsts[1:]), rows]
    return [
        (row, Series("", common.start_of(time, rate), rate, end - row))
        for (row, time), end in zip(firsts, ends, strict=True)
    ]


def placed(path: Path, stretches: Stretches, channel: str, options: ReadOptions) -> Stretches:
    shift_ns = common.shift_ns(stretches[0][1].start_ns, options)
    return [
        (row, replace(series, channel=channel, start_ns=series.start_ns + shift_ns).check(path))
        for row, series in stretches
    ]


def _rate(path: Path, times: Floats) -> int:
    """From the steps that are not gaps, whose rounding errors cancel in the sum."""
    steps = np.diff(times)
    typical = float(np.median(steps)) if len(steps) else 0
    if typical <= 0:
        raise NoStrain(
            f"{path}: its first column is no rising time, or has too few digits to tell the "
            "samples apart; give GPS seconds in double precision"
        )
    rate = 1 / steps[(steps >= 0) & (steps < (1 + _SLACK) * typical)].mean()
    if not MIN_RATE - 1 < rate < MAX_RATE + 1:
        raise NoStrain(
            f"{path}: its first column steps at {rate:.6g} Hz; give strain at {MIN_RATE} to "
            f"{MAX_RATE} Hz, with the time in seconds"
        )
    return round(rate)


def _uneven(path: Path, row: int) -> NoStrain:
    return NoStrain(
        f"{path}: its times stop being evenly spaced by row {row + 1}, so it is truncated or "
        "damaged, or not at a whole number of Hz; mend or resample it"
    )
