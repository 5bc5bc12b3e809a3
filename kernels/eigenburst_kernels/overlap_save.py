"""Overlap-save filtering on FFTW plans: an exact path, and a faster one at the design rate."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from .arrays import Complexes, Floats
from .filters import FilterBank
from .interpolation import guard
from .plans import Plans

HOPS_S = (0.25, 1, 4)
"""New data in one transform: little for a live stream, and as much as stays in cache for bulk."""
_SINGLE_PRECISION_ENERGY = 1e7
"""Above this, float32 rounding from a transient would show in the quiet samples about it."""


@dataclass(frozen=True)
class Part:
    """The columns from one transform, their highest energy, and their highest √(Σ w (Δ²y)²)."""

    columns: slice
    peak: float
    bend: float


@dataclass(frozen=True)
class Outputs:
    """Filter outputs, one filter a row, at every `stride`-th sample from sample `first` on.

    They reach the filters' guard beyond both ends of what was asked for, and so does each of the
    `parts`. `energy` is Σ w y². The arrays may be overwritten by the next call.
    """

    values: Floats
    energy: Floats
    first: int
    stride: int
    parts: Sequence[Part] = ()


class OverlapSave:
    """Filters windows of strain. A window is one filter length of the past, then the new samples.

    `first` is the index of the first new sample.
    """

    def __init__(self, bank: FilterBank, plans: Plans) -> None:
        self._bank = bank
        self._plans = plans
        self._length, self._guard = bank.taps.shape[1], guard(bank.step)
        unit = 2 * bank.step
        self._sizes = [self._length + unit * int(hop * bank.rate / unit) for hop in HOPS_S]
        self._responses: dict[int, Complexes] = {}
        self._pairs: dict[int, tuple[Complexes, Complexes]] = {}
        self._weights = bank.weights.astype(np.float32)
        # Brings strain, whose square would underflow, to the middle of float32's range.
        self._scale = float(np.abs(bank.taps[0]).max())

    def exact(self, window: Floats, first: int) -> Outputs:
        """The outputs at every sample, in double precision."""
        shape = len(self._bank.taps), len(window) - self._length + 2 * self._guard
        values = self._plans.scratch("exact values", shape, np.float64)
        for start, size, part in self._parts(window):
            if size not in self._responses:
                self._responses[size] = np.array([row / size for row in self._transforms(size)])
            spectrum, inverse = self._plans.forward(part, size), self._plans.inverse(size)
            for row, response in zip(values, self._responses[size], strict=True):
                np.multiply(spectrum, response, out=inverse.input_array)
                inverse.execute()
                valid = inverse.output_array[self._length - 2 * self._guard : len(part)]
                row[start : start + len(valid)] = valid
        energy = np.einsum("k,kn,kn->n", self._bank.weights, values, values)
        return Outputs(values, energy, first - self._guard, 1)

    def fast(self, window: Floats, first: int) -> Outputs:
        """The outputs at one sample in the bank's `step`, of which `first` must be a multiple.

        Once whitened the data fit single precision, and two filters share one complex transform.
        """
        rank, step = len(self._bank.taps), self._bank.step
        if step == 1:
            return self.exact(window, first)
        count = self._columns(len(window))
        values = self._plans.scratch("values", (rank + rank % 2, count), np.float32)
        energy = self._plans.scratch("energy", (count,), np.float32)
        parts = []
        for start, size, part in self._parts(window):
            columns = slice(start // step, start // step + self._columns(len(part)))
            with np.errstate(over="ignore", invalid="ignore"):
                self._filter_pairs(part, size, values[:, columns])
                parts.append(Part(columns, *self._measure(values[:rank, columns], energy[columns])))
            if not parts[-1].peak < _SINGLE_PRECISION_ENERGY:
                return self.exact(window, first)
        return Outputs(values[:rank], energy, first - self._guard, step, parts)

    def _columns(self, window_length: int) -> int:
        return -((self._length - 2 * self._guard - window_length) // self._bank.step)

    def _parts(self, window: Floats) -> Iterator[tuple[int, int, Floats]]:
        """Overlapping parts of the window: each one's start, its transform's size, and itself."""
        size = next((size for size in self._sizes if size >= len(window)), self._sizes[-1])
        for start in range(0, len(window) - self._length, size - self._length):
            yield start, size, window[start : start + size]

    def _filter_pairs(self, part: Floats, size: int, values: Floats) -> None:
        if size not in self._pairs:
            self._pairs[size] = self._paired_responses(size)
        step = self._bank.step
        bins, inverse = size // step // 2, self._plans.inverse_pair(size // step)
        spectrum, mirrored = self._plans.scratch("spectra", (2, bins), np.complex64)
        wide = self._plans.forward(part, size)[:bins].view(np.float64)
        wide *= self._scale
        spectrum.view(np.float32)[:] = wide
        mirrored[1:] = spectrum[:0:-1]
        np.conjugate(mirrored[1:], out=mirrored[1:])
        valid = inverse.output_array[(self._length - 2 * self._guard) // step :][: values.shape[1]]
        for pair, (positive, negative) in enumerate(zip(*self._pairs[size], strict=True)):
            np.multiply(spectrum, positive, out=inverse.input_array[:bins])
            np.multiply(mirrored[1:], negative, out=inverse.input_array[1 - bins :])
            inverse.execute()
            values[2 * pair], values[2 * pair + 1] = valid.real, valid.imag

    def _measure(self, values: Floats, energy: Floats) -> tuple[float, float]:
        """Fill in the energy, and give what screening needs, while the values are
        still in cache.
        """
        work = self._plans.scratch("work", values.shape, np.float32)
        np.matmul(self._weights, np.square(values, out=work), out=energy)
        bends = np.add(values[:, 2:], values[:, :-2], out=work[:, 2:])
        bends *= 0.5
        bends -= values[:, 1:-1]
        bends *= bends
        return float(energy.max()), 2 * float((self._weights @ bends).max()) ** 0.5

    def _transforms(self, size: int) -> Iterator[Complexes]:
        """Dropping the guards advances the outputs, so those past the window's end do not wrap."""
        inner = self._bank.taps[:, self._guard : self._length - self._guard]
        return (self._plans.forward(taps, size) for taps in inner)

    def _paired_responses(self, size: int) -> tuple[Complexes, Complexes]:
        """U₀ + iU₁, U₂ + iU₃, ... at positive and at negative frequencies."""
        rank, bins = len(self._bank.taps), size // self._bank.step // 2
        responses = np.zeros((rank + rank % 2, bins), np.complex64)
        for row, transform in zip(responses, self._transforms(size), strict=False):
            row[:] = transform[:bins] * (1 / (size * self._scale))
        even, odd = responses[0::2], 1j * responses[1::2]
        return even + odd, np.ascontiguousarray((even - odd)[:, :0:-1].conj())
