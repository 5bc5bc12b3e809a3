"""From samples above the threshold to one peak per burst, whatever the block edges."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from eigenburst_kernels.arrays import Floats, Integers
from eigenburst_kernels.statistics.far import CLUSTER_S

from .filtering import Filters


@dataclass(frozen=True)
class BinState:
    """What was in force in a time bin that had samples above the threshold."""

    filters: Filters
    threshold: float
    normaliser: Floats
    variance: float
    mismatch: bool


@dataclass(frozen=True)
class Peak:
    """The highest sample within `CLUSTER_S`; samples [start, stop) were above the threshold."""

    index: int
    start: int
    stop: int
    statistic: float
    outputs: Floats
    state: BinState


@dataclass(frozen=True)
class Run:
    """The samples above the threshold in one time bin; `outputs` has one a column."""

    indices: Integers
    statistics: Floats
    outputs: Floats
    state: BinState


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
