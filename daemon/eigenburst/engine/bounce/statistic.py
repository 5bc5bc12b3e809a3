"""The statistic Σ w y² over a run of normalised filter outputs, and where it is high."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from eigenburst.engine.history import History
from eigenburst.engine.search import Trace
from eigenburst.values.gps import Grid
from eigenburst_kernels.arrays import Floats, Integers

from .filtering import Filters
from .peaks import BinState, Run, slices_by_value
from .sensitivity import PassingNoise

_ROUNDING = 1e-4


class Statistic:
    """Filters samples [start, stop). Bins with no measured level before them are not searched."""

    def __init__(
        self,
        filters: Filters,
        threshold: float,
        track: bool,
        history: History,
        start: int,
        stop: int,
    ) -> None:
        self._filters, self._threshold, self._track = filters, threshold, track
        self._history, self._start, self._stop = history, start, stop
        self._outputs, self.levels = filters.filter(history, start, stop)
        self._normalising = filters.normalising(self.levels, track)

    def runs_above_threshold(self) -> Iterator[Run]:
        """This may overwrite the outputs' energy."""
        filters, levels = self._filters, self.levels
        least = self._threshold / (self._normalising.gain * (1 + _ROUNDING))
        indices, values = filters.loud_samples(
            self._history, self._outputs, least, self._start, self._stop
        )
        if not len(indices):
            return
        bins = indices // filters.bin_length - self._start // filters.bin_length
        if (matrices := self._normalising.matrices) is None:
            normalised = values.astype(float)
        else:
            normalised = _by_bin(matrices, bins, values)
        statistic = filters.bank.weights @ normalised**2
        above = ((statistic >= self._threshold) & (levels.bins[bins] > 0)).nonzero()[0]
        indices, statistic, normalised = indices[above], statistic[above], normalised[:, above]
        bins = bins[above]
        for inside in slices_by_value(bins):
            state = self._state(int(bins[inside.start]))
            yield Run(indices[inside], statistic[inside], normalised[:, inside], state)

    def passing_noise(self) -> PassingNoise:
        """What the check of sensitivity needs. Call it before `runs_above_threshold`."""
        filters = self._filters
        start = self._start + -self._start % filters.bank.step
        energy = self._outputs.energy[filters.on_grid(self._outputs, start, self._stop)]
        return PassingNoise(start, energy, filters.usual, self._normalising)

    def trace(self, grid: Grid) -> Trace:
        """The normalised statistic; NaN in bins that were not searched."""
        filters, outputs, counts = self._filters, self._outputs, self.levels.bins
        first = self._start // filters.bin_length + 1
        edges = [
            self._start,
            *range(first * filters.bin_length, self._stop, filters.bin_length),
            self._stop,
        ]
        columns = [-((outputs.first - edge) // outputs.stride) for edge in edges]
        parts = [
            filters.bank.weights
            @ (self._normaliser(time_bin) @ outputs.values[:, low:high]) ** 2
            * (1 if counts[time_bin] else np.nan)
            for time_bin, (low, high) in enumerate(pairwise(columns))
        ]
        start_ns = grid.to_ns(outputs.first + columns[0] * outputs.stride - filters.bank.delay)
        return Trace(
            start_ns, filters.bank.rate, outputs.stride, np.concatenate(parts), self._threshold
        )

    def _normaliser(self, time_bin: int) -> Floats:
        matrices = self._normalising.matrices
        return np.eye(len(self._filters.bank.taps)) if matrices is None else matrices[time_bin]

    def _state(self, time_bin: int) -> BinState:
        levels = self.levels
        variance = (
            float(levels.variance[time_bin]) if self._track or levels.too_loud[time_bin] else 1.0
        )
        mismatch = bool(levels.mismatch[time_bin]) and not self._track
        return BinState(
            self._filters, self._threshold, self._normaliser(time_bin), variance, mismatch
        )


def _by_bin(matrices: Floats, bins: Integers, columns: Floats) -> Floats:
    """Each column times the matrix of its time bin."""
    columns = columns.astype(float)
    return np.hstack([matrices[bins[at.start]] @ columns[:, at] for at in slices_by_value(bins)])
