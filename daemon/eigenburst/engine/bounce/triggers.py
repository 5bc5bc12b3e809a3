"""Make a trigger of a peak: its time, its FAR, and whether it looks like a bounce."""

from math import exp, log

import numpy as np

from eigenburst.engine.history import History
from eigenburst.values.reports import Snippet, Trigger
from eigenburst_kernels.filtering.bank import FilterBank
from eigenburst_kernels.learning.eigenvectors import span
from eigenburst_kernels.statistics import consistency

from .peaks import Peak


def make_trigger(peak: Peak, history: History, channel: str) -> Trigger:
    bank, grid = peak.state.filters.bank, history.stretch_at(peak.index).grid
    log_rate = peak.state.filters.kernel.false_alarms.log_rate(peak.statistic)
    snippet = _snippet(peak, history, bank)
    coordinates = consistency.shape_coordinates(bank, snippet.samples)
    shift = consistency.bounce_shift(bank, coordinates)
    log_odds, evidence = peak.state.filters.odds.weigh(
        snippet.samples, coordinates, shift / bank.rate, peak.state.variance
    )
    flags = {"glitch": log_odds < 0, "kernel_mismatch": peak.state.mismatch}
    bounce = peak.index + shift
    energy = float(peak.outputs @ peak.outputs)
    return Trigger(
        channel=channel,
        gps_ns=grid.to_ns(bounce - bank.delay),
        statistic=peak.statistic,
        threshold=peak.state.threshold,
        snr=energy**0.5,
        amplitudes=tuple(peak.outputs.tolist()),
        far_hz=exp(log_rate),
        log10_far_hz=log_rate / log(10),
        start_ns=grid.to_ns(min(peak.start, bounce) - bank.delay),
        end_ns=grid.to_ns(max(peak.stop, bounce + 1) - bank.delay),
        frequency_hz=float(peak.outputs @ bank.frequency_form @ peak.outputs / energy),
        consistency=consistency.inconsistency(bank, snippet.samples, coordinates),
        log_odds=log_odds,
        evidence=evidence,
        kernel=bank.digest,
        flags=tuple(flag for flag, raised in flags.items() if raised),
        snippet=snippet,
    )


def _snippet(peak: Peak, history: History, bank: FilterBank) -> Snippet:
    """The whitened data about a peak, with zeros for whatever lies beyond its stretch."""
    stretch, rate = history.stretch_at(peak.index), bank.rate // bank.step
    before, length = span(rate)
    later = round(consistency.LATER_S * rate)
    earlier = round(consistency.EARLIER_S * rate) + length - 1
    bounce = peak.index - bank.delay
    anchor = bounce + bank.shape_delay
    first = -min(earlier, (anchor - stretch.start - len(bank.whitener)) // bank.step)
    last = min(later, (stretch.stop - 1 - anchor) // bank.step)
    start, stop = (anchor + offset * bank.step for offset in (first, last))
    samples = np.zeros(earlier + 1 + later)
    samples[earlier + first : earlier + last + 1] = peak.state.filters.whitened(
        history, start, stop + 1
    )
    samples /= peak.state.variance**0.5
    lead = earlier - length + 1 + before
    return Snippet(stretch.grid.to_ns(bounce - lead * bank.step), rate, samples)
