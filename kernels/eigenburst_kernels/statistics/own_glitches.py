"""Make templates of a detector's own glitches, in the form of `Kernel.glitches`."""

from typing import NamedTuple

import numpy as np
from scipy import fft

from eigenburst_kernels.arrays import Floats
from eigenburst_kernels.filtering.bank import FilterBank
from eigenburst_kernels.learning.denoising import denoise
from eigenburst_kernels.learning.glitches import glitch_length

from .evidence import whitening_phase

MAX_SHAPES = 64
"""Each one costs time at every trigger."""
LEAST_SNR = 7
BOUNCE_MATCH = 0.9
"""A transient that a catalogue waveform matches this well could well be a bounce."""
_LEAST_GAIN = 0.02


class Example(NamedTuple):
    """`bounce_match` is the SNR that the best bounce finds in the data, over the shape's `snr`."""

    shape: Floats
    snr: float
    bounce_match: float


class ShapeMaker:
    """For data that were whitened by this bank, or for noise much like this bank's."""

    def __init__(self, bank: FilterBank) -> None:
        self.rate = bank.rate // bank.step
        self._length = glitch_length(self.rate)
        response = whitening_phase(bank)
        self._undo = response.conj() / np.maximum(np.abs(response) ** 2, 0.25)
        self._bounces = fft.rfft(bank.members @ bank.shapes, self._length).conj()

    def example(self, white: Floats) -> Example:
        """`white` is as in a trigger's snippet: minimum phase, with noise of unit variance."""
        spectrum = fft.rfft(np.asarray(white, dtype=float), self._length)
        shape = denoise(fft.irfft(spectrum * self._undo), self.rate)
        if not (snr := float(np.linalg.norm(shape))):
            return Example(shape, 0, 0)
        # With lags of half a sample, which halves the heights.
        bounce = 2 * np.abs(fft.irfft(self._bounces * spectrum, 2 * self._length)).max()
        centred = np.roll(shape, self._length // 2 - np.abs(shape).argmax())
        return Example(centred / snr, snr, float(bounce / snr))


def representatives(shapes: Floats) -> Floats:
    """At most `MAX_SHAPES` of these, chosen one by one so that together they best match them all.

    So a common family gets several, a rare one gets its own, and copies add nothing.
    """
    spectra = fft.rfft(shapes.astype(np.float32))
    shares = np.empty((len(shapes), len(shapes)))
    for row, spectrum in enumerate(spectra):
        matches = np.abs(fft.irfft(spectra[row:] * spectrum.conj())).max(axis=1)
        shares[row, row:] = shares[row:, row] = matches**2
    chosen: list[int] = []
    explained = np.zeros(len(shapes))
    while len(chosen) < MAX_SHAPES:
        gains = (shares - explained).clip(0).sum(axis=1)
        if gains.max() < _LEAST_GAIN:
            break
        chosen.append(int(gains.argmax()))
        explained = np.maximum(explained, shares[chosen[-1]])
    return shapes[chosen]
