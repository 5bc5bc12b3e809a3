"""Foresee the filters' outputs before all the strain that they need has come.

Each filter is the whitening filter followed by a short one, most of whose weight lies near the
bounce. Whitened noise cannot be predicted, so zeros are the best guess for what is still to come.
"""

import numpy as np
from scipy import fft

from eigenburst_kernels.arrays import Floats

from .bank import FilterBank

_MISFIT = 1e-6


def short_filters(bank: FilterBank) -> Floats | None:
    """The filters as they act on whitened strain, at one sample in the bank's `step`.

    None unless they are mixtures of the bank's `shapes`, as a catalogue's leading eigenfilters are.
    """
    shapes, length = bank.shapes[: len(bank.taps), ::-1], 2 * bank.shapes.shape[1]
    whitener, taps = bank.whitener[:: bank.step][:length], bank.taps[:, :: bank.step][:, :length]
    basis = np.array([np.convolve(shape, whitener)[:length] for shape in shapes])
    mixing = np.linalg.lstsq(basis.T, taps.T)[0].T
    fits = np.abs(mixing @ basis - taps).max() < _MISFIT * np.abs(taps).max()
    return mixing @ shapes if fits else None


class Forecast:
    """For `short_filters`, and whitened strain that is at most twice as long as they are."""

    def __init__(self, filters: Floats, step: int) -> None:
        self._filters, self._step = filters, step
        self._size = fft.next_fast_len(3 * filters.shape[1], real=True)
        self._responses = step * fft.rfft(filters, self._size)

    def outputs(self, white: Floats, start: int, stop: int) -> Floats:
        """The expected outputs [start, stop), in samples of strain from the first of `white`."""
        spectra = self._responses * fft.rfft(white, self._size)
        return fft.irfft(spectra, self._size * self._step)[:, start:stop]

    def unknown_power(self, mixing: Floats, ahead: int) -> Floats:
        """At each sample of strain after the last of the whitened data, the variance that noise
        of unit variance has yet to add to the outputs, summed over the rows of `mixing`.
        """
        totals = np.cumsum(np.square(mixing @ self._filters).sum(axis=0))
        return totals[np.minimum(np.arange(ahead) // self._step, len(totals) - 1)]
