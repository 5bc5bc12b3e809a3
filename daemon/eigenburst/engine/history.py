"""The recent strain, addressed by sample index, with the stretches and gaps that make it up."""

from dataclasses import dataclass

import pyfftw

from eigenburst_kernels.arrays import Floats

from .continuity import Grid
from .values import Reason

_ALIGNMENT = 8
"""Windows that start on a tick are then aligned well enough for FFTW to read them in place."""


@dataclass
class Piece:
    """Samples [start, stop): an unbroken stretch, or a gap if there is a `reason`."""

    start: int
    stop: int
    grid: Grid
    reason: Reason | None = None


class History:
    """Holds `capacity` samples in one array, so that any window is a view and needs no copy."""

    def __init__(self, start: int, capacity: int) -> None:
        self.pieces: list[Piece] = []
        self.head = start
        self._origin = start - start % _ALIGNMENT
        self._keep_from = start
        self._samples = pyfftw.zeros_aligned(capacity)

    def append(self, samples: Floats, grid: Grid, joined: bool) -> None:
        if self.head + len(samples) - self._origin > len(self._samples):
            origin = self._keep_from - self._keep_from % _ALIGNMENT
            kept = self.window(origin, self.head)
            self._samples[: len(kept)] = kept
            self._origin = origin
        self.window(self.head, self.head + len(samples))[:] = samples
        self._extend(Piece(self.head, self.head + len(samples), grid), joined)

    def skip(self, stop: int, grid: Grid, reason: Reason) -> None:
        self._extend(Piece(self.head, stop, grid, reason), joined=True)

    def forget_before(self, index: int) -> None:
        self._keep_from = max(self._keep_from, index)
        while self.pieces[0].stop < index:
            del self.pieces[0]

    def window(self, start: int, stop: int) -> Floats:
        return self._samples[start - self._origin : stop - self._origin]

    def piece_at(self, index: int) -> Piece:
        return next(piece for piece in reversed(self.pieces) if piece.start <= index)

    def stretches(self, start: int, stop: int) -> list[Floats]:
        """The usable samples in [start, stop)."""
        start = max(start, self._keep_from)
        ranges = [(max(p.start, start), min(p.stop, stop)) for p in self.pieces if not p.reason]
        return [self.window(first, last) for first, last in ranges if first < last]

    def _extend(self, piece: Piece, joined: bool) -> None:
        if joined and self.pieces and self.pieces[-1].reason == piece.reason:
            self.pieces[-1].stop = piece.stop
        else:
            self.pieces.append(piece)
        self.head = piece.stop
