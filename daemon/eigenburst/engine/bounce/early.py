"""Settle a clear peak as soon as its trigger can be made, without waiting for a higher one.

A later peak within reach would belong to a bounce that is already in the strain. So the rest of
the wait is foreseen, and skipped if nothing in it comes near the peak.
"""

from dataclasses import replace

import numpy as np

from eigenburst.engine.history import History

from .peaks import Peak
from .snippets import whitened_about

_MARGIN = 0.95
"""Of the peak's SNR. It allows for the next time bin's normaliser."""
_SIGMAS = 2
_LATEST_S = 0.01
"""The strain to come is taken to be as loud as this much before it, if that is above the noise."""


def settle_early(peak: Peak, reach: int, history: History) -> Peak | None:
    """The peak as it is to be published, if it will stay the highest within `reach`.

    It must be the highest until the filters' `patience` has passed.
    """
    state, filters = peak.state, peak.state.filters
    bank, forecast, seen = filters.bank, filters.forecast, filters.patience
    if not forecast:
        return None
    white, at = whitened_about(peak, history)
    mixing = np.sqrt(bank.weights)[:, None] * state.normaliser
    outputs = mixing @ forecast.outputs(white, at * bank.step + seen, at * bank.step + reach + 1)
    expected = np.square(outputs).sum(axis=0)
    latest = white[-round(_LATEST_S * bank.rate / bank.step) :]
    level = max(float(latest @ latest) / len(latest), state.variance)
    ahead = min(reach - (len(white) - 1 - at) * bank.step, len(expected))
    highest = np.sqrt(expected)
    highest[-ahead:] += _SIGMAS * np.sqrt(level * forecast.unknown_power(mixing, ahead))
    if not highest.max() < _MARGIN * peak.statistic**0.5:
        return None
    above = (expected >= state.threshold).nonzero()[0]
    stop = peak.index + seen + int(above[-1]) + 1 if len(above) else peak.stop
    return replace(peak, stop=stop, white=white)
