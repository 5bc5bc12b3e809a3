"""What the engine asks of a kind of search. `bounce/` and `spectrogram/` each hold one.

A search is given a kernel and usable strain, and gives back triggers and a verdict on each moment.
Validation, the tracking of the PSD and the account of time are done for it.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from math import nan
from typing import Any, NamedTuple, Protocol

from eigenburst.values.reports import Trigger
from eigenburst.values.segments import Reason
from eigenburst_kernels import Kernel, SpectrogramKernel
from eigenburst_kernels.arrays import Floats

from .history import History, Stretch
from .settings import SearchSettings

AnyKernel = Kernel | SpectrogramKernel

LOOK_BACK_S = 11
"""The history holds at least this much strain from before the samples being searched."""
SEEN_BEYOND_S = 0.04
"""No search gives a trigger before it has had this much strain from after the trigger's time."""


@dataclass(frozen=True)
class Level:
    """The variances of a kernel's outputs, which are all 1 in the noise that it was fitted to.

    `variance` is their weighted mean, and `mismatch` is true if chance cannot explain them. They
    were measured over `seconds` of strain.
    """

    variances: tuple[float, ...] = ()
    variance: float = nan
    mismatch: bool = False
    seconds: float = 0


@dataclass(frozen=True)
class Condition:
    """The kernel in force, if there is one, with its threshold and its level."""

    kernel: AnyKernel | None = None
    threshold: float = nan
    level: Level = Level()


@dataclass(frozen=True)
class Trace:
    """The statistic at every `stride`-th sample; `start_ns` is the first one's bounce time."""

    start_ns: int
    rate: int
    stride: int
    statistic: Floats
    threshold: float


class Measured(NamedTuple):
    """The levels with which bins of `length` samples are searched, in the time of the triggers.

    A bin that has none has 0.
    """

    start: int
    length: int
    variances: list[float]


@dataclass
class Result:
    """Each verdict is a sample index and a reason, for all earlier time that has none yet.

    Verdicts may lag behind `complete`, the sample up to which triggers have been looked for.
    """

    triggers: list[Trigger] = field(default_factory=list)
    verdicts: list[tuple[int, Reason]] = field(default_factory=list)
    notices: list[str] = field(default_factory=list)
    complete: int = 0
    measured: list[Measured] = field(default_factory=list)


class Search(Protocol):
    """Strain comes in time order. What is found must not depend on how it is cut into calls.

    Each search is given only its own kind of kernel.
    """

    def trial(self, kernel: Any, history: History, start: int, stop: int) -> Level:
        """Measure a kernel on samples [start, stop), leaving the one in force alone."""

    def use(self, kernel: Any, history: History, start: int) -> None:
        """Put a kernel in force from sample `start` on."""

    def configure(self, settings: SearchSettings) -> None:
        """Take up new settings at once."""

    def prepare(self) -> None:
        """There is time to spare: do whatever would otherwise delay the next trigger."""

    def condition(self) -> Condition:
        """How the kernel in force is doing."""

    def search(self, history: History, stretch: Stretch, start: int, stop: int) -> Result:
        """Search samples [start, stop) of a stretch."""

    def close(self, history: History, stretch: Stretch) -> Result:
        """Give what was held back, since this stretch has ended."""

    def look_again(
        self, history: History, stretch: Stretch, start: int, stop: int
    ) -> list[Trigger]:
        """The clear triggers that earlier kernels missed in [start, stop), by the one in force."""


SearchFactory = Callable[[str, int, SearchSettings], Search]
"""Makes a search for a channel at a rate. The engine makes a new one after each long gap."""
