"""Whether the daemon is searching, and its counts. The work loop writes; HTTP threads only read."""

import math
import time
from collections import Counter, defaultdict
from dataclasses import dataclass, field

from eigenburst.engine.search import Condition
from eigenburst.values import gps
from eigenburst.values.block import Block
from eigenburst.values.reports import Trigger
from eigenburst.values.segments import Reason, Span

from .arrivals import Arrivals
from .recent import RecentStatistic

CALM_STATES = ("waiting", "settling", "searching")
GAP_REASONS = tuple(
    reason for reason in Reason if reason not in (Reason.ANALYSED, Reason.SETTLING, Reason.DOWNTIME)
)
_FAULTS = {
    Reason.NOT_FINITE: "the strain is NaN or infinite",
    Reason.ZEROS: "the strain is all zeros",
    Reason.FROZEN: "the strain is stuck at one value",
    Reason.OUT_OF_RANGE: "the values are far too large to be strain",
    Reason.STATE: "the detector's state says that the strain is not valid",
    Reason.WRONG_RATE: "the strain's sample rate is not the kernel's",
}


def finite(value: float) -> float | None:
    return value if math.isfinite(value) else None


@dataclass
class Counts:
    """Totals since the daemon started. `gaps`, `dropped` and `seconds` are by reason."""

    samples: int = 0
    triggers: int = 0
    glitches: int = 0
    kernel_changes: int = 0
    reconnections: int = 0
    gaps: Counter[str] = field(default_factory=Counter)
    dropped: Counter[str] = field(default_factory=Counter)
    seconds: defaultdict[str, float] = field(default_factory=lambda: defaultdict(float))


class Monitor:
    def __init__(self, channel: str | None) -> None:
        self.channel = channel or ""
        self.counts, self.arrivals, self.statistic = Counts(), Arrivals(), RecentStatistic()
        self.condition = Condition()
        self.far_hz = 0.0
        """The FAR at the threshold in force."""
        self._analysed_at = -math.inf
        self._last_reason = ""
        self._fault: Reason | None = None
        self._tracking = True

    def heard(self, block: Block) -> None:
        self.channel = block.channel
        self.counts.samples += len(block.samples)
        self.arrivals.note(block)

    def published(self, trigger: Trigger) -> None:
        self.counts.triggers += 1
        self.counts.glitches += "glitch" in trigger.flags

    def accounted(self, span: Span) -> None:
        self.counts.seconds[span.reason] += (span.end_ns - span.start_ns) / gps.NS
        if span.reason == Reason.ANALYSED:
            self._analysed_at = time.monotonic()
        elif span.reason != self._last_reason and span.reason in GAP_REASONS:
            self.counts.gaps[span.reason] += 1
        self._last_reason = span.reason

    def update(self, condition: Condition, fault: Reason | None, tracking: bool) -> None:
        self.condition, self._fault, self._tracking = condition, fault, tracking

    @property
    def sensitive(self) -> bool:
        """False while the latest strain fails the engine's check of its own sensitivity."""
        return self._last_reason != Reason.INSENSITIVE

    @property
    def band_hz(self) -> tuple[float, float] | None:
        return self.condition.kernel.bank.band_hz if self.condition.kernel else None

    def range_kpc(self) -> float | None:
        condition = self.condition
        if not condition.kernel or not math.isfinite(variance := condition.level.variance):
            return None
        reach = condition.kernel.range_kpc(condition.threshold)
        return (
            reach / math.sqrt(variance if self._tracking else max(variance, 1)) if reach else None
        )

    def state(self) -> tuple[str, str]:
        """A word for programs, and a sentence for people."""
        now, condition = time.monotonic(), self.condition
        if not self.counts.samples:
            return "waiting", "Not searching: no strain has come yet."
        if self.arrivals.age_s > self.arrivals.patience_s:
            return "silent", f"Not searching: no strain for {self.arrivals.age_s:.0f} s."
        if self._fault:
            return "bad_data", f"Not searching: {_FAULTS.get(self._fault, self._fault)}."
        if condition.level.mismatch and not condition.kernel:
            return (
                "mismatch",
                "The kernel does not fit the data. Refitting it; "
                "the strain is kept and searched afterwards.",
            )
        if condition.level.mismatch and not self._tracking:
            return "mismatch", (
                "The kernel does not fit the data: "
                f"its output variance is {condition.level.variance:.3g}, "
                "not 1. Train it on this noise, or turn tracking on."
            )
        if not self.sensitive:
            return "insensitive", (
                "Not searching in full: in the noise now passing, a core bounce at the stated "
                "range could be missed. "
                "Louder ones are still reported."
            )
        if self._last_reason == Reason.NO_NOISE_ESTIMATE and not condition.kernel:
            return (
                "bad_data",
                "Not searching: no filters can be made for this strain; the log says why.",
            )
        if (
            self._last_reason == Reason.ANALYSED
            and now - self._analysed_at <= self.arrivals.patience_s
        ):
            return "searching", "Searching: a core bounce within range would be reported now."
        if (
            condition.kernel
            and now - self._analysed_at > self.arrivals.patience_s
            and self._last_reason == Reason.ANALYSED
        ):
            return "bad_data", "Not searching: the blocks that come are repeats, or out of order."
        return "settling", "Not searching yet: filling the filters and measuring the noise."
