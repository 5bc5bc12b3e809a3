"""Efficiency curves, and the SNR at a given efficiency, from injections found and missed."""

import numpy as np
from scipy.optimize import isotonic_regression
from scipy.special import expit, logit

from eigenburst_kernels.arrays import Floats, Integers

_BANDWIDTH = 0.15
_RESAMPLES = 200
_BINS = 16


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
        level, slope = _local_logistic((x - centre) / _BANDWIDTH, y)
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
    return value, float(np.std(again)) if len(again) > 1 else None


def _local_logistic(x: Floats, y: Floats) -> Floats:
    design, weights, fit = (
        np.column_stack([np.ones(len(x)), x]),
        np.exp(-(x**2) / 2),
        np.array([0.0, 1.0]),
    )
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
    """The share found in bins of equal count, with binomial errors."""
    bins = np.array_split(np.argsort(snrs), min(_BINS, len(snrs)))
    shares, counts = np.array([found[b].mean() for b in bins]), np.array([len(b) for b in bins])
    # One imaginary find and one miss keep the error above zero at 0% and 100%.
    smoothed = (shares * counts + 1) / (counts + 2)
    return {
        "snr": [float(np.exp(np.log(snrs[b]).mean())) for b in bins],
        "efficiency": shares.tolist(),
        "error": np.sqrt(smoothed * (1 - smoothed) / counts).tolist(),
    }


def by_distance(
    kinds: Integers, snrs: Floats, found: Floats, reach_kpc: Floats
) -> dict[str, list[float]]:
    """The mean over waveforms of each one's own efficiency. Waveform k has SNR 1 at `reach_kpc[k]`.

    Below its faintest injection a waveform counts as missed; above its loudest, as that one was.
    """
    distances = np.geomspace(
        reach_kpc.min() / snrs.max() / 1.2, 1.2 * reach_kpc.max() / snrs.min(), 60
    )
    curves = []
    for kind in np.unique(kinds):
        own = np.flatnonzero(kinds == kind)[np.argsort(snrs[kinds == kind])]
        curves.append(
            np.interp(
                reach_kpc[kind] / distances, snrs[own], isotonic_regression(found[own]).x, left=0
            )
        )
    return {"distance_kpc": distances.tolist(), "efficiency": np.mean(curves, axis=0).tolist()}


def distance_at(share: float, curve: dict[str, list[float]]) -> float | None:
    if curve["efficiency"][0] < share:
        return None
    return float(np.interp(share, curve["efficiency"][::-1], curve["distance_kpc"][::-1]))
