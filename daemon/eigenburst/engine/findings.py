"""What the engine gives back."""

from collections.abc import Iterable
from dataclasses import dataclass, field

from eigenburst.values import gps
from eigenburst.values.ranges import Range, extend_ranges
from eigenburst.values.reports import Trigger
from eigenburst.values.segments import Segment, Span, analysed, extend

_MOST_NOTICES = 5

Finding = Trigger | Span | Range | str
"""A string is a notice: a warning for the log."""


@dataclass
class Findings:
    """Triggers, the account of time, the first few notices, and each search's range."""

    triggers: list[Trigger] = field(default_factory=list)
    spans: list[Span] = field(default_factory=list)
    notices: list[str] = field(default_factory=list)
    ranges: list[Range] = field(default_factory=list)

    @classmethod
    def of(cls, items: Iterable[Finding]) -> "Findings":
        findings = cls()
        findings._take(items)
        return findings

    def add(self, later: "Findings") -> None:
        self._take([*later.triggers, *later.spans, *later.notices, *later.ranges])

    @property
    def analysed(self) -> list[Segment]:
        return analysed(self.spans)

    def seconds(self) -> dict[str, float]:
        """The time entered under each reason."""
        totals: dict[str, float] = {}
        for span in self.spans:
            totals[str(span.reason)] = (
                totals.get(span.reason, 0) + (span.end_ns - span.start_ns) / gps.NS
            )
        return totals

    def _take(self, items: Iterable[Finding]) -> None:
        for item in items:
            if isinstance(item, Span):
                extend(self.spans, item)
            elif isinstance(item, Trigger):
                self.triggers.append(item)
            elif isinstance(item, Range):
                extend_ranges(self.ranges, item)
            elif item not in self.notices and len(self.notices) < _MOST_NOTICES:
                self.notices.append(item)
