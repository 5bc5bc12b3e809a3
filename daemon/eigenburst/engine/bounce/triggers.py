"""Make a trigger of a peak: its time, its FAR, and whether it looks like a bounce."""

from math import exp, log

from eigenburst.engine.history import History
from eigenburst.values.reports import Trigger
from eigenburst_kernels.statistics import consistency

from .peaks import Peak
from .snippets import snippet_of


def make_trigger(peak: Peak, history: History, channel: str) -> Trigger:
    bank, grid = peak.state.filters.bank, history.stretch_at(peak.index).grid
    log_rate = peak.state.filters.kernel.false_alarms.log_rate(peak.statistic)
    snippet, odds = snippet_of(peak, history), peak.state.filters.odds
    matches = odds.templates.match(snippet.samples)
    shift = consistency.bounce_shift(bank, matches.size, matches.bounces[:, ::2])
    log_odds, evidence = odds.weigh(matches, shift / bank.rate, peak.state.variance)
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
        consistency=consistency.inconsistency(bank, snippet.samples, matches.coordinates),
        log_odds=log_odds,
        evidence=evidence,
        kernel=bank.digest,
        flags=tuple(flag for flag, raised in flags.items() if raised),
        snippet=snippet,
    )
