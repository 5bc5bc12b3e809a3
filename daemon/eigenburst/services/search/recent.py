"""The last two minutes of the statistic, for the status page and the metrics."""

import math
from collections import deque

import numpy as np

from eigenburst.engine.search import Trace
from eigenburst.values import gps

_STEPS_PER_S = 4
_STEP_NS = gps.NS // _STEPS_PER_S


class RecentStatistic:
    """Keeps the highest value in each quarter of a second."""

    def __init__(self) -> None:
        self._peaks: deque[tuple[int, float]] = deque(maxlen=120 * _STEPS_PER_S)

    def add(self, trace: Trace) -> None:
        per_step = trace.rate // (_STEPS_PER_S * trace.stride)
        for start in range(0, len(trace.statistic), per_step):
            step = (trace.start_ns + gps.to_ns(start * trace.stride, trace.rate)) // _STEP_NS
            peak = float(np.fmax.reduce(trace.statistic[start : start + per_step]))
            if math.isnan(peak):
                continue
            if self._peaks and self._peaks[-1][0] == step:
                self._peaks[-1] = step, max(peak, self._peaks[-1][1])
            else:
                self._peaks.append((step, peak))

    def points(self) -> list[tuple[float, float]]:
        """Each value, with its time in seconds from the newest."""
        peaks = self._peaks.copy()
        return [((step - peaks[-1][0]) / _STEPS_PER_S, peak) for step, peak in peaks]

    def highest(self) -> float:
        """In the last 5 s of data."""
        return max((peak for _, peak in self.points()[-5 * _STEPS_PER_S :]), default=math.nan)
