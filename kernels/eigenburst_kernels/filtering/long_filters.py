"""The filters as they act on raw strain, two of them to each long complex transform."""

import numpy as np

from eigenburst_kernels.arrays import Complexes, Floats

from .bank import FilterBank
from .interpolation import guard
from .low_band import LowBand, Whitening
from .passes import multiply_pairs, paired, split_pairs
from .plans import Plans

_ROUGH_RANGE = 1e4
"""Rounding the strain to float32 adds noise of under 2e-7 × its peak × the taps' norm to an
output. Up to this product that is 2e-3, so `overlap_save.ROUGH_ERROR` is 15 times as much."""


class LongFilters:
    """Each `fill` takes a part of the strain through transforms of `size`, and says if it could.

    `values` gets the outputs at one sample in the bank's step, in rows that come in pairs.
    """

    def __init__(self, bank: FilterBank, plans: Plans) -> None:
        self._bank, self._plans = bank, plans
        self._length, self._guard = bank.taps.shape[1], guard(bank.step)
        self._band = LowBand(bank.step, plans)
        self.taps = bank.taps[:, self._guard : self._length - self._guard]
        """Dropping the guards advances the outputs, so those past the window's end do not wrap."""
        self.whitening = Whitening(bank.whitener[self._guard :], bank.step, plans)
        self._pairs: dict[tuple[int, np.dtype], Complexes] = {}
        self._norm = float(np.sqrt(np.vecdot(bank.taps, bank.taps).max()))
        self.fit_single = 1e-10 < self._norm < 1e26
        """Strain and its taps fit float32 as they are, though their squares would not."""

    def fill_in_double(self, part: Floats, size: int, values: Floats) -> bool:
        pairs = self._pairs_for(size, np.dtype(np.complex128))
        self._filter_pairs(self._band.spectrum(part, size), pairs, size, values)
        return True

    def fill_in_single(self, part: Floats, size: int, values: Floats) -> bool:
        spectrum = self._band.rough_spectrum(part, size, _ROUGH_RANGE / self._norm)
        if spectrum is not None:
            self._filter_pairs(spectrum, self._pairs_for(size, spectrum.dtype), size, values)
        return spectrum is not None

    def _pairs_for(self, size: int, dtype: np.dtype) -> Complexes:
        """Making them overwrites the latest spectrum in double precision."""
        if (size, dtype) not in self._pairs:
            self._pairs[size, dtype] = self._paired_responses(size, dtype)
        return self._pairs[size, dtype]

    def _filter_pairs(
        self, spectrum: Complexes, pairs: Complexes, size: int, values: Floats
    ) -> None:
        step = self._bank.step
        inverse = self._plans.inverse_in_place(size // step, f"c{spectrum.itemsize}")
        valid = inverse.output_array[:, (self._length - 2 * self._guard) // step :]
        for pair in range(len(pairs)):
            multiply_pairs(spectrum, pairs[pair : pair + 1], inverse.input_array)
            inverse.execute()
            split_pairs(valid, values[2 * pair : 2 * pair + 2])

    def _paired_responses(self, size: int, dtype: np.dtype) -> Complexes:
        if dtype == np.complex64 and (short := self._bank.short_taps) is not None:
            return self._products_with_whitener(short, size)
        responses = np.empty((len(self.taps), self._band.bins(size)), dtype)
        for row, taps in zip(responses, self.taps, strict=True):
            row[:] = self._band.response(taps, size)
        if self._bank.step > 1:
            responses[:, -1] = 0  # It stands for two frequencies, and the filters pass neither.
        return paired(responses)

    def _products_with_whitener(self, short: Floats, size: int) -> Complexes:
        """The same in single precision, with one long transform in place of one for each filter."""
        whitener = self.whitening.response(size).astype(np.complex64)
        pairs = np.empty(((len(short) + 1) // 2, size // self._bank.step), np.complex64)
        plan = self._plans.inverse_in_place(pairs.shape[1], "c8")
        for at, row in enumerate(pairs):
            taps, both = short[2 * at : 2 * at + 2], plan.input_array[0]
            # The inverse transform of taps that run backwards is their forward transform.
            both[:] = 0
            both[-np.arange(short.shape[1])] = np.array([1, 1j])[: len(taps)] @ taps
            plan.execute()
            multiply_pairs(whitener, plan.output_array, row[None])
        return pairs
