"""The built-in glitch catalogue. It is synthetic: a parametric model, not a list of real glitches.

In strain that is whitened with zero phase, a short glitch has nearly one phase at all frequencies,
and an amplitude that is a Gaussian in the logarithm of frequency. So three numbers describe it.
"""

from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy import fft
from scipy.special import ndtri

from eigenburst_kernels.arrays import Floats

GLITCH_S = 0.25
"""The length of every glitch shape, whose peak is in the middle."""
_PLASTIC = 1.2207440846057595
"""Multiples of its inverse powers fill a cube more evenly than random points do."""


class Family(NamedTuple):
    """A normal law for the logarithms of the peak frequency and the width, and for the phase."""

    hz: float
    hz_spread: float
    width: float
    width_spread: float
    correlation: float
    phase_spread: float


# Blips, then the slower glitches. benchmarks/fit_glitches.py fits these to public O3a glitches.
FAMILIES = (
    Family(105, 0.418, 0.675, 0.343, 0.456, 0.283),
    Family(27.8, 0.428, 0.33, 0.51, 0.0648, 0.823),
)
_PER_FAMILY = 48


def glitch_length(rate: int) -> int:
    return 2 * fft.next_fast_len(round(GLITCH_S * rate / 2), real=True)


def amplitudes(frequency: Floats, hz: Floats, width: Floats) -> Floats:
    """The model's amplitude spectra, one a row."""
    return np.exp(-0.5 * (np.log(frequency.clip(1e-3) / hz[:, None]) / width[:, None]) ** 2)


def synthetic_glitches(rate: int, count: int, seed: int | None) -> Floats:
    """Glitches drawn at random from the model: whitened with zero phase, of unit norm."""
    normal = np.random.default_rng(seed).standard_normal((count, 3))
    return _shapes(rate, [FAMILIES[index % len(FAMILIES)] for index in range(count)], normal)


@cache
def glitch_catalogue(rate: int, families: tuple[Family, ...] = FAMILIES) -> Floats:
    """As `synthetic_glitches`, but spread evenly over the model, and always the same."""
    points = (0.5 + np.arange(1, _PER_FAMILY + 1)[:, None] / _PLASTIC ** np.arange(1, 4)) % 1
    each = [family for family in families for _ in points]
    return _shapes(rate, each, np.tile(ndtri(points), (len(families), 1)))


def _shapes(rate: int, families: Sequence[Family], normal: Floats) -> Floats:
    hz, hz_spread, width, width_spread, correlation, phase_spread = np.array(families).T
    first, second, third = normal.T
    second = correlation * first + np.sqrt(1 - correlation**2) * second
    length = glitch_length(rate)
    spectra = (
        amplitudes(
            fft.rfftfreq(length, 1 / rate),
            hz * np.exp(hz_spread * first),
            width * np.exp(width_spread * second),
        )
        * np.exp(1j * phase_spread * third)[:, None]
    )
    shapes = fft.fftshift(fft.irfft(spectra, length), axes=1)
    return shapes / np.linalg.norm(shapes, axis=1, keepdims=True)
