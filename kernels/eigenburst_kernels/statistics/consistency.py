"""A closer look at a transient in whitened data: is it like a bounce, and when was the bounce?"""

import numpy as np

from eigenburst_kernels.arrays import Floats
from eigenburst_kernels.filtering.bank import FilterBank
from eigenburst_kernels.learning.eigenvectors import span

EARLIER_S = 0.04
LATER_S = 0.014
"""The whitened data reach this far before and after the span of the eigenvectors."""
_QUIET_UNTIL_S = -0.02
_NOISE_SIGMAS = 4
# Shares of a transient's energy. Unseen `_ls` bounces reach 0.28 and less than 0.001.
_ALLOWED_UNEXPLAINED = 0.45
_ALLOWED_EARLY = 0.03
_TIMING_S = 0.004


def inconsistency(bank: FilterBank, white: Floats, coordinates: Floats) -> float:
    """How unlike a bounce a transient is: near 0 for a bounce, and above 1 for a glitch.

    Nearly all of a bounce's energy lies along the catalogue's leading eigenvectors, and none
    comes well before it. Each excess is set against what noise and an unseen waveform may give.
    The second part grows with the transient's energy, so loudness alone never makes a glitch.
    """
    rate = bank.rate // bank.step
    density = 2 * (bank.band_hz[1] - bank.band_hz[0]) / rate
    energy = float(white @ white)
    signal = max(energy - density * len(white), 0)
    explained = np.vecdot(coordinates, coordinates).max()
    early = well_before(white, rate)
    tests = (
        (energy - explained, max(density * len(white) - len(bank.shapes), 1), _ALLOWED_UNEXPLAINED),
        (early @ early, density * len(early), _ALLOWED_EARLY),
    )
    return max(
        float(max(found - expected, 0) / (_NOISE_SIGMAS * np.sqrt(2 * expected) + share * signal))
        for found, expected, share in tests
    )


def well_before(white: Floats, rate: int) -> Floats:
    """The part of the whitened data that a bounce leaves quiet."""
    return white[: round((EARLIER_S + _QUIET_UNTIL_S) * rate) + span(rate)[0]]


def bounce_shift(bank: FilterBank, coordinates: Floats) -> int:
    """Samples from the time that the statistic's peak implies to the likeliest time of the bounce.

    Convection can outshine a slow rotator's bounce and draw the peak away. So each catalogue
    waveform, at each lag, votes with its likelihood for where its own trough then lies.
    """
    rate = bank.rate // bank.step

    match = (coordinates @ bank.members.T) ** 2
    # No waveform fits exactly, so a loud signal must not make the best one certain.
    likelihood = np.exp((match - match.max()) / (2 + 0.05 * match.max()))
    shifts = np.arange(len(match))[:, None] - len(match) // 2 + np.round(bank.troughs).astype(int)
    reach = round(_TIMING_S * rate)
    first = min(shifts.min(), 0) - reach
    votes = np.bincount((shifts - first).ravel(), likelihood.ravel(), 2 * reach + 1 - first)
    support = np.convolve(votes, np.ones(2 * reach + 1), mode="same")
    if support[-first] >= 0.5 * support.max():
        return 0
    best = int(support.argmax())
    near = slice(max(best - reach, 0), best + reach + 1)
    return int(first + near.start + votes[near].argmax()) * bank.step


def shape_coordinates(bank: FilterBank, white: Floats, shapes: Floats | None = None) -> Floats:
    """The data along each eigenvector or other shape (columns), at each lag within `LATER_S`."""
    lags, length = 2 * round(LATER_S * (bank.rate // bank.step)) + 1, bank.shapes.shape[1]
    starts = np.arange(len(white) - length - lags, len(white) - length) + 1
    return (
        white[starts[:, None] + np.arange(length)] @ (bank.shapes if shapes is None else shapes).T
    )
