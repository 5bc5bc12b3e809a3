"""The minimum-phase whitening filter: the streaming form of the paper's Cholesky factor."""

import numpy as np
from scipy import fft

from eigenburst_kernels.arrays import Floats
from eigenburst_kernels.windows import taper

from .spectrum import Spectrum

_GRID_S = 8
_LINE_WIDTH_HZ = 0.125
_DYNAMIC_RANGE = 1e-7


def minimum_phase(gain: Floats) -> Floats:
    """The causal filter of least delay whose gain, from 0 to half the rate, is `gain`."""
    cepstrum = fft.irfft(np.log(gain))
    middle = len(cepstrum) // 2
    cepstrum[1:middle] *= 2
    cepstrum[middle + 1 :] = 0
    return fft.irfft(np.exp(fft.rfft(cepstrum)))


def whitening_filter(
    spectrum: Spectrum, rate: int, band_hz: tuple[float, float], length: int
) -> Floats:
    """Causal taps that turn this noise white inside the band, and remove it outside.

    In the band, the output has the density of white noise of unit variance at `rate`.
    """
    frequency = np.arange(_GRID_S * rate // 2 + 1) / _GRID_S
    psd = _widen_lines(spectrum.binned(1 / _GRID_S, len(frequency)))
    # Data are often filtered away outside the band; whitening must not bring that back.
    low, high = (round(edge * _GRID_S) for edge in band_hz)
    psd[:low] = np.maximum(psd[:low], np.median(psd[low : low + low // 8 + 1]))
    psd[high:] = np.maximum(psd[high:], np.median(psd[high - high // 16 : high]))
    gain = band_gain(frequency, band_hz) * np.sqrt(2 / (rate * psd))
    taps = minimum_phase(np.hypot(gain, _DYNAMIC_RANGE * gain.max()))
    return taps[:length] * taper(length, 0, length)


def _widen_lines(psd: Floats) -> Floats:
    """A finite filter cannot cut a notch much narrower than the inverse of its length.

    Wider notches than this cost signal, and narrower ones let the lines leak through.
    """
    width = _LINE_WIDTH_HZ * _GRID_S
    bell = np.exp(-0.5 * (np.arange(-3 * width, 3 * width + 1) / width) ** 2)
    return np.convolve(np.pad(psd, len(bell) // 2, mode="edge"), bell / bell.sum(), mode="valid")


def band_gain(frequency: Floats, band_hz: tuple[float, float]) -> Floats:
    """Butterworth edges: of order 8 below the band and 16 above."""
    above_low = (frequency / band_hz[0]) ** 16
    return np.sqrt(above_low / (1 + above_low) / (1 + (frequency / band_hz[1]) ** 32))
