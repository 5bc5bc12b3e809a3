"""One channel's triggers and account of time, as they go into files."""

import re
from dataclasses import dataclass

from eigenburst import gps
from eigenburst.engine.values import Reason, Span
from eigenburst.intervals import Interval, merge
from eigenburst.transport.messages import Message

GENERATOR = "EIGENBURST"


@dataclass(frozen=True)
class TriggerSet:
    channel: str
    triggers: list[Message]
    spans: list[Span]

    @property
    def live(self) -> list[Interval]:
        return merge(
            (span.start_ns, span.end_ns) for span in self.spans if span.reason == Reason.ANALYSED
        )

    @property
    def detector(self) -> str:
        prefix, colon, _ = self.channel.partition(":")
        return _name_part(prefix)[:8] if colon else "X1"

    @property
    def extent_s(self) -> tuple[int, int]:
        """Whole GPS seconds that enclose everything."""
        times = [time for span in self.spans for time in (span.start_ns, span.end_ns)]
        times += [trigger["gps_ns"] + side for trigger in self.triggers for side in (0, 1)]
        return min(times, default=0) // gps.NS, -(-max(times, default=0) // gps.NS)

    def standard_name(self, suffix: str, tag: str = GENERATOR) -> str:
        """`H1-<CHANNEL>_<GENERATOR>-<start>-<duration>`, with no other hyphen."""
        start, end = self.extent_s
        name = _name_part(self.channel.partition(":")[2] or self.channel)[:150]
        return f"{self.detector}-{name}_{tag}-{start}-{end - start}{suffix}"

    def within(self, start_ns: int, end_ns: int) -> "TriggerSet":
        spans = [
            Span(max(span.start_ns, start_ns), min(span.end_ns, end_ns), span.reason)
            for span in self.spans
        ]
        triggers = [trigger for trigger in self.triggers if start_ns <= trigger["gps_ns"] < end_ns]
        return TriggerSet(
            self.channel, triggers, [span for span in spans if span.start_ns < span.end_ns]
        )


def _name_part(text: str) -> str:
    """The channel's name comes from the wire, and must not steer where a file goes."""
    return re.sub(r"[^A-Za-z0-9]", "_", text) or "_"
