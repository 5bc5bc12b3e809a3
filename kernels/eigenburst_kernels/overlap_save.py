"""Overlap-save filtering on FFTW plans: an exact path, and a faster one at half the rate."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pyfftw
from scipy import fft

from .arrays import Complexes, Floats
from .filters import GUARD, FilterBank

MAX_HOP_S = 16
_HOPS_S = (0.25, 1, 4, MAX_HOP_S)
_SINGLE_PRECISION_ENERGY = 1e7
"""Above this, float32 rounding from a transient would show in the quiet samples about it."""


@dataclass(frozen=True)
class Outputs:
    """Filter outputs, one filter a row, at every `stride`-th sample from sample `first` on.

    They reach `GUARD` samples beyond both ends of what was asked for. `energy` is Σ w y².
    The arrays may be overwritten by the next call.
    """

    values: Floats
    energy: Floats
    first: int
    stride: int


class Plans:
    """FFTW plans and their buffers, made when first needed. One thread may use them at a time."""

    def __init__(self) -> None:
        self._plans: dict[tuple[str, int], pyfftw.FFTW] = {}

    def forward(self, window: Floats, size: int) -> Complexes:
        """The transform of `window`, padded with zeros, in double precision."""
        plan = self._plan("forward", size, (size, "f8"), (size // 2 + 1, "c16"))
        plan.input_array[: len(window)] = window
        plan.input_array[len(window) :] = 0
        plan.execute()
        return plan.output_array

    def inverse(self, size: int) -> pyfftw.FFTW:
        """Complex to real, in double precision. It destroys its input."""
        return self._plan("inverse", size, (size // 2 + 1, "c16"), (size, "f8"))

    def inverse_pair(self, size: int) -> pyfftw.FFTW:
        """Complex to complex, in single precision. It keeps its input, which starts as zeros."""
        return self._plan("pair", size, (size, "c8"), (size, "c8"))

    def _plan(self, kind: str, size: int, *arrays: tuple[int, str]) -> pyfftw.FFTW:
        if (kind, size) not in self._plans:
            source, result = (pyfftw.zeros_aligned(*array) for array in arrays)
            direction = "FFTW_FORWARD" if kind == "forward" else "FFTW_BACKWARD"
            self._plans[kind, size] = pyfftw.FFTW(
                source, result, direction=direction, flags=["FFTW_ESTIMATE"]
            )
        return self._plans[kind, size]


class OverlapSave:
    """Filters windows of strain. A window is one filter length of the past, then the new samples.

    `first` is the index of the first new sample; it must be a multiple of `stride`.
    """

    def __init__(self, bank: FilterBank, plans: Plans) -> None:
        self._bank = bank
        self._plans = plans
        self._length = bank.taps.shape[1]
        self._sizes = [self._length + int(hop * bank.rate) for hop in _HOPS_S]
        self._responses: dict[int, Complexes] = {}
        self._pairs: dict[int, tuple[Complexes, Complexes]] = {}
        self.stride = 2 if bank.step >= 4 and bank.rate % 16 == 0 else 1

    def exact(self, window: Floats, first: int) -> Outputs:
        """The outputs at every sample, in double precision."""
        size = self._size(window)
        spectrum = self._plans.forward(window, size)
        inverse = self._plans.inverse(size)
        wanted = slice(self._length - 2 * GUARD, len(window))
        values = np.empty((len(self._bank.taps), wanted.stop - wanted.start))
        if size not in self._responses:
            self._responses[size] = self._response(size)
        for row, response in zip(values, self._responses[size], strict=True):
            np.multiply(spectrum, response, out=inverse.input_array)
            inverse.execute()
            row[:] = inverse.output_array[wanted]
        return Outputs(values, self._bank.weights @ values**2, first - GUARD, 1)

    def fast(self, window: Floats, first: int) -> Outputs:
        """The outputs at every `stride`-th sample.

        The filters pass nothing above an eighth of the rate, so half the samples hold all there
        is. Once whitened the data fit single precision, and two filters share one transform.
        """
        if self.stride == 1:
            return self.exact(window, first)
        size = self._size(window)
        if size not in self._pairs:
            self._pairs[size] = self._paired_responses(size)
        bins = size // 8
        spectrum = (self._plans.forward(window, size)[:bins] * self._scale).astype(np.complex64)
        mirrored = spectrum[:0:-1].conj()
        inverse = self._plans.inverse_pair(size // 2)
        wanted = slice(self._length // 2 - GUARD, (len(window) + 1) // 2)
        values = np.empty((2 * len(self._pairs[size][0]), wanted.stop - wanted.start), np.float32)
        for pair, (positive, negative) in enumerate(zip(*self._pairs[size], strict=True)):
            np.multiply(spectrum, positive, out=inverse.input_array[:bins])
            np.multiply(mirrored, negative, out=inverse.input_array[1 - bins :])
            inverse.execute()
            values[2 * pair] = inverse.output_array[wanted].real
            values[2 * pair + 1] = inverse.output_array[wanted].imag
        values = values[: len(self._bank.taps)]
        energy = self._bank.weights.astype(np.float32) @ np.square(values)
        if not energy.max() < _SINGLE_PRECISION_ENERGY:
            return self.exact(window, first)
        return Outputs(values, energy, first - GUARD, 2)

    @cached_property
    def _scale(self) -> float:
        """Brings strain, whose square would underflow, to the middle of float32's range."""
        return float(np.abs(self._bank.taps).max())

    def _size(self, window: Floats) -> int:
        return next(size for size in self._sizes if size >= len(window))

    def _response(self, size: int) -> Complexes:
        """Dropping the guards advances the outputs, so those past the window's end do not wrap."""
        return fft.rfft(self._bank.taps[:, GUARD:-GUARD], size) / size

    def _paired_responses(self, size: int) -> tuple[Complexes, Complexes]:
        """U₀ + iU₁, U₂ + iU₃, ... at positive and at negative frequencies."""
        rank = len(self._bank.taps)
        responses = np.zeros((rank + rank % 2, size // 8), np.complex64)
        for row, taps in zip(responses, self._bank.taps, strict=False):
            row[:] = self._plans.forward(taps[GUARD:-GUARD], size)[: size // 8] / (
                size * self._scale
            )
        even, odd = responses[0::2], 1j * responses[1::2]
        return even + odd, (even - odd)[:, :0:-1].conj()
