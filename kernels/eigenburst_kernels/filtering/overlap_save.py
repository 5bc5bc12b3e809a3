"""Overlap-save filtering on FFTW plans, in three grades: exact, fast and rough."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from eigenburst_kernels.arrays import Complexes, Floats

from .bank import FilterBank
from .interpolation import guard
from .long_filters import LongFilters
from .passes import measure_energy
from .plans import Plans
from .short_filters import ShortFilters

HOPS_S = (0.25, 1.5, 4)
"""New data in one transform: little for a live stream, and as much as stays in cache for bulk."""
ROUGH_HOP_S = 8
ROUGH_ERROR = 0.03
"""No rough output is further than this from the exact one, in standard deviations of the noise."""
_SINGLE_PRECISION_ENERGY = 1e7
"""Above this, what interpolation leaves of a transient would show in the quiet samples about it."""


@dataclass(frozen=True)
class Outputs:
    """Filter outputs, one filter a row, at every `stride`-th sample from sample `first` on.

    They reach the filters' guard beyond both ends of what was asked for.

    Attributes
    ----------
    energy, bends
        Σ w y², and with a stride above 1, √(Σ w (Δ²y)²). The next call may overwrite them.
    peak, sharpest
        With such a stride, the highest of each.
    white
        The whitened strain, where that comes free.
    """

    values: Floats
    energy: Floats
    first: int
    stride: int
    bends: Floats = field(default_factory=lambda: np.zeros(0))
    peak: float = 0
    sharpest: float = 0
    rough: bool = False
    white: Floats | None = None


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
        self._long = LongFilters(bank, plans)
        self._weights = bank.weights.astype(np.float32)

    def exact(self, window: Floats, first: int) -> Outputs:
        """The outputs at every sample, in double precision."""
        shape = len(self._bank.taps), len(window) - self._length + 2 * self._guard
        values, size = np.empty(shape), self._size(window)
        if size not in self._responses:
            self._responses[size] = [self._plans.forward(u, size) / size for u in self._long.taps]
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

        The long transforms are in double precision: the slow swings of raw strain make a huge step
        where the window wraps, and its rounding would spread. Where the bank allows it, they only
        whiten, and short filters do the rest.
        """
        outputs = None
        if self._short:
            size = self._rough_size if len(window) > self._sizes[-1] else self._size(window)
            outputs = self._decimated(window, first, size, self._fill_by_whitening, white=True)
        elif self._bank.step > 1:
            outputs = self._decimated(window, first, self._size(window), self._long.fill_in_double)
        if outputs is None:
            outputs = self.exact(window, first)
            if self._short or self._bank.step > 1:
                self._responses.clear()  # They are large, and needed only for a huge transient.
        return outputs

    def rough(self, window: Floats, first: int) -> Outputs:
        """As `fast`, but all in single precision: good for levels, and for where to look again."""
        worthwhile = len(window) > self._sizes[-1]
        outputs = worthwhile and self._decimated(
            window, first, self._rough_size, self._long.fill_in_single
        )
        return replace(outputs, rough=True) if outputs else self.fast(window, first)

    def whitened(self, window: Floats) -> Floats:
        """Whitened strain at every `step`-th sample of a short window, from the first new one on.

        It runs on past the window's end by the filters' guard.
        """
        step, first = self._bank.step, self._length - self._guard
        white = self._long.whitening.apply(window, self._sizes[0])
        return white[first // step : (len(window) - 1) // step + 1].copy()

    @cached_property
    def _short(self) -> ShortFilters | None:
        taps = self._bank.short_taps
        return None if taps is None else ShortFilters(taps, self._plans)

    def _decimated(
        self,
        window: Floats,
        first: int,
        size: int,
        fill: Callable[[Floats, int, Floats], bool],
        white: bool = False,
    ) -> Outputs | None:
        """`fill` is given rows for the filters in pairs, and with `white` one more."""
        rank, step = len(self._bank.taps), self._bank.step
        if not self._long.fit_single:
            return None
        shape = rank + rank % 2 + white, self._columns(len(window))
        values = np.empty(shape, np.float32)
        energy, bends = self._plans.scratch("measures", (2, shape[1]), np.float32)
        peak = sharpest = bends[0] = bends[-1] = 0.0
        with np.errstate(over="ignore", invalid="ignore"):
            for start, part in self._parts(window, size):
                at = slice(start // step, start // step + self._columns(len(part)))
                if not fill(part, size, values[:, at]):
                    return None
                highest = measure_energy(values[:rank, at], self._weights, energy[at], bends[at])
                if not highest[0] < _SINGLE_PRECISION_ENERGY:
                    return None
                peak, sharpest = max(peak, highest[0]), max(sharpest, highest[1])
        whitened, first = values[-1] if white else None, first - self._guard
        return Outputs(values[:rank], energy, first, step, bends, peak, sharpest, white=whitened)

    def _fill_by_whitening(self, part: Floats, size: int, values: Floats) -> bool:
        assert self._short
        first, past = (self._length - 2 * self._guard) // self._bank.step, self._short.past
        whole = self._long.whitening.apply(part, size)
        white = whole[first - past : first + values.shape[1]].astype(np.float32)
        if not float(white @ white) < _SINGLE_PRECISION_ENERGY:
            return False
        self._short.fill(white, values[:-1])
        values[-1] = white[past:]
        return True

    def _size(self, window: Floats) -> int:
        return next((size for size in self._sizes if size >= len(window)), self._sizes[-1])

    def _columns(self, window_length: int) -> int:
        return -((self._length - 2 * self._guard - window_length) // self._bank.step)

    def _parts(self, window: Floats, size: int) -> Iterator[tuple[int, Floats]]:
        """Overlapping parts of the window, each with its start."""
        for start in range(0, len(window) - self._length, size - self._length):
            yield start, window[start : start + size]
