"""Between the design rate and the full rate, which is `step` times higher.

Filters are learnt at the design rate and pass nothing near or above half of it. So one output in
`step` holds all there is, and the others can be had from their neighbours.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np

from eigenburst_kernels.arrays import Floats
from eigenburst_kernels.windows import kaiser_lowpass

REACH = 31
"""Neighbours used on each side."""
_CUTOFF = 1740 / 4096
_TRANSITION = 360 / 4096
_REJECTION_DB = 150


def guard(step: int) -> int:
    """Zero taps at both ends of each filter. They leave room to interpolate at a block's edges."""
    return (REACH + 1) * step if step > 1 else 0


@cache
def lowpass(step: int) -> Floats:
    """The filter that takes taps to the full rate. Raw strain has huge lines far above the band."""
    return (
        kaiser_lowpass(_CUTOFF / step, _TRANSITION / step, _REJECTION_DB)
        if step > 1
        else np.ones(1)
    )


def lowpass_gain(step: int, frequency: Floats) -> Floats:
    """At frequencies in cycles per sample of the design rate."""
    coarse = np.abs(np.fft.rfft(lowpass(step), 4096 * step)[:2049])
    return np.interp(frequency, np.arange(2049) / 4096, coarse)


@dataclass(frozen=True)
class Interpolator:
    """Row p of `taps` gives y[j + p/step] from y[j − REACH + 1 ... j + REACH], to about 1e-6.

    Each is the straight line between y[j] and y[j + 1], plus a weighted sum of the second
    differences about them. `bulges` has the greatest size of each of those weights, and `bulge` is
    their sum.
    """

    taps: Floats
    bulges: Floats
    bulge: float


@cache
def interpolator(step: int) -> Interpolator:
    frequency = np.linspace(1e-3, 0.5, 400)
    turn, lags = np.exp(2j * np.pi * frequency), np.arange(2 - REACH, REACH)
    importance = lowpass_gain(step, frequency) * (1 - frequency) ** 4
    basis = (importance * (turn + 1 / turn - 2))[:, None] * turn[:, None] ** lags
    system = np.vstack([basis.real, basis.imag, 1e-6 * np.eye(len(lags))])
    rows, bulges = [], np.zeros(len(lags))
    for share in np.arange(step) / step:
        bend = importance * (np.exp(2j * np.pi * frequency * share) - (1 - share) - share * turn)
        weights = np.linalg.lstsq(system, np.concatenate([bend.real, bend.imag, 0 * lags]))[0]
        rows.append(np.convolve(weights, [1, -2, 1]))
        rows[-1][REACH - 1 : REACH + 1] += 1 - share, share
        bulges = np.maximum(bulges, np.abs(weights))
    return Interpolator(np.array(rows, np.float32), bulges.astype(np.float32), float(bulges.sum()))
