"""The filters as they act on whitened strain, where they are short and need no double precision.

Each of a bank's filters is the whitening filter followed by a short one.
"""

import numpy as np

from eigenburst_kernels.arrays import Complexes, Floats

from .passes import multiply_pairs, paired, split_pairs
from .plans import Plans


class ShortFilters:
    """Runs a bank's `short_taps` by overlap-save, with transforms that stay in the cache."""

    def __init__(self, taps: Floats, plans: Plans) -> None:
        self._taps, self._plans, self.past = taps, plans, taps.shape[1] - 1
        self._sizes = [1 << (times * self.past).bit_length() for times in (2, 8)]
        self._pairs: dict[int, Complexes] = {}

    def fill(self, white: Floats, values: Floats) -> None:
        """`white` begins `past` samples before the first of `values`, whose rows come in pairs."""
        size = self._sizes[len(white) > self._sizes[0]]
        if size not in self._pairs:
            self._pairs[size] = paired((np.fft.rfft(self._taps, size) / size).astype(np.complex64))
        pairs, hop = self._pairs[size], size - self.past
        forward = self._plans.forward_rows(1, size, "f4")
        inverse = self._plans.inverse_pairs(len(pairs), size, "c8")
        source, spectrum = forward.input_array[0], forward.output_array[0]
        products, valid = inverse.input_array, inverse.output_array[:, self.past :]
        for start in range(0, values.shape[1], hop):
            piece = white[start : start + size]
            source[: len(piece)] = piece
            if len(piece) < size:
                source[len(piece) :] = 0
            forward.execute()
            multiply_pairs(spectrum, pairs, products)
            inverse.execute()
            split_pairs(valid, values[:, start : start + hop])
