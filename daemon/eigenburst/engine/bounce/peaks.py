"""From samples above the threshold to one peak per burst, whatever the block edges."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise
from operator import attrgetter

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
    """The highest sample within `CLUSTER_S`; samples [start, stop) were above the threshold.

    `white` is the whitened strain about it, if that has been needed already.
    """

    index: int
    start: int
    stop: int
    statistic: float
    outputs: Floats
    state: BinState
    white: Floats | None = None


@dataclass(frozen=True)
class Run:
    """The samples above the threshold in one time bin; `outputs` has one a column."""

    indices: Integers
    statistics: Floats
    outputs: Floats
    state: BinState


class Clusters:
    """`seen` is the sample up to which peaks have had their chance to be settled early."""

    def __init__(self, rate: int, seen: int = 0) -> None:
        self.reach = round(CLUSTER_S * rate)
        self._runs: list[Run] = []
        self._decided, self._seen = 0, seen
        self._early: list[int] = []
        """The peaks that were settled early, and whose usual time has not come yet."""

    def add(self, run: Run) -> None:
        """Runs must come in time order."""
        self._runs.append(run)

    def take(self, until: int, settle: Callable[[Peak], Peak | None] | None = None) -> list[Peak]:
        """The new peaks before `until`. All samples within reach of them must have been added.

        With `settle`, so must all within reach of `until`. It is shown each clear sample that has
        stayed the highest for its filters' patience, and may make a peak of it at once.
        """
        start, self._decided = self._decided, max(self._decided, until)
        before, self._seen = self._seen, until + self.reach if settle else self._seen
        if not self._runs:
            return []
        indices = np.concatenate([run.indices for run in self._runs])
        statistics = np.concatenate([run.statistics for run in self._runs])
        peaks, offset = [], 0

        def highest(run: Run, best: int, ahead: int) -> Peak | None:
            index = int(run.indices[best])
            low, high = indices.searchsorted((index - self.reach, index + ahead)).tolist()
            if low + statistics[low:high].argmax() != offset + best:
                return None
            extent, value = (int(indices[low]), int(indices[high - 1]) + 1), run.statistics[best]
            return Peak(index, *extent, float(value), run.outputs[:, best], run.state)

        for run in self._runs:
            filters = run.state.filters
            if settle and filters.patience <= self.reach and run.statistics.max() >= filters.clear:
                for best, index in _contenders(run, filters.patience):
                    due = index >= start and before < index + filters.patience <= self._seen
                    if due and run.statistics[best] >= filters.clear:
                        found = highest(run, best, filters.patience)
                        if peak := found and settle(found):
                            peaks.append(peak)
                            self._early.append(index)
            for best, index in _contenders(run, self.reach):
                due = start <= index < until and index not in self._early
                if peak := highest(run, best, self.reach + 1) if due else None:
                    peaks.append(peak)
            offset += len(run.indices)
        self._runs = [run for run in self._runs if run.indices[-1] >= until - self.reach]
        self._early = [index for index in self._early if index >= until]
        return sorted(peaks, key=attrgetter("index"))


def _contenders(run: Run, width: int) -> list[tuple[int, int]]:
    """The place and the index of the highest sample in each slot: no other there can be a peak."""
    slots, edges = run.indices // width, [0, len(run.indices)]
    if slots[0] != slots[-1]:
        edges[1:1] = ((slots[1:] != slots[:-1]).nonzero()[0] + 1).tolist()
    places = [low + int(run.statistics[low:high].argmax()) for low, high in pairwise(edges)]
    return [(place, int(run.indices[place])) for place in places]
