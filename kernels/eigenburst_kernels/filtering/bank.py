"""A bank of filters that run on raw strain, and the weights of their outputs."""

import hashlib
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft

from eigenburst_kernels.arrays import Floats, coercion

MEMORY_S = 2
"""The length of every filter."""
_MISFIT = 1e-11


@dataclass(frozen=True, eq=False, kw_only=True)
class FilterBank:
    """Filters U₀, U₁, ... whose outputs, in the noise they were made for, are orthonormal.

    Attributes
    ----------
    taps
        One filter a row, in convolution order: y[k, n] = Σⱼ taps[k, j] x[n − j]. The paper's
        u is a row reversed.
    weights
        The statistic is Σₖ weights[k] y[k, n]².
    eigenvalues
        All the eigenvalues γ of the catalogue in this noise, falling.
    delay
        Samples from a bounce to the peak of the statistic.
    lag_covariance
        E[y[n + 1] y[n]ᵗ] in noise. It sets how often the statistic crosses a threshold.
    frequency_form
        F such that yᵗFy / yᵗy is the central frequency, in Hz, of what the filters saw.
    whitener, shapes, shape_delay, step
        For the consistency test: taps that only whiten, and the leading eigenvectors, at one
        sample in `step`. In whitened data these end `shape_delay` samples after the bounce.
    members, troughs
        For timing: each catalogue waveform as a unit vector in `shapes`, and how many of those
        samples after the typical bounce its own trough lies.
    """

    rate: int
    taps: Floats
    weights: Floats
    eigenvalues: Floats
    delay: int
    band_hz: tuple[float, float]
    lag_covariance: Floats
    frequency_form: Floats
    whitener: Floats
    shapes: Floats
    shape_delay: int
    step: int
    members: Floats
    troughs: Floats

    @cached_property
    def digest(self) -> str:
        """A short fingerprint of the filters and weights."""
        content = hashlib.sha256(np.ascontiguousarray(self.taps, "<f8").data)
        content.update(np.ascontiguousarray(self.weights, "<f8").data)
        return content.hexdigest()[:16]

    @cached_property
    def short_taps(self) -> Floats | None:
        """The filters as they act on whitened strain, at one sample in `step`.

        None unless they are mixtures of the `shapes`, as a catalogue's leading eigenfilters are.
        """
        shapes, head = self.shapes[: len(self.taps), ::-1], 2 * self.shapes.shape[1]
        whitener, taps = self.whitener[:: self.step], self.taps[:, :: self.step]
        basis = np.array([np.convolve(shape, whitener[:head])[:head] for shape in shapes])
        short = np.linalg.lstsq(basis.T, taps[:, :head].T)[0].T @ shapes
        made = fft.irfft(fft.rfft(short, len(whitener)) * fft.rfft(whitener), len(whitener))
        return short if np.abs(made - taps).max() < _MISFIT * np.abs(taps).max() else None

    def statistic(self, strain: ArrayLike) -> Floats:
        """The statistic at each sample that has a full filter length of strain behind it.

        Element i peaks for a bounce at sample ``i + taps.shape[1] - 1 - delay``.
        """
        coercion.rate_of(strain, self.rate)
        strain = coercion.strain(strain)
        size = fft.next_fast_len(len(strain), real=True)
        spectrum = fft.rfft(strain, size)
        outputs = fft.irfft(spectrum * fft.rfft(self.taps, size), size)
        return self.weights @ outputs[:, self.taps.shape[1] - 1 : len(strain)] ** 2
