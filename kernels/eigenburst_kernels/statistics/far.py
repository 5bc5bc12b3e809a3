"""The rate of triggers in Gaussian noise.

Neighbouring samples are correlated, so the rate is no multiple of the tail probability. It is

    rate × P(Λ ≥ η) × P(the next sample is below η | Λ ≥ η) × (triggers per crossing),

less the triggers that a louder one hides. The first three factors are the discrete form of
Rice's formula. The conditional ones come from importance sampling with fixed random numbers, so
they are repeatable and good to about 2% however rare the event.
"""

from functools import cache
from math import exp, expm1, log

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from eigenburst_kernels.arrays import Floats, coercion
from eigenburst_kernels.filtering.bank import FilterBank
from eigenburst_kernels.noise.spectrum import Spectrum

from .tail import log_tail, solve_falling, tail_bound, unchecked_log_tail

CLUSTER_S = 0.05
"""A trigger is the highest sample within this time on either side."""
MAX_RATE_HZ = 5.0
_CROSSING_EXPONENTS = (2.0, 5.0, 14.0, 64.0)
_MERGING_EXPONENTS = (2.5, 4.0, 6.0, 9.0, 14.0, 28.0)
_CROSSING_DRAWS = 4096
_MERGING_DRAWS = 1024
_MERGING_REACH_S = 0.03


class FalseAlarms:
    """Converts between the statistic and the rate of noise triggers at least that loud."""

    def __init__(self, bank: FilterBank, merging: Floats) -> None:
        self._weights = coercion.weights(bank.weights)
        levels = [tail_bound(exponent, bank.weights) for exponent in _CROSSING_EXPONENTS]
        merging_levels = [tail_bound(exponent, bank.weights) for exponent in _MERGING_EXPONENTS]
        crossings = [bank.rate * _crossing_probability(bank, level) for level in levels]
        self._factors = [
            (np.log(levels), np.log(crossings)),
            (np.log(merging_levels), np.log(merging)),
        ]

    def log_rate(self, statistic: float) -> float:
        """The natural logarithm of the rate in Hz."""
        statistic = coercion.number(statistic, "the statistic")
        log_statistic = np.log(statistic)
        factor = sum(float(np.interp(log_statistic, *table)) for table in self._factors)
        log_clusters = unchecked_log_tail(statistic, self._weights) + factor
        neighbours = 2 * CLUSTER_S * exp(max(log_clusters, -30))
        return log_clusters + log(-expm1(-neighbours) / neighbours)

    def threshold(self, rate_hz: float) -> float:
        """The threshold at which noise gives `rate_hz` triggers a second."""
        rate_hz = coercion.number(rate_hz, "a false-alarm rate", "Hz")
        if not 0 < rate_hz <= MAX_RATE_HZ:
            raise ValueError(f"a false-alarm rate must be above 0 and at most {MAX_RATE_HZ:g} Hz")
        target = float(np.log(rate_hz))
        low, high = float(self._weights.sum()), tail_bound(12 - target, self._weights)
        return solve_falling(lambda level: self.log_rate(level) - target, low, high)


def triggers_per_crossing(bank: FilterBank, spectrum: Spectrum) -> Floats:
    """The share of upward crossings that start a new trigger, at a few fixed tail exponents.

    One excursion of the noise often crosses the threshold several times. This simulates whole
    excursions, which is slow; but the share hardly depends on the noise, so refits reuse it.
    """
    reach = round(_MERGING_REACH_S * bank.rate)
    record, covariance = _output_process(bank, spectrum, reach)
    paths = sliding_window_view(record, 2 * reach + 1, axis=1)
    starts = np.linspace(0, paths.shape[1] - 1, _MERGING_DRAWS).astype(int)
    shares = []
    for exponent in _MERGING_EXPONENTS:
        level = tail_bound(exponent, bank.weights)
        centres, importance = _exceedances(bank.weights, level, _MERGING_DRAWS)
        above = np.zeros((_MERGING_DRAWS, 2 * reach + 1), dtype=bool)
        for batch in np.split(np.arange(_MERGING_DRAWS), 16):
            free = paths[:, starts[batch]]
            pull = (centres[batch] - free[:, :, reach].T).astype(np.float32)
            above[batch] = np.tensordot(bank.weights, (free + pull @ covariance) ** 2, 1) >= level
        above[:, reach] = True
        # An excursion with N samples above the level is met N times as often.
        importance /= importance.sum() * above.sum(axis=1)
        crossings = above[:, 0] + np.sum(above[:, 1:] & ~above[:, :-1], axis=1)
        # Unrelated excursions fall into the window too. `log_rate` allows for those itself.
        occupied = (2 * reach + 1) * np.exp(log_tail(level, bank.weights)) * importance.sum()
        unrelated = -np.log1p(-min(occupied, 0.9)) / occupied
        shares.append(unrelated * importance.sum() / (importance @ crossings))
    return np.array(shares)


def _output_process(bank: FilterBank, spectrum: Spectrum, reach: int) -> tuple[Floats, Floats]:
    """A record of the outputs in noise, and E[yⱼ(t) yₖ(0)] as [j, k, t] for |t| ≤ `reach`."""
    size = 2 * bank.taps.shape[1]
    gains = fft.rfft(bank.taps, size)
    gains *= np.sqrt(spectrum.binned(bank.rate / size, size // 2 + 1) * bank.rate / 2)
    gains = np.linalg.solve(np.linalg.cholesky(2 / size * (gains @ gains.conj().T).real), gains)
    white = fft.rfft(np.random.default_rng(1).standard_normal(size))
    lags = np.arange(-reach, reach + 1)
    gains = gains.astype(np.complex64)
    covariance = [fft.irfft(gain * gains.conj())[:, lags] for gain in gains]
    return fft.irfft(gains * white).astype(np.float32), np.array(covariance)


def _crossing_probability(bank: FilterBank, level: float) -> float:
    """P(Λ[n + 1] < level | Λ[n] ≥ level)."""
    outputs, importance = _exceedances(bank.weights, level, _CROSSING_DRAWS)
    lag = bank.lag_covariance
    values, vectors = np.linalg.eigh(np.eye(len(lag)) - lag @ lag.T)
    root = (vectors * np.sqrt(values.clip(0))) @ vectors.T
    mean, innovation = outputs @ lag.T, _draws(len(lag))[1] @ root
    below = sum(0.5 * ((mean + sign * innovation) ** 2 @ bank.weights < level) for sign in (1, -1))
    return float(importance @ below / importance.sum())


def _exceedances(weights: Floats, level: float, count: int) -> tuple[Floats, Floats]:
    """Outputs (rows) with Λ ≥ `level`, and the importance weights that make them typical."""
    rank = len(weights)
    variances = _tilted_variances(weights, level)
    normal, _, exponential = _draws(rank)
    directions = normal[:count] * np.sqrt(variances)
    directions /= np.sqrt(np.einsum("ij,ij->i", directions, directions))[:, None]
    squares = directions**2
    least = level / (squares @ weights)
    scale = 2 / (1 - np.clip((rank - 2) / least, 0, 0.8))
    radius2 = least + scale * exponential[:count]
    log_importance = (
        (rank / 2 - 1) * np.log(radius2)
        - radius2 / 2
        + exponential[:count]
        + np.log(scale)
        + rank / 2 * np.log(squares @ (1 / variances))
    )
    return directions * np.sqrt(radius2)[:, None], np.exp(log_importance - log_importance.max())


def _tilted_variances(weights: Floats, level: float) -> Floats:
    """The variances 1/(1 − 2sw) under which the mean of Λ is `level`."""
    ratios = weights / weights.max()
    gaps = np.geomspace(1, weights.max() / level, 32)
    means = (weights / (1 - ratios + np.outer(gaps, ratios))).sum(axis=1)
    return 1 / (1 - ratios + ratios * np.interp(level, means, gaps))


@cache
def _draws(rank: int) -> tuple[Floats, Floats, Floats]:
    random = np.random.Generator(np.random.PCG64(0))
    first, second = random.standard_normal((2, _CROSSING_DRAWS, rank))
    # Golden-ratio steps fill (0, 1) evenly in every prefix, which halves the sampling error.
    evenly = ((np.arange(_CROSSING_DRAWS) + 0.5) * (np.sqrt(5) - 1) / 2) % 1
    return first, second, -np.log(evenly)
