"""Put blocks in their place in time, and turn away those that have none.

A block that does not carry the stream on is held until the next one vouches for it, so one bad
time stamp costs that block alone. The wait is free: after a jump the filters must refill anyway.
"""

from collections import Counter, deque
from dataclasses import dataclass
from math import isclose

from eigenburst_kernels.arrays import Floats
from eigenburst_kernels.filtering.bank import MEMORY_S

from . import gps
from .block import Block
from .gps import Grid

DROP_REASONS = ("repeat", "late", "stray")
_LATE_NS = 10 * gps.NS
"""Unseen data less old than this are late; older data mean that the stream has moved back."""


@dataclass(frozen=True)
class Placed:
    """Samples from index `start` on. Unless `joined`, they do not carry on from the last ones."""

    grid: Grid
    start: int
    samples: Floats
    source: Block
    joined: bool


class Continuity:
    def __init__(self) -> None:
        self.dropped: Counter[str] = Counter()
        self._grid: Grid | None = None
        self._next = 0
        self._last_sample = 0.0
        self._seam_is_sound = True
        self._held: Block | None = None
        self._seen: deque[list[int]] = deque(maxlen=256)

    def admit(self, block: Block) -> list[Placed]:
        """The data that can be used, now that `block` has come."""
        placed = self._settle_held(block)
        if (continued := self._continue(block)) is not None:
            return placed + continued
        if self._grid is None and len(block.samples) > MEMORY_S * block.rate:
            return [self._jump_to(block)]
        middle_ns = (block.gps_ns + block.end_ns) // 2
        if any(start <= block.gps_ns and middle_ns < end for start, end in self._seen):
            self.dropped["repeat"] += 1
        elif -_LATE_NS < self._lead_ns(block) < 0:
            self.dropped["late"] += 1
        else:
            self._held = block
        return placed

    def flush(self) -> list[Placed]:
        """The held block, since no other will come to vouch for it."""
        held, self._held = self._held, None
        return [self._jump_to(held)] if held else []

    def _settle_held(self, block: Block) -> list[Placed]:
        if self._held is None:
            return []
        distance = gps.to_index(block.gps_ns - self._held.end_ns, self._held.rate)
        follows = distance == 0 or (
            self._lead_ns(self._held) >= 0 and block.end_ns > self._held.end_ns
        )
        if follows:
            return self.flush()
        self.dropped["repeat" if block.gps_ns == self._held.gps_ns else "stray"] += 1
        self._held = None
        return []

    def _continue(self, block: Block) -> list[Placed] | None:
        """Take what is new in a block that reaches the head of the stream; None if it does not."""
        if self._grid is None or block.rate != self._grid.rate:
            return None
        overlap = self._next - self._grid.to_index(block.gps_ns)
        if not 0 <= overlap <= len(block.samples):
            return None
        # An overlap with other values means that the clock slipped: the data do not join up.
        if overlap and not isclose(block.samples[overlap - 1], self._last_sample, rel_tol=1e-6):
            self._seam_is_sound = False
        if overlap == len(block.samples):
            self.dropped["repeat"] += 1
            return []
        return [self._place(self._grid, block, overlap)]

    def _jump_to(self, block: Block) -> Placed:
        self._grid = Grid.at(block.gps_ns, block.rate)
        self._next = self._grid.to_index(block.gps_ns)
        self._seam_is_sound = False
        self._seen.append([block.gps_ns, block.gps_ns])
        return self._place(self._grid, block, 0)

    def _place(self, grid: Grid, block: Block, skip: int) -> Placed:
        placed = Placed(grid, self._next, block.samples[skip:], block, self._seam_is_sound)
        self._next += len(placed.samples)
        self._last_sample = float(placed.samples[-1])
        self._seam_is_sound = True
        self._seen[-1][1] = grid.to_ns(self._next)
        return placed

    def _lead_ns(self, block: Block) -> int:
        """How far a block starts after the head of the stream, with half a sample's grace."""
        head_ns = self._seen[-1][1] if self._seen else 0
        return block.gps_ns - head_ns + gps.NS // (2 * block.rate)
