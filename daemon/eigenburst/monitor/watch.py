"""The daemon's condition. The work loop writes it; the HTTP threads only read."""

import math
import time
from collections import Counter, defaultdict, deque

import numpy as np

from eigenburst import gps
from eigenburst.engine.context import Trace
from eigenburst.engine.engine import Condition
from eigenburst.engine.values import Block, Reason, Span
from eigenburst.store.keeper import Keeper
from eigenburst.transport.messages import Message

CALM_STATES = ("waiting", "settling", "searching")
GAP_REASONS = tuple(
    reason for reason in Reason if reason not in (Reason.ANALYSED, Reason.SETTLING, Reason.DOWNTIME)
)
TRACE_STEP_NS = gps.NS // 4
_TRACE_POINTS = 480
_STALE_S = 5.0
_BEHIND_S = 2.0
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


class Watch:
    def __init__(self, keeper: Keeper, channel: str | None) -> None:
        self.keeper = keeper
        self.channel = channel or ""
        self.condition = Condition()
        self.far_hz = 0.0
        self.reload_ok = True
        self.head_ns = self.samples = self.triggers = self.glitches = self.fits = (
            self.reconnections
        ) = 0
        self.lag_s = math.nan
        self.heard_at = time.monotonic()
        self.gaps: Counter[str] = Counter()
        self.dropped: Counter[str] = Counter()
        self.seconds: defaultdict[str, float] = defaultdict(float)
        self.trace: deque[tuple[int, float]] = deque(maxlen=_TRACE_POINTS)
        """The highest statistic in each quarter of a second, by its number since the GPS epoch."""
        self._patience_s = _STALE_S
        self._least_lag_s = math.inf
        self._behind_at = self._analysed_at = -math.inf
        self._last_reason = ""
        self._fault: Reason | None = None
        self._tracking = True

    def heard(self, block: Block) -> None:
        self.channel, self.head_ns, self.heard_at = block.channel, block.end_ns, time.monotonic()
        self.samples += len(block.samples)
        self.lag_s = (gps.now_ns() - block.end_ns) / gps.NS
        self._patience_s = max(_STALE_S, min(2.5 * len(block.samples) / block.rate, 600))
        if -_BEHIND_S < self.lag_s < 3600:
            self._least_lag_s = min(self._least_lag_s + 1e-3, self.lag_s)
            if self.lag_s > self._least_lag_s + _BEHIND_S:
                self._behind_at = self.heard_at

    def recently_behind(self) -> bool:
        """Were live data just being taken well after their usual time?

        Then a jump is our own loss.
        """
        return time.monotonic() - self._behind_at < _BEHIND_S

    def published(self, message: Message) -> None:
        self.triggers += 1
        self.glitches += "glitch" in message["flags"]

    def accounted(self, span: Span) -> None:
        self.seconds[span.reason] += (span.end_ns - span.start_ns) / gps.NS
        if span.reason == Reason.ANALYSED:
            self._analysed_at = time.monotonic()
        elif span.reason != self._last_reason and span.reason in GAP_REASONS:
            self.gaps[span.reason] += 1
        self._last_reason = span.reason

    def update(self, condition: Condition, fault: Reason | None, tracking: bool) -> None:
        self.condition, self._fault, self._tracking = condition, fault, tracking

    def show(self, trace: Trace) -> None:
        per_step = trace.rate // (4 * trace.stride)
        for start in range(0, len(trace.statistic), per_step):
            step = (trace.start_ns + gps.to_ns(start * trace.stride, trace.rate)) // TRACE_STEP_NS
            peak = float(np.fmax.reduce(trace.statistic[start : start + per_step]))
            if math.isnan(peak):
                continue
            if self.trace and self.trace[-1][0] == step:
                self.trace[-1] = step, max(peak, self.trace[-1][1])
            else:
                self.trace.append((step, peak))

    def recent_peak(self) -> float:
        return max((peak for _, peak in list(self.trace.copy())[-20:]), default=math.nan)

    def range_kpc(self) -> float | None:
        condition = self.condition
        if not condition.kernel or not math.isfinite(condition.variance):
            return None
        reach = condition.kernel.range_kpc(condition.threshold)
        variance = condition.variance if self._tracking else max(condition.variance, 1)
        return reach / math.sqrt(variance) if reach else None

    def state(self) -> tuple[str, str]:
        """A word for programs, and a sentence for people."""
        now, condition = time.monotonic(), self.condition
        if not self.samples:
            return "waiting", "Not searching: no strain has come yet."
        if now - self.heard_at > self._patience_s:
            return "silent", f"Not searching: no strain for {now - self.heard_at:.0f} s."
        if self._fault:
            return "bad_data", f"Not searching: {_FAULTS.get(self._fault, self._fault)}."
        if condition.misfit and not condition.kernel:
            return (
                "mismatch",
                "The kernel does not fit the data. Refitting it; "
                "the strain is kept and searched afterwards.",
            )
        if condition.misfit and not self._tracking:
            return "mismatch", (
                "The kernel does not fit the data: "
                f"its output variance is {condition.variance:.3g}, "
                "not 1. Train it on this noise, or turn tracking on."
            )
        if self._last_reason == Reason.ANALYSED and now - self._analysed_at <= self._patience_s:
            return "searching", "Searching: a core bounce within range would be reported now."
        if (
            condition.kernel
            and now - self._analysed_at > self._patience_s
            and self._last_reason == Reason.ANALYSED
        ):
            return "bad_data", "Not searching: the blocks that come are repeats, or out of order."
        return "settling", "Not searching yet: filling the filters and measuring the noise."

    def readiness(self) -> tuple[bool, str]:
        state, words = self.state()
        return state == "searching", words
