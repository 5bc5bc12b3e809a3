"""Does a transient look like a bounce?"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from .arrays import Floats
from .filters import FilterBank

EARLIER_S = 0.04
LATER_S = 0.014
"""The whitened data reach this far before and after the span of the eigenvectors."""


def whitened(bank: FilterBank, strain: Floats) -> Floats:
    """Whitened strain at one sample in `bank.step`, ending with the last sample of `strain`.

    The first filter length of `strain` only fills the whitening filter.
    """
    size = fft.next_fast_len(len(strain), real=True)
    white = fft.irfft(fft.rfft(strain, size) * fft.rfft(bank.whitener, size), size)
    return white[len(strain) - 1 : len(bank.whitener) - 1 : -bank.step][::-1].copy()


GLITCH_LEVEL = 1


def inconsistency(bank, white):
    return 0.0
