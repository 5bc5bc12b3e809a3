"""How likely a real source is to give two detectors a certain delay and ratio of SNRs."""

from functools import lru_cache

import numpy as np

from eigenburst_kernels.arrays import Floats
from eigenburst_kernels.statistics.evidence import CELL_S

from .sight import ELSEWHERE, Sight
from .sky import Sources

DELAY_BIN_S = 0.0005
ANGLES = 16
"""Bins of the angle whose tangent is the second SNR over the first, from 0 to 90 degrees."""
_SOURCES = 50_000
_SNR = 8
"""The angle is known to one over this. Louder signals get no more, which forgives calibration."""
_ANY_GAINS, _ANY_DELAY = 0.02, 1e-4
"""Shares of the prior that are spread evenly, so that an error of sign or clock is not fatal."""


@lru_cache(maxsize=256)
def pair_prior(
    sites: tuple[str, str] | None,
    light_s: float,
    gain_ratio: float,
    reach: int,
    sight: Sight | None = None,
) -> Floats:
    """The mean of exp(−ρ² sin²(θ − angle) / 2) over sources whose delay is in one `CELL_S`.

    θ is a source's true angle. Sources are weighted by the pair's gain cubed, which is the volume
    within which they would be seen. With no `sites`, all angles and delays are alike. The
    sources lie all over the sky, unless there is a `sight`.

    Returns
    -------
    An array over the angle, the signs (opposite, the same, opposite) and the second detector's
    delay in bins from −`reach` to `reach`.
    """
    turns = (np.arange(2 * ANGLES) + 0.5) * np.pi / (2 * ANGLES)
    within = np.abs(_edges(reach)[1:] - DELAY_BIN_S / 2) <= light_s
    even = np.outer(np.full(len(turns), 1 / len(turns)), within / within.sum())
    share = even
    if sites:
        share = _shares(sites, gain_ratio, reach, None)
        if sight:
            share = ELSEWHERE * share + (1 - ELSEWHERE) * _shares(sites, gain_ratio, reach, sight)
        share = (1 - _ANY_GAINS) * share + _ANY_GAINS * even
    share = np.array([np.convolve(row, [0.05, 0.25, 0.4, 0.25, 0.05], "same") for row in share])
    share += _ANY_DELAY * even.max()
    prior = np.exp(-0.5 * (_SNR * np.sin(turns[:, None] - turns)) ** 2) @ share
    same, opposite = prior[:ANGLES], prior[: ANGLES - 1 : -1]
    return (np.stack([opposite, same, opposite], axis=1) * CELL_S / DELAY_BIN_S).astype(np.float32)


def even_prior(light_s: float) -> float:
    """The value of `pair_prior` within the light time, if all angles and delays are alike."""
    return CELL_S / max(2 * light_s, DELAY_BIN_S) * np.sqrt(2 / np.pi) / _SNR


def _edges(reach: int) -> Floats:
    return (np.arange(-reach, reach + 2) - 0.5) * DELAY_BIN_S


@lru_cache(maxsize=64)
def _shares(sites: tuple[str, str], gain_ratio: float, reach: int, sight: Sight | None) -> Floats:
    """Of the sources that are seen, by their angle and their delay."""
    delays, first, second = _seen(*sites, sight)
    angle, volume = np.arctan2(gain_ratio * second, first), np.hypot(gain_ratio * second, first)
    bins = [np.linspace(0, np.pi, 2 * ANGLES + 1), _edges(reach)]
    counts = np.histogram2d(angle % np.pi, delays, bins, weights=volume**3)[0]
    return counts / counts.sum()


@lru_cache(maxsize=32)
def _seen(first: str, second: str, sight: Sight | None) -> tuple[Floats, Floats, Floats]:
    sources = sight.sources() if sight else Sources.draw(_SOURCES, np.random.default_rng(0))
    delays = sources.delays_s(second) - sources.delays_s(first)
    return delays, sources.gains(first), sources.gains(second)
