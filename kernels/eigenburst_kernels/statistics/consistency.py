"""A closer look at a transient in whitened data: is it like a bounce, and when was the bounce?"""

import numpy as np

from eigenburst_kernels.arrays import Floats
from eigenburst_kernels.filtering.bank import FilterBank
from eigenburst_kernels.learning.eigenvectors import span

from .peaks import add_shifted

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
    noise, energy = density(bank), float(white @ white)
    signal = max(energy - noise * len(white), 0)
    explained = float(np.vecdot(coordinates, coordinates).max())
    early = well_before(white, rate)
    tests = (
        (energy - explained, max(noise * len(white) - len(bank.shapes), 1), _ALLOWED_UNEXPLAINED),
        (float(early @ early), noise * len(early), _ALLOWED_EARLY),
    )
    return max(
        max(found - expected, 0) / (_NOISE_SIGMAS * (2 * expected) ** 0.5 + share * signal)
        for found, expected, share in tests
    )


def density(bank: FilterBank) -> float:
    """The variance of whitened noise, which fills only the band."""
    return 2 * (bank.band_hz[1] - bank.band_hz[0]) / (bank.rate // bank.step)


def well_before(white: Floats, rate: int) -> Floats:
    """The part of the whitened data that a bounce leaves quiet."""
    return white[: round((EARLIER_S + _QUIET_UNTIL_S) * rate) + span(rate)[0]]


def bounce_shift(bank: FilterBank, size: float, matches: Floats) -> int:
    """Samples from the time that the statistic's peak implies to the likeliest time of the bounce.

    Convection can outshine a slow rotator's bounce and draw the peak away. So each catalogue
    waveform, at each lag, votes with its likelihood for where its own trough then lies.
    `matches` times `size` is the data along each waveform (rows) at each lag within `LATER_S`.
    """
    squares, lags = np.square(matches), matches.shape[1]
    best = float(squares.max())
    # No waveform fits exactly, so a loud signal must not make the best one certain.
    squares -= best
    squares *= 1 / (2 / (size * size) + 0.05 * best)
    shifts = np.rint(bank.troughs).astype(np.int64) - lags // 2
    reach = round(_TIMING_S * (bank.rate // bank.step))
    first = min(int(shifts.min()), 0) - reach
    votes = np.zeros(max(int(shifts.max()) + lags, 2 * reach + 1) - first)
    add_shifted(np.exp(squares, out=squares), shifts - first, votes)
    support = np.correlate(votes, np.ones(2 * reach + 1), mode="same")
    best = int(support.argmax())
    if support[-first] >= 0.5 * support[best]:
        return 0
    near = slice(max(best - reach, 0), best + reach + 1)
    return int(first + near.start + votes[near].argmax()) * bank.step
