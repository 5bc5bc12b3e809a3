"""Strain, as it goes into the engine."""

from dataclasses import dataclass

from eigenburst_kernels.arrays import Floats

from . import gps
from .segments import Reason

EPOCH_S = 16
"""The engine may change its filters at multiples of this many GPS seconds, so it is fastest on
blocks that end there."""


@dataclass(frozen=True)
class Block:
    """Consecutive samples of one channel. `state` is a bit field that holds for all of them.

    `injection` says whether a hardware injection was under way, if the source knows. A block
    with a `fault` stands for samples that were lost; only their number counts.
    """

    channel: str
    gps_ns: int
    rate: int
    samples: Floats
    state: int | None = None
    end: bool = False
    fault: Reason | None = None
    injection: bool | None = None

    @property
    def end_ns(self) -> int:
        return self.gps_ns + gps.to_ns(len(self.samples), self.rate)
