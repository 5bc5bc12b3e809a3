"""Make a trigger of a peak: its time, its track, and whether it looks like a supernova."""

from math import exp, log

import numpy as np

from eigenburst.values import gps
from eigenburst.values.reports import Snippet, Trigger
from eigenburst_kernels import SpectrogramKernel
from eigenburst_kernels.spectrogram.far import REACH
from eigenburst_kernels.spectrogram.pixels import BEFORE, FRAMES, inverse_transform, power_of

from .peaks import Peak

_ENERGY_WITHIN = (0.02, 0.95)
_TRACK_STEP = 4
_SNIPPET_LEAD = 16
"""Frames that a snippet has before the bounce."""


def make_trigger(
    peak: Peak,
    kernel: SpectrogramKernel,
    threshold: float,
    channel: str,
    grid: gps.Grid,
    mismatch: bool,
) -> Trigger:
    bank, power = kernel.bank, power_of(peak.pixels)

    def time_ns(frames_after: int) -> int:
        return grid.to_ns((peak.frame + frames_after) * bank.hop * bank.step - bank.delay)

    best = bank.significance.of(np.tensordot(bank.weights, peak.excess[:FRAMES], 2)).argmax()
    shares, weights = bank.shares[best], bank.weights[best]
    energy = np.sum(weights * (power[REACH:-REACH] - 1)) / np.sum(weights * shares)
    first, last = np.searchsorted(shares.sum(axis=1).cumsum(), _ENERGY_WITHIN).tolist()
    ridge_hz = bank.frequencies_hz[shares.argmax(axis=1)]
    log_odds, artefact = kernel.odds.weigh(power, REACH)
    flags = {"glitch": log_odds < 0, artefact: log_odds < 0, "kernel_mismatch": mismatch}
    log_rate = kernel.false_alarms.log_rate(peak.statistic)
    shown = np.nan_to_num(peak.pixels[REACH + BEFORE - _SNIPPET_LEAD : REACH + FRAMES + 1])
    return Trigger(
        id=f"{channel}@{time_ns(0)}-{kernel.search}",
        channel=channel,
        search=kernel.search,
        gps_ns=time_ns(0),
        statistic=peak.statistic,
        threshold=threshold,
        snr=float(np.sqrt(max(energy, 0))),
        far_hz=exp(log_rate),
        log10_far_hz=log_rate / log(10),
        start_ns=time_ns(0),
        end_ns=time_ns(max(last - BEFORE, 0) + 1),
        frequency_hz=float(shares.sum(axis=0) @ bank.frequencies_hz),
        track=tuple(
            ((frame - BEFORE) / bank.frame_rate, float(ridge_hz[frame]))
            for frame in range(max(first, BEFORE), last + 1, _TRACK_STEP)
        ),
        consistency=exp(min(-log_odds, 50)),
        log_odds=log_odds,
        kernel=bank.digest,
        flags=tuple(flag for flag, raised in flags.items() if raised),
        snippet=Snippet(time_ns(-_SNIPPET_LEAD), bank.rate // bank.step, inverse_transform(shown)),
    )
