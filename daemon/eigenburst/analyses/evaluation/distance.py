"""The share of a catalogue that is found at each distance.

A campaign may have fewer injections than waveforms, so no waveform gets a curve of its own. One
logistic curve in SNR is fitted to all the injections, and predicts the share at each distance. What
it gets wrong, as when the loud waveforms are easier to find at the same SNR, is then measured by
the injections that lie near that distance, and added. The sum is right even if the curve is not.
"""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import gaussian_filter1d
from scipy.optimize import isotonic_regression
from scipy.special import expit

from eigenburst_kernels.arrays import Floats

from .efficiency import logistic_fit, widening

_STEP = 0.02
"""Of the grid, in the natural logarithm of distance."""
_MARGIN = 0.5
_WIDTH = 0.15
"""About how far the logarithm of the SNR must rise to raise the log-odds of a find by 1."""
_RESAMPLES = 200


@dataclass(frozen=True)
class DistanceCurve:
    """`again` has a row like `efficiency` for each resampling of the injections."""

    distance_kpc: Floats
    efficiency: Floats
    again: Floats
    widening: float

    def at(self, share: float) -> tuple[float | None, float | None]:
        """The distance at which `share` is found, and its standard deviation."""
        if (value := self._crossing(self.efficiency, share)) is None:
            return None, None
        others = [np.log(kpc) for row in self.again if (kpc := self._crossing(row, share))]
        return value, value * self.widening * float(np.std(others)) if len(others) > 1 else None

    def as_lists(self) -> dict[str, list[float]]:
        spread = self.widening * self.again.std(axis=0)
        return {
            "distance_kpc": self.distance_kpc.tolist(),
            "efficiency": self.efficiency.tolist(),
            "low": (self.efficiency - spread).clip(0, 1).tolist(),
            "high": (self.efficiency + spread).clip(0, 1).tolist(),
        }

    def _crossing(self, efficiency: Floats, share: float) -> float | None:
        if not efficiency[0] > share > efficiency[-1]:
            return None
        return float(np.exp(np.interp(-share, -efficiency, np.log(self.distance_kpc))))


def by_distance(
    snrs: Floats, found: Floats, reach_kpc: Floats, catalogue_kpc: Floats, seed: int
) -> DistanceCurve:
    """The injections must be spread evenly over the waveforms and over the logarithm of the SNR.

    A waveform's reach is the distance at which it has an SNR of 1. `reach_kpc` has that of each
    injection's waveform, and `catalogue_kpc` that of each waveform, injected or not.
    """
    count, x, reaches = len(snrs), np.log(snrs), np.log(catalogue_kpc)
    grid = np.arange(reaches.min() - x.max() - _MARGIN, reaches.max() - x.min() + _MARGIN, _STEP)
    cells = np.rint((np.log(reach_kpc) - x - grid[0]) / _STEP).astype(int)
    levels, members = np.unique(np.round(reaches, 3), return_counts=True)
    scaled, scaled_on_grid = ((each - x.mean()) / _WIDTH for each in (x, levels - grid[:, None]))
    per_cell = count * _STEP / (np.ptp(x) * count / (count - 1))
    smoothing = _WIDTH * (1000 / count) ** 0.2 / _STEP

    def curve(weights: Floats) -> Floats:
        level, slope = logistic_fit(scaled, found, weights)
        predicted = expit(level + slope * scaled_on_grid) @ members / len(reaches)
        surprise = np.bincount(cells, weights * (found - expit(level + slope * scaled)), len(grid))
        corrected = predicted + gaussian_filter1d(surprise, smoothing, mode="constant") / per_cell
        return isotonic_regression(corrected, increasing=False).x.clip(0, 1)

    random = np.random.default_rng(seed)
    picks = (random.multinomial(count, np.ones(count) / count) for _ in range(_RESAMPLES))
    again = [curve(times.astype(float)) for times in picks]
    return DistanceCurve(
        np.exp(grid), curve(np.ones(count)), np.array(again), widening(snrs, found)
    )
