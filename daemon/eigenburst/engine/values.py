"""What goes into the engine and what comes out."""

from dataclasses import dataclass, field, fields
from enum import StrEnum
from typing import Any

from eigenburst import gps
from eigenburst_kernels import Recipe
from eigenburst_kernels.arrays import Floats

SELF_TRAINING = Recipe(rank=8, weights="likelihood")


class Reason(StrEnum):
    """What became of a stretch of time. docs/formats.md explains each."""

    ANALYSED = "analysed"
    SETTLING = "settling"
    MISSING = "missing"
    NOT_FINITE = "not_finite"
    ZEROS = "zeros"
    FROZEN = "frozen"
    OUT_OF_RANGE = "out_of_range"
    STATE = "state"
    WRONG_RATE = "wrong_rate"
    NO_NOISE_ESTIMATE = "no_noise_estimate"
    UNREADABLE = "unreadable"
    OVERLOAD = "overload"
    DOWNTIME = "downtime"


@dataclass(frozen=True)
class Block:
    """Consecutive samples of one channel. `state` is a bit field that holds for all of them.

    A block with a `fault` stands for samples that were lost; only their number counts.
    """

    channel: str
    gps_ns: int
    rate: int
    samples: Floats
    state: int | None = None
    end: bool = False
    fault: Reason | None = None

    @property
    def end_ns(self) -> int:
        return self.gps_ns + gps.to_ns(len(self.samples), self.rate)


@dataclass(frozen=True, kw_only=True)
class SearchSettings:
    """`pfa`, a probability per sample, replaces `far_hz` if given. `recipe` is for self-training.

    A block that carries a state is analysed only if all the bits of `state_mask` are set in it.
    """

    far_hz: float = 1 / 86400
    pfa: float | None = None
    track: bool = True
    state_mask: int = 1
    recipe: Recipe = SELF_TRAINING


@dataclass(frozen=True)
class Span:
    start_ns: int
    end_ns: int
    reason: str


@dataclass(frozen=True)
class Snippet:
    """Whitened strain about a trigger, in standard deviations of the noise."""

    start_ns: int
    rate: int
    samples: Floats


@dataclass(frozen=True, kw_only=True)
class Trigger:
    """A transient. docs/formats.md explains the fields; `seq` and measured rates are
    added later.
    """

    channel: str
    gps_ns: int
    statistic: float
    threshold: float
    snr: float
    amplitudes: list[float]
    far_hz: float
    log10_far_hz: float
    start_ns: int
    end_ns: int
    frequency_hz: float
    consistency: float
    kernel: str
    flags: list[str]
    snippet: Snippet = field(compare=False, repr=False)

    def message(self, seq: int) -> dict[str, Any]:
        values = {item.name: getattr(self, item.name) for item in fields(self) if item.compare}
        return {"v": 1, "id": f"{self.channel}@{self.gps_ns}", "seq": seq} | values
