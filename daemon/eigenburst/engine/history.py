"""The recent strain, addressed by sample index, with the stretches and gaps that make it up."""

from dataclasses import dataclass

import numpy as np
import pyfftw

from eigenburst.values.gps import Grid
from eigenburst.values.segments import Reason
from eigenburst_kernels.arrays import Floats
from eigenburst_kernels.filtering.bank import MEMORY_S

from .cleaning import LEAST_STRETCH_S
from .clock import bin_length

_ALIGNMENT = 8
"""Windows that start with an epoch are then aligned well enough for FFTW to read them in place."""


@dataclass
class Stretch:
    """Samples [start, stop): unbroken strain, or a gap if there is a `reason`."""

    start: int
    stop: int
    grid: Grid
    reason: Reason | None = None

    @property
    def is_usable(self) -> bool:
        """Shorter stretches count for nothing: within a large block, cleaning removes them."""
        return not self.reason and self.stop - self.start >= LEAST_STRETCH_S * self.grid.rate

    @property
    def filled(self) -> int:
        """The start of the first time bin at which filters are full of this stretch."""
        length = bin_length(self.grid.rate)
        return -(-(self.start + MEMORY_S * self.grid.rate) // length) * length


class History:
    """Holds the samples in one array, so that any window is a view and needs no copy."""

    def __init__(self) -> None:
        self.stretches: list[Stretch] = []
        self.head = self._origin = self._keep_from = 0
        self._samples = np.empty(0)

    def begin(self, start: int, capacity: int) -> None:
        """Forget all but the array: a new one after each gap would fragment the heap."""
        self.stretches = []
        self.head = self._keep_from = start
        self._origin = start - start % _ALIGNMENT
        if len(self._samples) != capacity:
            self._samples = pyfftw.zeros_aligned(capacity)

    def append(self, samples: Floats, grid: Grid, joined: bool) -> None:
        if self.head + len(samples) - self._origin > len(self._samples):
            origin = self._keep_from - self._keep_from % _ALIGNMENT
            kept = self.window(origin, self.head)
            self._samples[: len(kept)] = kept
            self._origin = origin
        self.window(self.head, self.head + len(samples))[:] = samples
        self._extend(Stretch(self.head, self.head + len(samples), grid), joined)

    def skip(self, stop: int, grid: Grid, reason: Reason) -> None:
        self._extend(Stretch(self.head, stop, grid, reason), joined=True)

    def forget_before(self, index: int) -> None:
        self._keep_from = max(self._keep_from, index)
        while self.stretches[0].stop < index:
            del self.stretches[0]

    def window(self, start: int, stop: int) -> Floats:
        return self._samples[start - self._origin : stop - self._origin]

    def stretch_at(self, index: int) -> Stretch:
        return next(stretch for stretch in reversed(self.stretches) if stretch.start <= index)

    def usable(self, start: int, stop: int) -> list[Floats]:
        """The usable samples in [start, stop)."""
        start = max(start, self._keep_from)
        ranges = [(max(s.start, start), min(s.stop, stop)) for s in self.stretches if not s.reason]
        return [self.window(first, last) for first, last in ranges if first < last]

    def _extend(self, stretch: Stretch, joined: bool) -> None:
        if joined and self.stretches and self.stretches[-1].reason == stretch.reason:
            self.stretches[-1].stop = stretch.stop
        else:
            self.stretches.append(stretch)
        self.head = stretch.stop
