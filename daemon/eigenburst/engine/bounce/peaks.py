"""From samples above the threshold to one peak per burst, whatever the block edges."""

from collections.abc import Callable, Iterator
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


Settle = Callable[[Peak], Peak | None]


class _Above:
    """The samples of some runs, end to end."""

    def __init__(self, runs: list[Run], reach: int) -> None:
        self._indices = np.concatenate([run.indices for run in runs])
        self._statistics = np.concatenate([run.statistics for run in runs])
        self._reach = reach

    def peak_at(self, run: Run, best: int, ahead: int) -> Peak | None:
        """If that sample of the run is the highest from `reach` before it to `ahead` after."""
        indices, index = self._indices, int(run.indices[best])
        low, high = indices.searchsorted((index - self._reach, index + ahead)).tolist()
        if indices[low + self._statistics[low:high].argmax()] != index:
            return None
        extent, value = (int(indices[low]), int(indices[high - 1]) + 1), run.statistics[best]
        return Peak(index, *extent, float(value), run.outputs[:, best], run.state)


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

    def take(self, until: int, settle: Settle | None = None) -> list[Peak]:
        """The new peaks before `until`. All samples within reach of them must have been added.

        With `settle`, so must all within reach of `until`. It is shown each clear sample that has
        stayed the highest for its filters' patience, and may make a peak of it at once.
        """
        start, self._decided = self._decided, max(self._decided, until)
        before, self._seen = self._seen, until + self.reach if settle else self._seen
        if not self._runs:
            return []
        above = _Above(self._runs, self.reach)
        peaks: list[Peak] = []
        for run in self._runs:
            if settle:
                peaks += self._settled_early(run, above, start, before, settle)
            for best, index in _contenders(run, self.reach):
                due = start <= index < until and index not in self._early
                if due and (peak := above.peak_at(run, best, self.reach + 1)):
                    peaks.append(peak)
        self._runs = [run for run in self._runs if run.indices[-1] >= until - self.reach]
        self._early = [index for index in self._early if index >= until]
        return sorted(peaks, key=attrgetter("index"))

    def _settled_early(
        self, run: Run, above: _Above, start: int, before: int, settle: Settle
    ) -> Iterator[Peak]:
        """Of the peaks from `start` on, those whose patience has run out since sample `before`."""
        foresight = run.state.filters.foresight
        patience, clear = foresight.patience, foresight.clear
        if patience > self.reach or run.statistics.max() < clear:
            return
        for best, index in _contenders(run, patience):
            due = index >= start and before < index + patience <= self._seen
            found = due and run.statistics[best] >= clear and above.peak_at(run, best, patience)
            if found and (peak := settle(found)):
                self._early.append(index)
                yield peak


def slices_by_value(rising: Integers) -> list[slice]:
    """Where each number occurs."""
    edges = [0, len(rising)]
    if len(rising) and rising[0] != rising[-1]:
        edges[1:1] = ((rising[1:] != rising[:-1]).nonzero()[0] + 1).tolist()
    return [slice(low, high) for low, high in pairwise(edges) if low < high]


def _contenders(run: Run, width: int) -> list[tuple[int, int]]:
    """The place and the index of the highest sample in each slot: no other there can be a peak."""
    slots = slices_by_value(run.indices // width)
    places = [slot.start + int(run.statistics[slot].argmax()) for slot in slots]
    return [(place, int(run.indices[place])) for place in places]
