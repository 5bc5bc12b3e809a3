"""From samples above the threshold to one peak per burst, whatever the block edges."""

from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from eigenburst_kernels.arrays import Floats, Integers
from eigenburst_kernels.rate import CLUSTER_S

from .fit import CellState

_WAKE_S = 2.5
_ECHO_S = 0.45
_MUCH_LOUDER = 4
_LOUD = 25
"""Both are ratios of the statistic: 2 and 5 in SNR."""
_MERE_NOISE = 2
"""A peak under this many thresholds hides no louder one: a looser threshold must lose none."""
_MOST_PER_TRANSIENT = 3
_RAISED_LEVEL = 1.5


@dataclass(frozen=True)
class Peak:
    """The highest sample within `CLUSTER_S`; samples [start, stop) about it were above
    threshold.
    """

    index: int
    start: int
    stop: int
    statistic: float
    outputs: Floats
    state: CellState


@dataclass(frozen=True)
class Run:
    """The samples above the threshold in one cell; `outputs` has one a column."""

    indices: Integers
    statistics: Floats
    outputs: Floats
    state: CellState


class Clusters:
    def __init__(self, rate: int) -> None:
        self.reach = round(CLUSTER_S * rate)
        self._runs: list[Run] = []
        self._decided = 0

    def add(self, run: Run) -> None:
        """Runs must come in time order."""
        self._runs.append(run)

    def take(self, until: int) -> list[Peak]:
        """The new peaks before `until`. All samples within reach of them must have been added."""
        start, self._decided = self._decided, max(self._decided, until)
        if not self._runs:
            return []
        indices = np.concatenate([run.indices for run in self._runs])
        statistics = np.concatenate([run.statistics for run in self._runs])
        peaks, offset = [], 0
        for run in self._runs:
            for best in self._contenders(run):
                index = int(run.indices[best])
                low, high = np.searchsorted(indices, [index - self.reach, index + self.reach + 1])
                if start <= index < until and low + statistics[low:high].argmax() == offset + best:
                    extent = int(indices[low]), int(indices[high - 1]) + 1
                    value = float(run.statistics[best])
                    peaks.append(Peak(index, *extent, value, run.outputs[:, best], run.state))
            offset += len(run.indices)
        self._runs = [run for run in self._runs if run.indices[-1] >= until - self.reach]
        return peaks

    def _contenders(self, run: Run) -> list[int]:
        """The highest sample in each slot one reach wide: no other there can be a peak."""
        edges = [0, *(np.flatnonzero(np.diff(run.indices // self.reach)) + 1), len(run.indices)]
        return [int(low + run.statistics[low:high].argmax()) for low, high in pairwise(edges)]


class Wake:
    """Tells a new transient from the ringing and the tail of the one before.

    The first peak after a quiet spell always passes, and so does one much louder than those
    before it. Any other must stand out from the level about it as a peak does from quiet noise.
    """

    def __init__(self, rate: int) -> None:
        self._rate = rate
        self._recent: deque[tuple[Peak, bool]] = deque()

    def passes(self, peak: Peak, local_level: Callable[[Peak], float]) -> bool:
        while self._recent and self._recent[0][0].index < peak.index - _WAKE_S * self._rate:
            self._recent.popleft()
        loudest = max((earlier.statistic for earlier, _ in self._recent), default=0)
        margin = 1 if loudest < _MERE_NOISE * peak.state.threshold else _MUCH_LOUDER
        distinct = peak.statistic > margin * loudest or self._stands_out(peak, local_level)
        # What counts is what stood out, not what was published, so that memory ends with the wake.
        crowded = sum(stood_out for _, stood_out in self._recent) >= _MOST_PER_TRANSIENT
        self._recent.append((peak, distinct))
        return distinct and not (crowded and loudest > _MUCH_LOUDER * peak.statistic)

    def _stands_out(self, peak: Peak, local_level: Callable[[Peak], float]) -> bool:
        since = peak.index - _ECHO_S * self._rate
        close = max(
            (earlier.statistic for earlier, _ in self._recent if earlier.index >= since), default=0
        )
        loud = close > _LOUD * peak.state.threshold
        if close > (_MUCH_LOUDER if loud else _LOUD) * peak.statistic:
            return False
        level = local_level(peak)
        return (
            level < _RAISED_LEVEL or peak.statistic > _RAISED_LEVEL * level * peak.state.threshold
        )
