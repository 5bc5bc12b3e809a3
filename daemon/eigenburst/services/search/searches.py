"""What the daemon knows of each search that it runs."""

import math
from dataclasses import dataclass, field, replace

from eigenburst.engine.ranges import range_factor
from eigenburst.engine.search import Condition
from eigenburst.values.far import log10_far_limit
from eigenburst.values.reports import SearchState
from eigenburst.values.searches import BOUNCE, SPECTROGRAM
from eigenburst.values.segments import Span

SIGNALS = {BOUNCE: "a core bounce", SPECTROGRAM: "a neutrino-driven signal"}
"""What each search looks for."""


def finite(value: float) -> float | None:
    return value if math.isfinite(value) else None


@dataclass
class RunningSearch:
    """`far_hz` is the FAR at its threshold, and `since_ns` is where its account of time began."""

    name: str
    condition: Condition = field(default_factory=Condition)
    tracking: bool = True
    since_ns: int | None = None
    complete_ns: int | None = None
    far_hz: float = 0.0
    _changed_ns: int = 0
    _earlier_limit: float = math.inf

    @property
    def log10_far_limit(self) -> float:
        return log10_far_limit(self.far_hz or 1)

    def set_far(self, far_hz: float) -> None:
        """From where the search has come to, which the account of time has yet to reach."""
        if self.far_hz and log10_far_limit(far_hz) > self.log10_far_limit:
            self._earlier_limit = min(self._earlier_limit, self.log10_far_limit)
            self._changed_ns = self.complete_ns or 0
        self.far_hz = far_hz

    def begin_pass(self) -> None:
        self.since_ns, self._changed_ns = None, 0

    def enter(self, span: Span) -> list[tuple[Span, float]]:
        """Its parts, each with log₁₀ of a FAR up to which the search has given every trigger."""
        if self.since_ns is None:
            self.since_ns = span.start_ns
        cut_ns = min(max(self._changed_ns, span.start_ns), span.end_ns)
        parts = [
            (replace(span, end_ns=cut_ns), min(self._earlier_limit, self.log10_far_limit)),
            (replace(span, start_ns=cut_ns), self.log10_far_limit),
        ]
        if span.end_ns >= self._changed_ns:
            self._earlier_limit = math.inf
        return [(part, limit) for part, limit in parts if part.start_ns < part.end_ns]

    @property
    def band_hz(self) -> tuple[float, float] | None:
        return self.condition.kernel.bank.band_hz if self.condition.kernel else None

    def range_kpc(self) -> float | None:
        condition = self.condition
        if not condition.kernel or not math.isfinite(variance := condition.level.variance):
            return None
        reach = condition.kernel.range_kpc(condition.threshold)
        return reach * range_factor(variance, self.tracking) if reach else None

    def mismatch(self, kernel: str) -> str | None:
        """A sentence, if its kernel keeps it from searching. `kernel` is what to call that."""
        level = self.condition.level
        if level.mismatch and not self.condition.kernel:
            return (
                f"The {kernel} does not fit the data. Refitting it; "
                "the strain is kept and searched afterwards."
            )
        if level.mismatch and not self.tracking:
            return (
                f"The {kernel} does not fit the data: its output variance is {level.variance:.3g}, "
                "not 1. Train it on this noise, or turn tracking on."
            )
        return None

    def words(self, daemon_state: str) -> str:
        """Its state in brief. The searches share all but the fit of their kernels."""
        if daemon_state in ("waiting", "silent", "bad_data"):
            return "not searching"
        if self.mismatch("kernel"):
            return "its kernel does not fit"
        if not self.condition.kernel:
            return "settling"
        return "its kernel fits" if daemon_state == "mismatch" else daemon_state

    def state(self, next_ns: int) -> SearchState:
        """`next_ns` is where the account of time will go on."""
        return SearchState(
            name=self.name,
            since_ns=next_ns if self.since_ns is None else self.since_ns,
            complete_ns=self.complete_ns,
            far_hz=self.far_hz or None,
            threshold=finite(self.condition.threshold),
            range_kpc=self.range_kpc(),
        )
