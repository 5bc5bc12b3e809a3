"""Whether the daemon is searching, and its counts. The work loop writes; HTTP threads only read."""

import math
import time
from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field

from eigenburst.values import gps
from eigenburst.values.block import Block
from eigenburst.values.reports import Trigger
from eigenburst.values.searches import BOUNCE, SEARCHES
from eigenburst.values.segments import Reason, Span

from .arrivals import Arrivals
from .recent import RecentStatistic
from .searches import SIGNALS, RunningSearch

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


@dataclass
class Counts:
    """Totals since the daemon started. Triggers are by search, and the other maps by reason."""

    samples: int = 0
    triggers: Counter[str] = field(default_factory=Counter)
    glitches: int = 0
    kernel_changes: int = 0
    reconnections: int = 0
    gaps: Counter[str] = field(default_factory=Counter)
    dropped: Counter[str] = field(default_factory=Counter)
    seconds: defaultdict[str, float] = field(default_factory=lambda: defaultdict(float))


class Monitor:
    def __init__(self, channel: str | None) -> None:
        self.channel = channel or ""
        self.counts, self.arrivals = Counts(), Arrivals()
        self.statistics = {name: RecentStatistic() for name in SEARCHES}
        self.searches = {BOUNCE: RunningSearch(BOUNCE)}
        """The quickest first. It is replaced, and never changed, since other threads read it."""
        self.fault: Reason | None = None
        self._analysed_at = -math.inf
        self._last_reason = ""

    def heard(self, block: Block) -> None:
        self.channel = block.channel
        self.counts.samples += len(block.samples)
        self.arrivals.note(block)

    def published(self, trigger: Trigger) -> None:
        self.counts.triggers[trigger.search] += 1
        self.counts.glitches += "glitch" in trigger.flags

    def accounted(self, span: Span) -> None:
        self.counts.seconds[span.reason] += (span.end_ns - span.start_ns) / gps.NS
        if span.reason == Reason.ANALYSED:
            self._analysed_at = time.monotonic()
        elif span.reason != self._last_reason and span.reason in GAP_REASONS:
            self.counts.gaps[span.reason] += 1
        self._last_reason = span.reason

    def run_searches(self, names: Iterable[str]) -> None:
        self.searches = {name: self.searches.get(name) or RunningSearch(name) for name in names}

    @property
    def quickest(self) -> RunningSearch:
        """The one that is meant wherever no search is named."""
        return next(iter(self.searches.values()))

    @property
    def far_hz(self) -> float:
        """Of all the searches together."""
        return sum(search.far_hz for search in self.searches.values())

    @property
    def sensitive(self) -> bool:
        """False while the latest strain fails the engine's check of its own sensitivity."""
        return self._last_reason != Reason.INSENSITIVE

    def state(self) -> tuple[str, str]:
        """A word for programs, and a sentence for people."""
        now, searches = time.monotonic(), self.searches.values()
        fitted = all(search.condition.kernel for search in searches)
        signals = " or ".join(SIGNALS[search.name] for search in searches)
        if not self.counts.samples:
            return "waiting", "Not searching: no strain has come yet."
        if self.arrivals.age_s > self.arrivals.patience_s:
            return "silent", f"Not searching: no strain for {self.arrivals.age_s:.0f} s."
        if self.fault:
            return "bad_data", f"Not searching: {_FAULTS.get(self.fault, self.fault)}."
        for search in searches:
            if words := search.mismatch(
                "kernel" if len(searches) == 1 else f"{search.name} kernel"
            ):
                return "mismatch", words
        if not self.sensitive:
            return "insensitive", (
                f"Not searching in full: in the noise now passing, {signals} at the stated "
                "range could be missed. "
                "Louder ones are still reported."
            )
        if self._last_reason == Reason.NO_NOISE_ESTIMATE and not fitted:
            return (
                "bad_data",
                "Not searching: no filters can be made for this strain; the log says why.",
            )
        if (
            self._last_reason == Reason.ANALYSED
            and now - self._analysed_at <= self.arrivals.patience_s
        ):
            return "searching", f"Searching: {signals} within range would be reported now."
        if (
            fitted
            and now - self._analysed_at > self.arrivals.patience_s
            and self._last_reason == Reason.ANALYSED
        ):
            return "bad_data", "Not searching: the blocks that come are repeats, or out of order."
        return "settling", "Not searching yet: filling the filters and measuring the noise."
