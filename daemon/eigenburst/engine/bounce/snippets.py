"""The whitened strain about a peak."""

import numpy as np

from eigenburst.engine.history import History
from eigenburst.values.reports import Snippet
from eigenburst_kernels.arrays import Floats
from eigenburst_kernels.learning.eigenvectors import span
from eigenburst_kernels.statistics.consistency import EARLIER_S, LATER_S

from .peaks import Peak


def whitened_about(peak: Peak, history: History) -> tuple[Floats, int]:
    """With zeros for whatever lies beyond its stretch, and the index at which the shapes end."""
    filters, stretch = peak.state.filters, history.stretch_at(peak.index)
    bank, rate = filters.bank, filters.bank.rate // filters.bank.step
    later, earlier = round(LATER_S * rate), round(EARLIER_S * rate) + span(rate)[1] - 1
    if peak.white is not None:
        return peak.white, earlier
    anchor = peak.index - bank.delay + bank.shape_delay
    first = -min(earlier, (anchor - stretch.start - len(bank.whitener)) // bank.step)
    last = min(later, (stretch.stop + filters.guard - 1 - anchor) // bank.step)
    start, stop = (anchor + offset * bank.step for offset in (first, last))
    samples = np.zeros(earlier + 1 + later)
    samples[earlier + first : earlier + last + 1] = filters.whitened(history, start, stop + 1)
    return samples, earlier


def snippet_of(peak: Peak, history: History) -> Snippet:
    bank, (samples, at) = peak.state.filters.bank, whitened_about(peak, history)
    rate = bank.rate // bank.step
    before, length = span(rate)
    start = peak.index - bank.delay - (at - length + 1 + before) * bank.step
    start_ns = history.stretch_at(peak.index).grid.to_ns(start)
    return Snippet(start_ns, rate, samples / peak.state.variance**0.5)
