"""The first stage: put blocks in order, and split them into usable strain and gaps."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from eigenburst.values.block import Block
from eigenburst.values.continuity import Continuity, Placed
from eigenburst.values.gps import Grid
from eigenburst.values.segments import Reason
from eigenburst_kernels.arrays import Floats
from eigenburst_kernels.learning.recipe import MAX_RATE, MIN_RATE

from .cleaning import Cleaner


@dataclass(frozen=True)
class Strain:
    """Usable samples from index `start` on. If `joined`, they carry on from the last ones."""

    channel: str
    grid: Grid
    start: int
    samples: Floats
    joined: bool


@dataclass(frozen=True)
class Gap:
    """Nothing can be used from the end of what came before, up to index `stop`."""

    grid: Grid
    stop: int
    reason: Reason


@dataclass(frozen=True)
class Start:
    """The stream begins at this time, or has moved back to it."""

    time_ns: int


Validated = Strain | Gap | Start | str
"""A string is a notice for the log."""


class Validator:
    """`kernel_rate` is the only rate that is accepted; with None, any that can be trained on."""

    def __init__(self, state_mask: int, kernel_rate: int | None) -> None:
        self.state_mask = state_mask
        self.kernel_rate = kernel_rate
        self.fault: Reason | None = None
        """Why the latest samples could not be used, if they could not."""
        self._continuity = Continuity()
        self._cleaner = Cleaner()
        self._refused_rate = 0
        self.head_ns: int | None = None
        """The end of the latest block that was passed on."""

    @property
    def dropped(self) -> Counter[str]:
        """Blocks turned away, by reason."""
        return self._continuity.dropped

    def admit(self, block: Block, jump_reason: Reason) -> Iterator[Validated]:
        """What can be said now that `block` has come. A jump in time is a gap of `jump_reason`."""
        for placed in self._continuity.admit(block) if len(block.samples) else ():
            yield from self._split(placed, jump_reason)

    def flush(self, jump_reason: Reason) -> Iterator[Validated]:
        """The same for a block that was held back, since no other will come to vouch for it."""
        for placed in self._continuity.flush():
            yield from self._split(placed, jump_reason)

    def _split(self, placed: Placed, jump_reason: Reason) -> Iterator[Validated]:
        grid, start = placed.grid, placed.start
        if not placed.joined:
            is_start = self.head_ns is None or grid.to_ns(start) < self.head_ns
            yield Start(grid.to_ns(start)) if is_start else Gap(grid, start, jump_reason)
        self.head_ns = grid.to_ns(start + len(placed.samples))
        refusal = self._refusal(placed.source)
        samples = (
            placed.samples if refusal else np.require(placed.samples, np.float64, ["C", "A", "E"])
        )
        if refusal == Reason.WRONG_RATE and grid.rate != self._refused_rate:
            yield self._wrong_rate(grid.rate)
        if not placed.source.fault:
            self._refused_rate = grid.rate if refusal == Reason.WRONG_RATE else 0
        runs = [(len(samples), refusal)] if refusal else self._cleaner.split(samples, grid.rate)
        done = 0
        for end, reason in runs:
            if end > done:
                self.fault = reason
                if reason:
                    yield Gap(grid, start + end, reason)
                else:
                    joined = placed.joined or done > 0
                    yield Strain(
                        placed.source.channel, grid, start + done, samples[done:end], joined
                    )
            done = end

    def _refusal(self, block: Block) -> Reason | None:
        """Why a whole block cannot be used."""
        if block.fault:
            return block.fault
        if block.rate != (self.kernel_rate or min(max(block.rate, MIN_RATE), MAX_RATE)):
            return Reason.WRONG_RATE
        valid = block.state is None or block.state & self.state_mask == self.state_mask
        return None if valid else Reason.STATE

    def _wrong_rate(self, rate: int) -> str:
        if self.kernel_rate:
            return rate_mismatch(self.kernel_rate, rate)
        return f"the strain is at {rate} Hz; rates from {MIN_RATE} to {MAX_RATE} Hz work"


def rate_mismatch(kernel_rate: int, rate: int) -> str:
    return (
        f"the kernel is for {kernel_rate} Hz but the strain is at {rate} Hz; "
        f"train one with --sample-rate {rate}, or leave out --kernel"
    )
