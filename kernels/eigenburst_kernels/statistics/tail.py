"""The law of the statistic at one sample of Gaussian noise: Λ = Σ wₖ nₖ², nₖ ~ N(0, 1)."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from eigenburst_kernels.arrays import Floats, coercion
from eigenburst_kernels.loops import compiled

_NODES = np.arange(0, 12, 1 / 12)


def rank_two_density(statistic: ArrayLike, weights: ArrayLike) -> Floats:
    """The paper's Bessel law: the density of Λ for two weights."""
    from scipy.special import i0e

    statistic, weights = coercion.numbers(statistic, "the statistic"), coercion.weights(weights)
    if len(weights) != 2 or weights.min() <= 0:
        raise ValueError(f"this law needs two positive weights, not {weights}")
    small, large = sorted(weights)
    spread = (1 / small - 1 / large) * statistic / 4
    return np.exp(-statistic / (2 * large)) * i0e(spread) / (2 * np.sqrt(small * large))


def log_tail(statistic: float, weights: ArrayLike) -> float:
    """ln P(Λ ≥ `statistic`), for any number of weights, however far out.

    The moment generating function is inverted along a parabola through the saddle point. There
    the integrand is smooth and hardly turns, so the trapezoid rule is good to 1e-10 relative.
    """
    statistic, weights = coercion.number(statistic, "the statistic"), coercion.weights(weights)
    return unchecked_log_tail(statistic, weights)


def unchecked_log_tail(statistic: float, weights: Floats) -> float:
    """As `log_tail`, for a number and for weights that are known to be sound."""
    if statistic <= 0:
        return 0.0
    greatest = float(weights.max())
    return min(0.0, contour_integral(statistic / (2 * greatest), weights / greatest))


@compiled
def contour_integral(level: float, ratios: Floats) -> float:
    """ln P(Σ `ratios` n² ≥ 2 `level`), where the greatest ratio is 1."""
    gap = _saddle_gap(level, ratios)
    width = min(gap, 1 - gap)
    height = width * np.sinh(_NODES)
    step = height**2 / (4 * gap) + 1j * height
    slope = (1 - 0.5j * height / gap) * width * np.cosh(_NODES)
    base = 1 - ratios + ratios * gap
    growth = -0.5 * np.log(1 - np.outer(step, ratios / base)).sum(axis=1) - level * step
    terms = (np.exp(growth) * slope / (1 - gap + step)).real
    integral = (terms.sum() - terms[0] / 2) * _NODES[1] / np.pi
    return float(np.log(integral) - 0.5 * np.log(base).sum() - level * (1 - gap))


def _saddle_gap(level: float, ratios: Floats) -> float:
    """The saddle point's distance from the first branch point, which lies at 1."""
    gaps = 1 / (1 + np.geomspace(1e-3, 10 + 4 * level, 96))
    slopes = 0.5 * (ratios / (1 - ratios + np.outer(gaps, ratios))).sum(axis=1) - 1 / (1 - gaps)
    return float(np.interp(level, slopes, gaps))


def threshold_for_probability(probability: float, weights: ArrayLike) -> float:
    """The η at which P(Λ ≥ η) equals `probability`."""
    probability = coercion.number(probability, "a probability between 0 and 1")
    weights = coercion.weights(weights)
    if not 0 < probability < 1:
        raise ValueError(f"a probability must lie between 0 and 1, not {probability}")
    target = float(np.log(probability))
    high = tail_bound(-target, weights)
    return solve_falling(lambda level: log_tail(level, weights) - target, 0.0, high)


def tail_bound(exponent: float, weights: Floats) -> float:
    """A level that Λ exceeds with probability below exp(−`exponent`) (Laurent and Massart)."""
    spread = 2 * np.sqrt(np.sum(np.square(weights)) * exponent)
    return float(np.sum(weights) + spread + 2 * np.max(weights) * exponent)


def solve_falling(function: Callable[[float], float], low: float, high: float) -> float:
    """The root of a falling function between `low` and `high`, by the Illinois method.

    Importing `scipy.optimize` for this would add a quarter of a second to the daemon's start.
    """
    old, new = (low, function(low)), (high, function(high))
    for _ in range(100):
        if abs(new[1]) < 1e-11:
            break
        guess = new[0] - new[1] * (new[0] - old[0]) / (new[1] - old[1])
        value = function(guess)
        old = new if value * new[1] < 0 else (old[0], old[1] / 2)
        new = guess, value
    return new[0]
