"""The record of one search's range, which is kept short by stating only changes that matter."""

from collections.abc import Iterator, Sequence
from math import log, sqrt

import numpy as np

from eigenburst.values.gps import Grid
from eigenburst.values.ranges import Range

from .clock import epoch_length
from .psd import RENEWAL_EPOCHS
from .search import Condition, Measured

_TOLERANCE = 1.05**2
"""Of the variance. A level measured over 8 s wanders by less than this."""
_SHARES = np.arange(10) / 10
"""Each tenth of the catalogue is taken to be as faint as its faintest."""
_STRICTER = 1.1
_AFTER_RENEWAL_EPOCHS = 2
"""Where a scan's chunks begin. Without tracking there is no refit to start the record afresh."""


def range_factor(variance: float, track: bool) -> float:
    """What the measured level does to a kernel's range. Only tracking makes use of quiet noise."""
    return 1 / sqrt(variance if track else max(variance, 1))


class RangeRecord:
    """The range is stated anew for each kernel, and in any time bin that finds it 5% out."""

    def __init__(self, rate: int) -> None:
        self._epoch = epoch_length(rate)
        self._period = self._until = 0
        self.forget()

    def forget(self) -> None:
        """The kernel or the settings have changed."""
        self._known = False
        self._unit: Range | None = None
        self._variance = 0.0

    def enter(
        self, measured: Sequence[Measured], condition: Condition, track: bool, grid: Grid
    ) -> Iterator[Range]:
        """For time within one epoch. Nothing, if the catalogue is not in units of strain."""
        if not self._known:
            self._known, self._unit = True, _in_own_noise(condition)
        if not ((unit := self._unit) and condition.kernel):
            return
        self._note_period(
            measured[0].start + measured[0].length + condition.kernel.bank.delay - 1, track
        )
        runs: list[tuple[int, int, float]] = []
        for start, stop, variance in self._bins(measured, track):
            start, self._until = max(start, self._until), max(stop, self._until)
            if not self._holds(variance, track):
                self._variance = variance if track else max(variance, 1)
            if runs and runs[-1][1:] == (start, self._variance):
                start = runs.pop()[0]
            if start < stop:
                runs.append((start, stop, self._variance))
        for start, stop, variance in runs:
            kpc = _rounded(unit.kpc * range_factor(variance, track), 4)
            times = grid.to_ns(start), grid.to_ns(stop)
            yield Range(unit.search, *times, kpc, unit.log10_far_hz, unit.per_decade, unit.spread)

    def _note_period(self, sample: int, track: bool) -> None:
        period = 0 if track else (sample // self._epoch - _AFTER_RENEWAL_EPOCHS) // RENEWAL_EPOCHS
        if period != self._period:
            self._period, self._variance = period, 0

    def _holds(self, variance: float, track: bool) -> bool:
        """Is the variance that was last stated near enough?"""
        variance = variance if track else max(variance, 1)
        return self._variance / _TOLERANCE < variance < self._variance * _TOLERANCE

    def _bins(self, measured: Sequence[Measured], track: bool) -> Iterator[tuple[int, int, float]]:
        """Each start, stop and variance. Bins that hold no news come as one."""
        for start, length, variances in measured:
            least = min(variances)
            if least > 0 and self._holds(least, track) and self._holds(max(variances), track):
                yield start, start + len(variances) * length, least
                continue
            for at, variance in enumerate(variances):
                if variance > 0:
                    yield start + at * length, start + (at + 1) * length, variance


def _in_own_noise(condition: Condition) -> Range | None:
    kernel, threshold = condition.kernel, condition.threshold
    if not (kernel and (kpc := kernel.range_kpc(threshold))):
        return None
    log_far, log_rarer = (kernel.false_alarms.log_rate(k * threshold) for k in (1, _STRICTER))
    rise = (kpc / (kernel.range_kpc(_STRICTER * threshold) or kpc)) ** 2 - 1
    per_decade = _rounded(rise * log(10) / max(log_far - log_rarer, 1e-9), 3)
    shares = np.quantile(kernel.ranges_kpc(threshold) / kpc, _SHARES)
    spread = tuple(_rounded(share, 3) for share in shares.tolist())
    log10_far = round(float(log_far) / log(10), 3)
    return Range(kernel.search, 0, 0, kpc, log10_far, per_decade, spread)


def _rounded(value: float, digits: int) -> float:
    return float(f"{value:.{digits}g}")
