"""Measure a peak against the noise of the second before it, which may be above the usual."""

from dataclasses import replace

import numpy as np

from eigenburst.engine.history import History
from eigenburst_kernels.arrays import Floats
from eigenburst_kernels.learning.eigenvectors import AFTER_S, BEFORE_S
from eigenburst_kernels.statistics.local_level import raised_level, ringing_filter

from .peaks import Peak

_OWN_RISE_S = 0.075
"""A bounce raises the statistic from this long before its peak."""
_RINGING_FROM = 3
"""Ringing is looked for at this level of the noise and above."""
_LEARNING_S = 0.24
_PREDICTOR_S = 0.04
_SMEAR_S = 0.005
"""Taking the ringing out may move a bounce's peak by this much."""
_OVERFIT = 1.2
"""The ringing filter does this much better on the data that it was learnt from."""


def local_level(peak: Peak, history: History) -> float:
    """By how much the peak's statistic overstates it, given the noise just before; at least 1."""
    filters, stretch = peak.state.filters, history.stretch_at(peak.index)
    bank, first = filters.bank, stretch.start + filters.length
    smear = min(round(_SMEAR_S * bank.rate), stretch.stop - peak.index) // bank.step
    start = max(peak.index - round((1 + _OWN_RISE_S) * bank.rate), first)
    raw = filters.outputs_again(history, start, peak.index + smear * bank.step)
    level = _level(peak, raw[:, : raw.shape[1] - smear], peak.state.normaliser)
    stop = peak.index - bank.delay + bank.shape_delay - round((BEFORE_S + AFTER_S) * bank.rate)
    start = stop - round(_LEARNING_S * bank.rate)
    if level < _RINGING_FROM or start < first or not smear:
        return level
    white = filters.whitened(history, start, stop) / peak.state.variance**0.5
    outputs = peak.state.normaliser @ raw
    return min(level, max(peak.statistic / _above_ringing(peak, white, outputs, smear), 1))


def _above_ringing(peak: Peak, white: Floats, outputs: Floats, smear: int) -> float:
    """The peak's statistic over the level before it, once both are rid of any ringing.

    `outputs` end `smear` samples after the peak, and `white` ends just before the bounce.
    """
    bank = peak.state.filters.bank
    rate = bank.rate // bank.step
    taps = ringing_filter(white, round(_PREDICTOR_S * rate))
    recent = outputs[:, -round((_LEARNING_S + _OWN_RISE_S) * rate) :]
    left = np.array([np.convolve(row, taps, "valid") for row in recent])
    height = float((bank.weights @ left[:, -2 * smear :] ** 2).max())
    return height / (_OVERFIT * _level(peak, left[:, :-smear], np.eye(len(left))))


def scaled(peak: Peak, level: float) -> Peak:
    """The peak as it stands in noise of this level."""
    if level == 1:
        return peak
    return replace(
        peak,
        statistic=peak.statistic / level,
        outputs=peak.outputs / level**0.5,
        state=replace(peak.state, variance=peak.state.variance * level),
    )


def _level(peak: Peak, outputs: Floats, normaliser: Floats) -> float:
    """Of the noise in outputs that end at the peak.

    A broad spell shows best in the whole statistic. One that is confined to the peak's own
    frequencies shows best in the mixture of filters that matches the peak. The higher counts.
    """
    bank = peak.state.filters.bank
    rate, mixture = bank.rate // bank.step, bank.weights * peak.outputs
    rows = np.empty((len(outputs) + 1, len(outputs)), outputs.dtype)
    rows[:-1] = np.sqrt(bank.weights / bank.weights.sum())[:, None] * normaliser
    rows[-1] = mixture @ normaliser / (mixture @ mixture) ** 0.5
    before = rows @ outputs[:, : -round(_OWN_RISE_S * rate)]
    return max(raised_level(before[:-1], rate), raised_level(before[-1:], rate))
