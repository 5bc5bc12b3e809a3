"""Overlap-save filtering on FFTW plans, in three grades: exact, fast and rough."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from eigenburst_kernels.arrays import Complexes, Floats

from .bank import FilterBank
from .interpolation import guard
from .plans import Plans

HOPS_S = (0.25, 1, 4)
"""New data in one transform: little for a live stream, and as much as stays in cache for bulk."""
ROUGH_HOP_S = 8
ROUGH_ERROR = 0.03
"""No rough output is further than this from the exact one, in standard deviations of the noise."""
_ROUGH_RANGE = 1e4
"""Rounding the strain to float32 adds noise of under 2e-7 × its peak × the taps' norm to an
output. Up to this product that is 2e-3, so `ROUGH_ERROR` is fifteen standard deviations."""
_SINGLE_PRECISION_ENERGY = 1e7
"""Above this, what interpolation leaves of a transient would show in the quiet samples about it."""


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
    rough: bool = False


class OverlapSave:
    """Filters windows of strain. A window is one filter length of the past, then the new samples.

    `first` is the index of the first new sample. Except for `exact`, it must be a multiple of the
    bank's `step`. Each grade falls back on the one above when it would not be good enough.
    """

    def __init__(self, bank: FilterBank, plans: Plans) -> None:
        self._bank = bank
        self._plans = plans
        self._length, self._guard = bank.taps.shape[1], guard(bank.step)
        unit = 2 * bank.step
        *self._sizes, self._rough_size = (
            self._length + unit * int(hop * bank.rate / unit) for hop in (*HOPS_S, ROUGH_HOP_S)
        )
        self._responses: dict[int, list[Complexes]] = {}
        self._pairs: dict[int, tuple[Complexes, Complexes]] = {}
        self._weights = bank.weights.astype(np.float32)
        self._norm = float(np.sqrt(np.vecdot(bank.taps, bank.taps).max()))
        # Strain and its taps fit float32 as they are, though their squares would not.
        self._fits_single = 1e-10 < self._norm < 1e26

    def exact(self, window: Floats, first: int) -> Outputs:
        """The outputs at every sample, in double precision."""
        shape = len(self._bank.taps), len(window) - self._length + 2 * self._guard
        values, size = np.empty(shape), self._size(window)
        if size not in self._responses:
            self._responses[size] = [row / size for row in self._transforms(size)]
        for start, part in self._parts(window, size):
            spectrum, inverse = self._plans.forward(part, size), self._plans.inverse(size)
            for row, response in zip(values, self._responses[size], strict=True):
                np.multiply(spectrum, response, out=inverse.input_array)
                inverse.execute()
                valid = inverse.output_array[self._length - 2 * self._guard : len(part)]
                row[start : start + len(valid)] = valid
        energy = np.einsum("k,kn,kn->n", self._bank.weights, values, values)
        return Outputs(values, energy, first - self._guard, 1)

    def fast(self, window: Floats, first: int) -> Outputs:
        """The outputs at one sample in the bank's `step`, good to 1e-5.

        Two filters share one complex transform. It is in double precision: the slow swings of raw
        strain make a huge step where the window wraps, and its rounding would spread.
        """
        outputs = self._decimated(window, first, self._size(window), self._double_spectrum)
        if outputs is None:
            outputs = self.exact(window, first)
            if self._bank.step > 1:
                self._responses.clear()  # They are large, and needed only for a huge transient.
        return outputs

    def rough(self, window: Floats, first: int) -> Outputs:
        """As `fast`, but all in single precision: good for levels, and for where to look again."""
        worthwhile = len(window) > self._sizes[-1]
        outputs = worthwhile and self._decimated(
            window, first, self._rough_size, self._single_spectrum
        )
        return replace(outputs, rough=True) if outputs else self.fast(window, first)

    def whitened(self, window: Floats) -> Floats:
        """Whitened strain at the first new sample and at every `step`-th after it, for a
        short window.
        """
        size, step = self._sizes[0], self._bank.step
        inverse = self._plans.inverse(size // step)
        response = self._whitener_response
        np.multiply(
            self._plans.forward(window, size)[: len(response)], response, out=inverse.input_array
        )
        inverse.execute()
        return inverse.output_array[self._length // step : (len(window) - 1) // step + 1].copy()

    @cached_property
    def _whitener_response(self) -> Complexes:
        size = self._sizes[0]
        return self._plans.forward(self._bank.whitener, size)[: self._bins(size) + 1] / size

    def _decimated(
        self,
        window: Floats,
        first: int,
        size: int,
        transform: Callable[[Floats, int], Complexes | None],
    ) -> Outputs | None:
        rank, step = len(self._bank.taps), self._bank.step
        if step == 1 or not self._fits_single:
            return None
        if size not in self._pairs:
            self._pairs[size] = self._paired_responses(size)
        count = self._columns(len(window))
        values = self._plans.scratch("values", (rank + rank % 2, count), np.float32)
        energy = self._plans.scratch("energy", (count,), np.float32)
        parts = []
        with np.errstate(over="ignore", invalid="ignore"):
            for start, part in self._parts(window, size):
                columns = slice(start // step, start // step + self._columns(len(part)))
                if (spectrum := transform(part, size)) is None:
                    return None
                self._filter_pairs(spectrum, size, values[:, columns])
                parts.append(Part(columns, *self._measure(values[:rank, columns], energy[columns])))
                if not parts[-1].peak < _SINGLE_PRECISION_ENERGY:
                    return None
        return Outputs(values[:rank], energy, first - self._guard, step, parts)

    def _double_spectrum(self, part: Floats, size: int) -> Complexes:
        return self._plans.forward(part, size)[: self._bins(size)]

    def _single_spectrum(self, part: Floats, size: int) -> Complexes | None:
        plan = self._plans.forward_single(size)
        plan.input_array[: len(part)], plan.input_array[len(part) :] = part, 0
        if (
            not max(float(plan.input_array.max()), -float(plan.input_array.min())) * self._norm
            < _ROUGH_RANGE
        ):
            return None
        plan.execute()
        return plan.output_array[: self._bins(size)]

    def _filter_pairs(self, spectrum: Complexes, size: int, values: Floats) -> None:
        step, bins = self._bank.step, len(spectrum)
        inverse, mirrored = (
            self._plans.inverse_pair(size // step, f"c{spectrum.itemsize}"),
            spectrum[:0:-1].copy(),
        )
        np.conjugate(mirrored, out=mirrored)
        valid = inverse.output_array[(self._length - 2 * self._guard) // step :][: values.shape[1]]
        for pair, (positive, negative) in enumerate(zip(*self._pairs[size], strict=True)):
            np.multiply(spectrum, positive, out=inverse.input_array[:bins])
            np.multiply(mirrored, negative, out=inverse.input_array[1 - bins :])
            inverse.execute()
            values[2 * pair], values[2 * pair + 1] = valid.real, valid.imag

    def _measure(self, values: Floats, energy: Floats) -> tuple[float, float]:
        """Fill in the energy, and give what screening needs, while the values are in cache."""
        work = self._plans.scratch("work", values.shape, np.float32)
        np.matmul(self._weights, np.square(values, out=work), out=energy)
        bends = np.add(values[:, 2:], values[:, :-2], out=work[:, 2:])
        bends *= 0.5
        bends -= values[:, 1:-1]
        bends *= bends
        return float(energy.max()), 2 * float((self._weights @ bends).max()) ** 0.5

    def _size(self, window: Floats) -> int:
        return next((size for size in self._sizes if size >= len(window)), self._sizes[-1])

    def _bins(self, size: int) -> int:
        return size // self._bank.step // 2

    def _columns(self, window_length: int) -> int:
        return -((self._length - 2 * self._guard - window_length) // self._bank.step)

    def _parts(self, window: Floats, size: int) -> Iterator[tuple[int, Floats]]:
        """Overlapping parts of the window, each with its start."""
        for start in range(0, len(window) - self._length, size - self._length):
            yield start, window[start : start + size]

    def _transforms(self, size: int) -> Iterator[Complexes]:
        """Dropping the guards advances the outputs, so those past the window's end do not wrap."""
        inner = self._bank.taps[:, self._guard : self._length - self._guard]
        return (self._plans.forward(taps, size) for taps in inner)

    def _paired_responses(self, size: int) -> tuple[Complexes, Complexes]:
        """U₀ + iU₁, U₂ + iU₃, ... at positive and at negative frequencies."""
        rank = len(self._bank.taps)
        dtype = np.complex64 if size == self._rough_size else np.complex128
        responses = np.zeros((rank + rank % 2, self._bins(size)), dtype)
        for row, transform in zip(responses, self._transforms(size), strict=False):
            row[:] = transform[: len(row)] * (1 / size)
        even, odd = responses[0::2], 1j * responses[1::2]
        return even + odd, np.ascontiguousarray((even - odd)[:, :0:-1].conj())
