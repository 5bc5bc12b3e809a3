"""Foresee the filters' outputs before all the strain that they need has come.

Whitened noise cannot be predicted, so zeros are the best guess for what is still to come. That
guess is a good one, since most of the filters' weight lies near the bounce.
"""

import numpy as np
from scipy import fft

from eigenburst_kernels.arrays import Floats


class Forecast:
    """For a bank's `short_taps`, and whitened strain that is at most twice as long as they are."""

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
