"""What waits in memory for the journal. Nothing here takes longer as more of it waits."""

import math
from bisect import bisect_left, bisect_right, insort
from collections import Counter, defaultdict, deque
from dataclasses import replace
from itertools import islice

from eigenburst.values.ranges import Range, extend_ranges
from eigenburst.values.reports import Trigger
from eigenburst.values.segments import Reason, Span

from .journal import Entry, SpanEntry
from .ledgers import search_of

BACKLOG = 10_000


class Backlog:
    """It holds one channel's. When it is full, the oldest make way."""

    def __init__(self) -> None:
        self.triggers: deque[Entry] = deque()
        self.searches = defaultdict[str, SearchBacklog](SearchBacklog)
        self.channel = ""
        self.ranges: list[Range] = []

    @property
    def has_spans(self) -> bool:
        return any(waiting.spans for waiting in self.searches.values())

    def add_trigger(self, entry: Entry) -> None:
        if len(self.triggers) >= BACKLOG:
            self.searches[search_of(self.triggers[0].candidate)].note_lost(self.triggers[0])
            self.remove_triggers(1)
        self.triggers.append(entry)
        self.searches[search_of(entry.candidate)].count(entry)

    def add_range(self, channel: str, new: Range) -> None:
        self.channel = channel
        extend_ranges(self.ranges, new)
        del self.ranges[:-BACKLOG]

    def remove_triggers(self, count: int) -> None:
        for _ in range(count):
            entry = self.triggers.popleft()
            self.searches[search_of(entry.candidate)].forget(entry)


class SearchBacklog:
    """One search's time, and the times and rates of its triggers."""

    def __init__(self) -> None:
        self.spans: deque[SpanEntry] = deque()
        self._times: Counter[tuple[str, int]] = Counter()
        self._rising: list[float] = []
        self._livetime_ns: Counter[float] = Counter()
        self._lost_until_ns, self._loudest_lost = 0, math.inf

    def holds(self, channel: str, gps_ns: int) -> bool:
        return (channel, gps_ns) in self._times

    def background(self, log10_far_hz: float) -> tuple[int, int]:
        """As `Journal.background`."""
        livetime_ns = sum(ns for limit, ns in self._livetime_ns.items() if limit >= log10_far_hz)
        louder = bisect_right(self._rising, log10_far_hz)
        if self._loudest_lost <= log10_far_hz:
            # The count is short, so it is set against the time since the loss alone.
            livetime_ns = min(livetime_ns, max(self._head_ns() - self._lost_until_ns, 0))
        return louder, livetime_ns

    def count(self, entry: Entry) -> None:
        self._times[entry.candidate.channel, entry.candidate.gps_ns] += 1
        insort(self._rising, _log10_far(entry))

    def forget(self, entry: Entry) -> None:
        key = entry.candidate.channel, entry.candidate.gps_ns
        self._times[key] -= 1
        if not self._times[key]:
            del self._times[key]
        del self._rising[bisect_left(self._rising, _log10_far(entry))]

    def note_lost(self, entry: Entry) -> None:
        self._lost_until_ns = max(self._lost_until_ns, entry.candidate.gps_ns + 1)
        self._loudest_lost = min(self._loudest_lost, _log10_far(entry))

    def add_span(self, entry: SpanEntry) -> None:
        self._count_time(entry, 1)
        span, last = entry.span, self.spans[-1] if self.spans else None
        if last and last == replace(
            entry, span=Span(last.span.start_ns, span.start_ns, span.reason)
        ):
            entry = replace(entry, span=replace(span, start_ns=self.spans.pop().span.start_ns))
        self.spans.append(entry)
        if len(self.spans) > 10 * BACKLOG:
            self.remove_spans(1)

    def first_spans(self, count: int) -> list[SpanEntry]:
        """Time that lost triggers is given a threshold above them, or it would pass for quiet."""
        entries = []
        for entry in islice(self.spans, count):
            span = entry.span
            cut_ns = min(max(self._lost_until_ns, span.start_ns), span.end_ns)
            if cut_ns > span.start_ns:
                limit = min(entry.log10_far_limit, self._loudest_lost - 0.01)
                part = replace(span, end_ns=cut_ns)
                entries.append(replace(entry, span=part, log10_far_limit=limit))
            if cut_ns < span.end_ns:
                entries.append(replace(entry, span=replace(span, start_ns=cut_ns)))
        return entries

    def remove_spans(self, count: int) -> None:
        for _ in range(min(count, len(self.spans))):
            self._count_time(self.spans.popleft(), -1)
        if not self.spans:
            self._lost_until_ns, self._loudest_lost = 0, math.inf

    def _head_ns(self) -> int:
        return self.spans[-1].span.end_ns if self.spans else 0

    def _count_time(self, entry: SpanEntry, sign: int) -> None:
        if (span := entry.span).reason == Reason.ANALYSED:
            self._livetime_ns[entry.log10_far_limit] += sign * (span.end_ns - span.start_ns)


def _log10_far(entry: Entry) -> float:
    found = entry.candidate
    known = isinstance(found, Trigger) and not math.isnan(found.log10_far_hz)
    return found.log10_far_hz if isinstance(found, Trigger) and known else math.inf
