"""Segments of time, their arithmetic, and the spans that say what became of each moment."""

from bisect import bisect_right
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from enum import StrEnum
from operator import itemgetter
from typing import NamedTuple

Pairs = Iterable[tuple[int, int]]


class Segment(NamedTuple):
    """The GPS time from `start_ns` up to, but not including, `end_ns`."""

    start_ns: int
    end_ns: int


class Reason(StrEnum):
    """What became of a stretch of time. docs/formats.md explains each."""

    ANALYSED = "analysed"
    SETTLING = "settling"
    INSENSITIVE = "insensitive"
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


EXCLUDED = "excluded"
VETOED = "vetoed"
"""Reasons that only a scan gives, so they are not among the daemon's."""


@dataclass(frozen=True)
class Span:
    """A segment in the account of time. A journal may hold a `reason` from a later release."""

    start_ns: int
    end_ns: int
    reason: str

    @property
    def segment(self) -> Segment:
        return Segment(self.start_ns, self.end_ns)


def merge(segments: Pairs) -> list[Segment]:
    """The union: sorted, with none empty or touching."""
    merged: list[Segment] = []
    for start, end in sorted(segments):
        if merged and start <= merged[-1].end_ns:
            merged[-1] = Segment(merged[-1].start_ns, max(end, merged[-1].end_ns))
        elif start < end:
            merged.append(Segment(start, end))
    return merged


def subtract(segments: Pairs, holes: Pairs) -> list[Segment]:
    left: list[Segment] = []
    pending = merge(holes)[::-1]
    for start, end in merge(segments):
        while pending and pending[-1].start_ns < end:
            low, high = pending[-1]
            if low > start:
                left.append(Segment(start, low))
            start = max(start, high)
            if high >= end:
                break
            pending.pop()
        if start < end:
            left.append(Segment(start, end))
    return left


def intersect(first: Pairs, second: Pairs) -> list[Segment]:
    first = list(first)
    return subtract(first, subtract(first, second))


def contains(segments: Sequence[Segment], time_ns: int) -> bool:
    """The segments must be sorted and disjoint."""
    after = bisect_right(segments, time_ns, key=itemgetter(0))
    return after > 0 and time_ns < segments[after - 1].end_ns


def total_ns(segments: Pairs) -> int:
    return sum(end - start for start, end in segments)


def analysed(spans: Iterable[Span]) -> list[Segment]:
    """The segments that were searched. Their total is the livetime."""
    return merge(span.segment for span in spans if span.reason == Reason.ANALYSED)


def clip(spans: Iterable[Span], start_ns: int, end_ns: int) -> list[Span]:
    """The parts of the spans that lie between two times."""
    parts = (Span(max(s.start_ns, start_ns), min(s.end_ns, end_ns), s.reason) for s in spans)
    return [part for part in parts if part.start_ns < part.end_ns]


def extend(spans: list[Span], span: Span) -> None:
    """Append a span, joining it to the last where it carries that one on."""
    if spans and (spans[-1].end_ns, spans[-1].reason) == (span.start_ns, span.reason):
        span = Span(spans.pop().start_ns, span.end_ns, span.reason)
    spans.append(span)
