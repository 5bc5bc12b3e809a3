"""Efficiency curves, and the SNR at a given efficiency, from injections found and missed."""

import numpy as np
from scipy.optimize import isotonic_regression
from scipy.special import expit, logit

from eigenburst_kernels.arrays import Floats

_BANDWIDTH = 0.15
_RESAMPLES = 200
_BINS = 16
_LEAST_IN_BIN = 5


def snr_at(share: float, snrs: Floats, found: Floats) -> float | None:
    """Where the efficiency is `share`; None if the injections do not bracket it.

    A logistic curve is fitted about that point only, since the whole curve is not logistic.
    """
    order = np.argsort(snrs)
    x, y = np.log(snrs[order]), found[order]
    rising, edge = isotonic_regression(y).x, max(len(x) // 20, 1)
    if not y[:edge].mean() < share <= y[-edge:].mean():
        return None
    centre = float(x[np.searchsorted(rising, share)])
    for _ in range(2):
        near = (x - centre) / _BANDWIDTH
        level, slope = logistic_fit(near, y, np.exp(-(near**2) / 2))
        if slope > 0.1:
            centre += _BANDWIDTH * float(np.clip((logit(share) - level) / slope, -1, 1))
    return float(np.exp(centre))


def snr_at_with_error(
    share: float, snrs: Floats, found: Floats, seed: int
) -> tuple[float | None, float | None]:
    """The error is one standard deviation over resamplings of the injections."""
    if (value := snr_at(share, snrs, found)) is None:
        return None, None
    picks = np.random.default_rng(seed).integers(len(snrs), size=(_RESAMPLES, len(snrs)))
    again = [snr for pick in picks if (snr := snr_at(share, snrs[pick], found[pick]))]
    return value, float(np.std(again)) * widening(snrs, found) if len(again) > 1 else None


def widening(snrs: Floats, found: Floats) -> float:
    """The factor by which resampling understates an error, since it cannot invent a miss.

    It falls to 1 as more injections lie where a find and a miss are both likely. Its constant is
    chosen so that the errors cover the truth as often as they should in simulated campaigns.
    """
    x = np.log(snrs)
    x = (x - x.mean()) / _BANDWIDTH
    level, slope = logistic_fit(x, found, np.ones(len(x)))
    chance = expit(level + slope * x)
    return 1 + 1.5 / max(float(np.sum(4 * chance * (1 - chance))), 1)


def logistic_fit(x: Floats, y: Floats, weights: Floats) -> Floats:
    """The level at x = 0 and the slope of the log-odds that y is 1. The slope should be near 1."""
    design, fit = np.column_stack([np.ones(len(x)), x]), np.array([0.0, 1.0])
    # A slight penalty keeps the slope finite when found and missed do not overlap.
    penalty = 0.05 * np.eye(2)
    for _ in range(12):
        p = expit(design @ fit)
        curvature = (design.T * (weights * p * (1 - p))) @ design + penalty
        fit = fit + np.linalg.solve(curvature, design.T @ (weights * (y - p)) - penalty @ fit).clip(
            -2, 2
        )
    return fit


def by_snr(snrs: Floats, found: Floats) -> dict[str, list[float]]:
    """The share found in bins of equal count.

    `low` and `high` are Wilson's interval of one standard deviation, which keeps within 0 and 1.
    """
    bins = np.array_split(np.argsort(snrs), min(_BINS, max(len(snrs) // _LEAST_IN_BIN, 1)))
    shares, counts = np.array([found[b].mean() for b in bins]), np.array([len(b) for b in bins])
    # One imaginary find and one miss keep the error above zero at 0% and 100%.
    smoothed = (shares * counts + 1) / (counts + 2)
    middle = (shares * counts + 0.5) / (counts + 1)
    half = np.sqrt(counts * shares * (1 - shares) + 0.25) / (counts + 1)
    return {
        "snr": [float(np.exp(np.log(snrs[b]).mean())) for b in bins],
        "efficiency": shares.tolist(),
        "error": np.sqrt(smoothed * (1 - smoothed) / counts).tolist(),
        "low": (middle - half).clip(0, shares).tolist(),
        "high": (middle + half).clip(shares, 1).tolist(),
    }
