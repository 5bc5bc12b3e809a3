"""Cut from strain what a trigger's snippet would hold of a glitch whose time is roughly known."""

import numpy as np
from scipy import fft

from eigenburst.engine.cleaning import Cleaner
from eigenburst.engine.hardware_injections import HardwareInjections
from eigenburst.io.formats.strain.collection import Collection
from eigenburst.values import gps
from eigenburst.values.reports import Trigger
from eigenburst.values.segments import Segment
from eigenburst_kernels import FilterBank
from eigenburst_kernels.arrays import Floats
from eigenburst_kernels.filtering.bank import MEMORY_S
from eigenburst_kernels.learning.denoising import denoise
from eigenburst_kernels.learning.eigenvectors import span
from eigenburst_kernels.learning.glitches import glitch_length
from eigenburst_kernels.statistics.consistency import EARLIER_S, LATER_S

NO_STRAIN = "without good strain around them"
INJECTION = "during a hardware injection"
_SIDE_S = 0.5
_SLACK_S = 0.08
"""How wrong a time may be."""
_MEDIAN_SIZE = 0.6745
"""Of a normal variable."""


class LeftOut(Exception):
    """Its text is the reason why a transient is not learnt."""


def needed(gps_ns: int) -> Segment:
    side_ns = round(_SIDE_S * gps.NS)
    return Segment(gps_ns - side_ns - MEMORY_S * gps.NS, gps_ns + side_ns)


def cut_snippet(strain: Collection, bank: FilterBank, gps_ns: int) -> Floats:
    rate, samples = bank.rate // bank.step, _samples(strain, bank.rate, gps_ns)
    white = fft.irfft(fft.rfft(samples) * fft.rfft(bank.whitener, len(samples)), len(samples))
    white = white[len(bank.whitener) :: bank.step]
    # The noise here may be louder or quieter than where the spectrum was estimated.
    share = 2 * (bank.band_hz[1] - bank.band_hz[0]) / rate
    white *= _MEDIAN_SIZE * share**0.5 / np.median(np.abs(white))
    half, slack = glitch_length(rate) // 2, round(_SLACK_S * rate)
    middle = len(white) // 2
    near = denoise(white[middle - half : middle + half], rate)[half - slack : half + slack]
    peak = middle - slack + int(np.abs(near).argmax()) if near.any() else middle
    before, length = span(rate)
    start = peak - before
    return white[start - round(EARLIER_S * rate) : start + length + round(LATER_S * rate)]


def _samples(strain: Collection, rate: int, gps_ns: int) -> Floats:
    start_ns, end_ns = needed(gps_ns)
    samples = np.full(gps.to_index(end_ns - start_ns, rate), np.nan)
    injections = HardwareInjections(None)
    for block in strain.blocks(start_ns - gps.NS // 100, end_ns + gps.NS // 100):
        injections.note(block)
        if block.rate == rate and not block.fault and (block.state is None or block.state & 1):
            first = gps.to_index(block.gps_ns - start_ns, rate)
            part = block.samples[max(-first, 0) : max(len(samples) - first, 0)]
            samples[max(first, 0) :][: len(part)] = part
    if injections.flagged(Trigger(channel=strain.channel, gps_ns=gps_ns, statistic=0, snr=0)).flags:
        raise LeftOut(INJECTION)
    if any(reason for _, reason in Cleaner().split(samples, rate)):
        raise LeftOut(NO_STRAIN)
    return samples
