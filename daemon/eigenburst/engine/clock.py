"""The fixed GPS boundaries at which the engine adapts, so that block sizes change no result.

Noise levels are measured in time bins of a quarter of a second. The PSD is looked at once an
epoch, which is 64 bins.
"""

from eigenburst.values.block import EPOCH_S

BINS_PER_S = 4


def bin_length(rate: int) -> int:
    """In samples."""
    return rate // BINS_PER_S


def epoch_length(rate: int) -> int:
    """In samples."""
    return EPOCH_S * BINS_PER_S * bin_length(rate)
