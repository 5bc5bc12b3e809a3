"""A kernel at work: its threshold, its transforms and the measured level of its outputs."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from eigenburst_kernels import Kernel, threshold_for_probability
from eigenburst_kernels.arrays import Floats, Integers
from eigenburst_kernels.overlap_save import ROUGH_ERROR, Outputs, OverlapSave
from eigenburst_kernels.plans import Plans
from eigenburst_kernels.screening import loud_samples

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
        self._kept: tuple[Levels, Floats | None, float] | None = None
        self.calibration = self._blank_calibration()

    def first_output(self, stretch: Piece) -> int:
        """The first cell boundary at which the filters are full."""
        return -(-(stretch.start + self.length) // self.cell) * self.cell

    def filter(self, history: History, start: int, stop: int) -> tuple[Outputs, Levels]:
        """The outputs for [start, stop), and the levels from the cell of `start` on."""
        stride = self.bank.step
        outputs = self._run(
            self._filters.exact if self._exact else self._filters.rough, history, start, stop
        )
        on_grid, before = start + -start % stride, self.calibration.latest
        unbroken = self.calibration.continues_at(on_grid // stride)
        levels = self.calibration.add(on_grid // stride, self._on_grid(outputs, on_grid, stop))
        if on_grid // self.cell > start // self.cell:
            levels = before.followed_by(levels)
        cells = (stop - 1) // self.cell - start // self.cell + 1
        return outputs, before if cells == 1 and unbroken else levels.part(slice(cells))

    def loud_samples(
        self, history: History, outputs: Outputs, level: float, start: int, stop: int
    ) -> tuple[Integers, Floats]:
        """As `screening.loud_samples`. Rough outputs only say where to filter again, with care."""
        weights = self.bank.weights
        if not outputs.rough:
            return loud_samples(outputs, weights, level, start, stop)
        lowered = max(level**0.5 - ROUGH_ERROR * weights.sum() ** 0.5, 0) ** 2
        suspects, nothing = loud_samples(outputs, weights, lowered, start, stop)
        if not len(suspects):
            return suspects, nothing
        groups = np.split(suspects, np.flatnonzero(np.diff(suspects) > self.bank.rate) + 1)
        ranges = [(int(group[0]), int(group[-1]) + 1) for group in groups]
        found = [
            loud_samples(self._run(self._filters.fast, history, *each), weights, level, *each)
            for each in ranges
        ]
        return np.concatenate([at for at, _ in found]), np.hstack([values for _, values in found])

    def outputs_again(self, history: History, start: int, stop: int) -> Floats:
        """The outputs at one sample in `step` of [start, stop), leaving the calibration alone."""
        start += -start % self.bank.step
        return self._on_grid(self._run(self._filters.fast, history, start, stop), start, stop)

    def whitened(self, history: History, start: int, stop: int) -> Floats:
        return self._filters.whitened(history.window(start - self.length, stop))

    def normalising(self, levels: Levels, track: bool) -> tuple[Floats | None, float]:
        """The cells' normalisers, and a bound on how much they can raise Σ w y².

        Small blocks fall in the same cell several times running, so the answer is kept.
        """
        if not (self._kept and self._kept[0] is levels):
            normalisers, gain, weights = levels.normalisers(track), 1.0, self.bank.weights
            if normalisers is not None:
                scaled = np.abs(normalisers) * np.sqrt(weights[:, None] / weights)
                gain = float(scaled.sum(axis=1).max() * scaled.sum(axis=2).max())
            self._kept = levels, normalisers, gain
        return self._kept[1:]

    def prime(self, history: History, until: int) -> None:
        """Measure the outputs on the seconds before `until`, to take over there without a pause."""
        self.calibration = self._blank_calibration()
        earliest = (until // self.cell - WINDOW_CELLS) * self.cell
        for piece in history.pieces:
            start, stop = max(self.first_output(piece), earliest), min(piece.stop, until)
            if piece.reason is None and start < stop:
                self.filter(history, start, stop)

    def _run(
        self, grade: Callable[[Floats, int], Outputs], history: History, start: int, stop: int
    ) -> Outputs:
        first = start - start % self.bank.step
        return grade(history.window(first - self.length, stop), first)

    def _on_grid(self, outputs: Outputs, start: int, stop: int) -> Floats:
        """All grades are measured on the same samples, so they give the same levels."""
        low, high = (-((outputs.first - index) // outputs.stride) for index in (start, stop))
        return outputs.values[:, low : high : self.bank.step // outputs.stride]

    def _blank_calibration(self) -> Calibration:
        return Calibration(self.bank.weights, self.cell // self.bank.step)


@dataclass(frozen=True)
class CellState:
    """What was in force in a cell that had samples above the threshold."""

    fit: Fit
    threshold: float
    normaliser: Floats
    variance: float
    mismatch: bool
