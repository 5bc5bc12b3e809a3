"""Settle a clear peak as soon as its trigger can be made, without waiting for a higher one.

A later peak within reach would belong to a bounce that is already in the strain. So the rest of
the wait is foreseen, and skipped if the transient is dying away and nothing comes near the peak.
"""

from dataclasses import replace

import numpy as np

from eigenburst.engine.history import History
from eigenburst_kernels.statistics.consistency import density

from .peaks import Peak
from .snippets import whitened_about

_MARGIN = 0.95
"""Of the peak's SNR. It allows for the next time bin's normaliser."""
_SIGMAS = 2
_LATEST_S = 0.03
_DYING, _CHANCE = 0.4, 3
"""A transient is still under way if its latest strain holds this share of the peak's energy, and
this many standard deviations more than noise would."""
_FITTING = (1 / 2, 2)
"""Beyond these variances, the filters may be about to give way to better ones."""


def settle_early(peak: Peak, reach: int, history: History) -> Peak | None:
    """The peak as it is to be published, if it will stay the highest within `reach`.

    It must be the highest until `Foresight.patience` has passed.
    """
    state, filters = peak.state, peak.state.filters
    bank, forecast, seen = filters.bank, filters.foresight.forecast, filters.foresight.patience
    if not (forecast and _FITTING[0] < state.variance < _FITTING[1]):
        return None
    white, at = whitened_about(peak, history)
    latest = white[-round(_LATEST_S * bank.rate / bank.step) :]
    power, usual = float(latest @ latest) / state.variance, density(bank) * len(latest)
    energy = float(peak.outputs @ peak.outputs)
    if power - usual > max(_DYING * energy, _CHANCE * (2 * usual) ** 0.5):
        return None
    level = state.variance * max(power / len(latest), 1)
    mixing = np.sqrt(bank.weights)[:, None] * state.normaliser
    outputs = mixing @ forecast.outputs(white, at * bank.step + seen, at * bank.step + reach + 1)
    expected = np.square(outputs).sum(axis=0)
    ahead = min(reach - (len(white) - 1 - at) * bank.step, len(expected))
    highest = np.sqrt(expected)
    highest[-ahead:] += _SIGMAS * np.sqrt(level * forecast.unknown_power(mixing, ahead))
    if not highest.max() < _MARGIN * peak.statistic**0.5:
        return None
    above = (expected >= state.threshold).nonzero()[0]
    stop = peak.index + seen + int(above[-1]) + 1 if len(above) else peak.stop
    return replace(peak, stop=stop, white=white)
