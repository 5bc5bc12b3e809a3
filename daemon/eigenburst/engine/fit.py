"""A kernel at work: its threshold, its transforms and the measured level of its outputs."""

from dataclasses import dataclass

import numpy as np

from eigenburst_kernels import Kernel, threshold_for_probability
from eigenburst_kernels.arrays import Floats
from eigenburst_kernels.overlap_save import Outputs, OverlapSave
from eigenburst_kernels.plans import Plans

from .calibration import CELLS_PER_S, WINDOW_CELLS, Calibration, Levels
from .history import History, Piece
from .values import SearchSettings


def cell_length(rate: int) -> int:
    return rate // CELLS_PER_S


def threshold(kernel: Kernel, settings: SearchSettings) -> float:
    if settings.pfa is not None:
        return threshold_for_probability(settings.pfa, kernel.bank.weights)
    return kernel.false_alarms.threshold(settings.far_hz)


class Fit:
    """`segments` is the size of the noise estimate behind the kernel; 0 for a stored one."""

    def __init__(
        self, kernel: Kernel, segments: int, settings: SearchSettings, plans: Plans, exact: bool
    ) -> None:
        self.kernel = kernel
        self.bank = kernel.bank
        self.segments = segments
        self.threshold = threshold(kernel, settings)
        self.length = self.bank.taps.shape[1]
        self.cell = cell_length(self.bank.rate)
        self._filters = OverlapSave(self.bank, plans)
        self._exact = exact
        self.calibration = self._blank_calibration()

    def first_output(self, stretch: Piece) -> int:
        """The first cell boundary at which the filters are full."""
        return -(-(stretch.start + self.length) // self.cell) * self.cell

    def filter(self, history: History, start: int, stop: int) -> tuple[Outputs, Levels]:
        """The outputs for [start, stop), and the levels from the cell of `start` on."""
        stride = self.bank.step
        first = start - start % stride
        method = self._filters.exact if self._exact else self._filters.fast
        outputs = method(history.window(first - self.length, stop), first)
        # Both paths are measured on the same samples, so they give the same levels.
        on_grid = start + -start % stride
        columns = [-((outputs.first - index) // outputs.stride) for index in (on_grid, stop)]
        measured = outputs.values[:, columns[0] : columns[1] : stride // outputs.stride]
        before = self.calibration.latest
        levels = self.calibration.add(on_grid // stride, measured)
        if on_grid // self.cell > start // self.cell:
            levels = Levels(
                np.concatenate([before.covariance, levels.covariance]),
                np.concatenate([before.count, levels.count]),
            )
        return outputs, levels

    def plain_outputs(self, history: History, start: int, stop: int) -> Floats:
        """The outputs at every sample of [start, stop), leaving the calibration alone."""
        outputs = self._filters.exact(history.window(start - self.length, stop), start)
        return outputs.values[:, start - outputs.first : stop - outputs.first]

    def prime(self, history: History, until: int) -> None:
        """Measure the outputs on the seconds before `until`, to take over there without a pause."""
        self.calibration = self._blank_calibration()
        earliest = (until // self.cell - WINDOW_CELLS) * self.cell
        for piece in history.pieces:
            start, stop = max(self.first_output(piece), earliest), min(piece.stop, until)
            if piece.reason is None and start < stop:
                self.filter(history, start, stop)

    def _blank_calibration(self) -> Calibration:
        return Calibration(len(self.bank.taps), self.cell // self.bank.step)


@dataclass(frozen=True)
class CellState:
    """What was in force in a cell that had samples above the threshold."""

    fit: Fit
    threshold: float
    normaliser: Floats
    variance: float
    mismatch: bool
