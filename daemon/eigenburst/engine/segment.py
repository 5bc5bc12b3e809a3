"""A stretch of filter outputs with its measured levels: the statistic, and where it is high."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from eigenburst_kernels.arrays import Floats
from eigenburst_kernels.overlap_save import Outputs

from .calibration import Levels
from .context import Trace
from .continuity import Grid
from .fit import CellState, Fit
from .history import History
from .peaks import Run

_ROUNDING = 1e-4


class Segment:
    """Outputs [start, stop). Cells with no measured level before them are not searched."""

    def __init__(
        self, fit: Fit, start: int, stop: int, outputs: Outputs, levels: Levels, track: bool
    ) -> None:
        self._fit, self._start, self._stop = fit, start, stop
        self._outputs, self._levels, self._track = outputs, levels, track
        self._normalisers, self._gain = fit.normalising(levels, track)

    def runs_above_threshold(self, history: History) -> Iterator[Run]:
        """This may overwrite the outputs."""
        fit, levels = self._fit, self._levels
        least = fit.threshold / (self._gain * (1 + _ROUNDING))
        indices, values = fit.loud_samples(history, self._outputs, least, self._start, self._stop)
        if not len(indices):
            return
        cells = indices // fit.cell - self._start // fit.cell
        for cell in np.bincount(cells[levels.cells[cells] > 0]).nonzero()[0].tolist():
            inside = slice(*np.searchsorted(cells, [cell, cell + 1]))
            normalised = self._normaliser(cell) @ values[:, inside]
            statistic = fit.bank.weights @ normalised**2
            if (above := statistic >= fit.threshold).any():
                yield Run(
                    indices[inside][above],
                    statistic[above],
                    normalised[:, above],
                    self._state(cell),
                )

    def trace(self, grid: Grid) -> Trace:
        """The normalised statistic; NaN in cells that were not searched."""
        fit, outputs, counts = self._fit, self._outputs, self._levels.cells
        first = self._start // fit.cell + 1
        edges = [self._start, *range(first * fit.cell, self._stop, fit.cell), self._stop]
        columns = [-((outputs.first - edge) // outputs.stride) for edge in edges]
        parts = [
            fit.bank.weights
            @ (self._normaliser(cell) @ outputs.values[:, low:high]) ** 2
            * (1 if counts[cell] else np.nan)
            for cell, (low, high) in enumerate(pairwise(columns))
        ]
        start_ns = grid.to_ns(outputs.first + columns[0] * outputs.stride - fit.bank.delay)
        return Trace(start_ns, fit.bank.rate, outputs.stride, np.concatenate(parts), fit.threshold)

    def _normaliser(self, cell: int) -> Floats:
        return (
            np.eye(len(self._fit.bank.taps))
            if self._normalisers is None
            else self._normalisers[cell]
        )

    def _state(self, cell: int) -> CellState:
        levels = self._levels
        variance = float(levels.variance[cell]) if self._track or levels.too_loud[cell] else 1.0
        mismatch = bool(levels.misfit[cell]) and not self._track
        return CellState(self._fit, self._fit.threshold, self._normaliser(cell), variance, mismatch)
