"""The law of a map's sum in Gaussian noise: that of `statistics.tail`, for thousands of weights.

With so many, the saddle-point formula is good to about 2%, and can be tabulated at each refit.
"""

import numpy as np
from scipy.special import log_ndtr

from eigenburst_kernels.arrays import Floats

from .passes import below_best, look_up

_CLASSES = 64
_TILTS = np.concatenate([-np.geomspace(8, 0.003, 24), 1 - np.geomspace(0.997, 1e-3, 96)])
"""2 s w for the greatest weight w, where s is the saddle point."""
_STEP, _LOWEST, _STEPS = 0.125, -4, 160
"""The table's grid, in standard deviations of the sum."""


class Significance:
    """−ln P(Σ w (x² − 1) ≥ a value) for each row of `weights`."""

    def __init__(self, weights: Floats) -> None:
        deviations = np.sqrt(2 * np.vecdot(weights, weights))
        grid = _LOWEST + _STEP * np.arange(_STEPS + 1)
        self._steps_per_unit = (1 / (_STEP * deviations)).astype(np.float32)
        self._shares = np.full(len(weights), 1 / len(weights), np.float32)
        self._curves = [_curve(row) for row in weights]
        self._table = np.array(
            [
                np.interp(grid * deviation, sums, values)
                for (sums, values, _), deviation in zip(self._curves, deviations, strict=True)
            ],
            np.float32,
        )

    def of(self, sums: Floats) -> Floats:
        """The last axis is the map. Far out, the table goes on as a straight line."""
        return look_up(sums, self._steps_per_unit, -_LOWEST / _STEP, self._table)

    def combined(self, sums: Floats) -> Floats:
        """For [time, map] in float32, −ln of the harmonic mean of the maps' chances."""
        values, best = np.empty(sums.shape, np.float32), np.empty(len(sums), np.float32)
        below_best(sums, self._steps_per_unit, -_LOWEST / _STEP, self._table, values, best)
        return best + np.log(np.exp(values, out=values) @ self._shares)

    def sums_at(self, significance: float) -> Floats:
        """Each map's sum at this significance."""
        return np.array([np.interp(significance, values, sums) for sums, values, _ in self._curves])

    def saddles_at(self, significance: float) -> Floats:
        """Each map's s: noise that reaches this significance has variances 1/(1 − 2 s w)."""
        return np.array([np.interp(significance, values, s) for _, values, s in self._curves])


def _curve(weights: Floats) -> tuple[Floats, Floats, Floats]:
    """Sums, their significances by Barndorff-Nielsen's r*, and their saddle points."""
    classes = (np.sqrt(weights / weights.max()) * (_CLASSES - 1)).astype(int)
    # Each class of like weights becomes a number of equal ones, with the same mean and variance.
    first, second = np.bincount(classes, weights), np.bincount(classes, weights**2)
    first, second = first[second > 0], second[second > 0]
    values, counts = second / first, first**2 / second
    saddles = _TILTS / (2 * values.max())
    variances = 1 / (1 - 2 * np.outer(saddles, values))
    totals = variances @ (counts * values)
    root = np.sign(saddles) * np.sqrt(2 * saddles * totals - np.log(variances) @ counts)
    spread = saddles * np.sqrt(2 * variances**2 @ (counts * values**2))
    return totals - first.sum(), -log_ndtr(-root - np.log(spread / root) / root), saddles
