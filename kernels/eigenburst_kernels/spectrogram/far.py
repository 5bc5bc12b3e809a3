"""The rate of the spectrogram search's triggers in Gaussian noise.

One time step passes a high threshold η with a probability of about exp(−η), whatever the maps.
The rate is that, times the steps in a second, times the triggers for each such step. The last
factor is found once, by importance sampling. It hardly depends on the noise, so refits reuse it.
"""

import numpy as np
from scipy.special import logsumexp

from eigenburst_kernels.arrays import Floats
from eigenburst_kernels.statistics.tail import solve_falling

from .bank import MapBank
from .pixels import FRAMES, limit_frequencies, limit_instants

REACH = 48
"""A trigger is the highest step within this many frames on either side."""
MAX_RATE_HZ = 0.25
"""A trigger takes up so much time that noise could not give many more."""
LEVELS = np.geomspace(2, 32, 13)
_TILTED_AT = (1.5, 4, 7, 11, 16, 23, 32)
_DRAWS = 6000
_SPREAD = 1.03
"""The sums vary this much more than for ideal pixels: the level is measured from the data, and the
notches for lines tie neighbouring pixels together."""


class MapFalseAlarms:
    """Converts between the statistic and the rate of noise triggers at least that loud."""

    def __init__(self, frame_rate: float, merging: Floats) -> None:
        self._log_factors = np.log(frame_rate * merging)

    def log_rate(self, statistic: float) -> float:
        """The natural logarithm of the rate in Hz."""
        level = max(statistic / _SPREAD, LEVELS[0])
        return float(np.interp(np.log(level), np.log(LEVELS), self._log_factors)) - level

    def threshold(self, rate_hz: float) -> float:
        """The threshold at which noise gives `rate_hz` triggers a second."""
        if not 0 < rate_hz <= MAX_RATE_HZ:
            raise ValueError(f"a false-alarm rate must be above 0 and at most {MAX_RATE_HZ:g} Hz")
        target = float(np.log(rate_hz))
        if self.log_rate(LEVELS[0]) <= target:
            return float(LEVELS[0])
        highest = _SPREAD * (12 - target)
        return solve_falling(lambda level: self.log_rate(level) - target, LEVELS[0], highest)


def triggers_per_step(bank: MapBank) -> Floats:
    """At each of `LEVELS`, the triggers for one time step, times exp(η).

    Each draw is noise with its variance raised along one map, so that it is likely to trigger.
    An excursion with N steps above a level is met N times as often, and so counts 1/N.
    """
    random, weights = np.random.default_rng(1), bank.weights.reshape(len(bank.weights), -1)
    saddles = np.array([bank.significance.saddles_at(level) for level in _TILTED_AT])
    offsets = np.array([0.5 * np.log1p(-2 * s[:, None] * weights).sum(axis=1) for s in saddles])
    maps = np.tile(np.arange(len(weights)), len(saddles))
    parts = []
    for tilts in np.tile(np.arange(len(maps)), -(-_DRAWS // len(maps))).reshape(-1, len(weights)):
        shape = len(tilts), FRAMES + 2 * REACH, len(bank.gain)
        power = random.standard_normal(shape, np.float32) ** 2
        power[..., ~bank.in_band] = 1
        middle = power[:, REACH:-REACH]
        middle /= 1 - 2 * saddles.ravel()[tilts, None, None] * bank.weights
        ratios = (middle.reshape(len(tilts), -1) @ weights.T)[:, None] * saddles + offsets
        importance = saddles.size * np.exp(-logsumexp(ratios, axis=(1, 2)))
        draws = limit_frequencies(limit_instants(power))
        above = np.array([bank.statistic(excess) for excess in draws])[..., None] >= LEVELS
        parts.append(importance[:, None] * above[:, REACH] / above.sum(axis=1).clip(1))
    factors = np.log(np.concatenate(parts).mean(axis=0)) + LEVELS
    # Each level alone has a sampling error of about 6%, which a smooth curve takes out.
    return np.exp(np.polyval(np.polyfit(np.log(LEVELS), factors, 2), np.log(LEVELS)))
