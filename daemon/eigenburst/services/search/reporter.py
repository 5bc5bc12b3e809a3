"""Takes what the engine finds to the journal and then to the subscribers."""

from collections import deque

from eigenburst.engine.findings import Findings
from eigenburst.io.formats.messages.reports import encode_report
from eigenburst.io.store.writer import JournalWriter
from eigenburst.io.transport.publisher import Publisher
from eigenburst.values import gps
from eigenburst.values.far import with_measured_far
from eigenburst.values.reports import SearchStatus, Trigger
from eigenburst.values.segments import Reason, Segment, Span, analysed, clip

from .monitor import Monitor
from .searches import finite
from .trigger_log import TriggerLog

_LEAD_NS = 2 * gps.NS
"""A trigger may come this far ahead of the time up to which its search is complete."""


class Reporter:
    def __init__(self, journal: JournalWriter, publisher: Publisher, monitor: Monitor) -> None:
        self.http_port: int | None = None
        self._journal, self._publisher, self._monitor = journal, publisher, monitor
        self._analysed: deque[Segment] = deque(maxlen=32)
        self._until_ns = 0
        self.log = TriggerLog()

    def deliver(self, findings: Findings) -> None:
        """Triggers first, so that no time is on record without them."""
        triggers, spans = findings.triggers, findings.spans
        self._journal.add_ranges(self._monitor.channel, findings.ranges)
        ends = [self._until_ns, *(span.end_ns for span in spans)]
        complete_ns = max(each.complete_ns or 0 for each in self._monitor.searches.values())
        back = next((i for i, span in enumerate(spans) if span.start_ns < ends[i]), None)
        if back is not None:
            again = range(spans[back].start_ns, max(ends[-1], complete_ns) + _LEAD_NS)
        elif 0 < complete_ns < ends[-1]:
            # The stream has moved back, and the slower search has yet to speak of the new time.
            back, again, ends[-1] = len(spans), range(complete_ns + _LEAD_NS), 0
        if back is not None:
            self._deliver([t for t in triggers if t.gps_ns not in again], spans[:back])
            self._begin_pass()
            triggers, spans = [t for t in triggers if t.gps_ns in again], spans[back:]
        self._deliver(triggers, spans)
        self._until_ns = ends[-1]

    def _begin_pass(self) -> None:
        self._journal.begin_pass()
        searches = self._monitor.searches.values()
        earliest_ns = min((segment.start_ns for segment in self._analysed), default=0)
        if any(search.since_ns is None or search.since_ns > earliest_ns for search in searches):
            self._analysed.clear()  # Or it would pass for time of the search that came later.
        for search in searches:
            search.begin_pass()

    def _deliver(self, triggers: list[Trigger], spans: list[Span]) -> None:
        for trigger in triggers:
            self._report(trigger, spans)
        for span in spans:
            self._account(span)

    def _report(self, trigger: Trigger, unwritten: list[Span]) -> None:
        """Commit a trigger and then publish it, unless the journal has it already.

        `unwritten` is time that the engine has covered but that is entered after its triggers.
        """
        journal, limit = self._journal, self._monitor.searches[trigger.search].log10_far_limit
        if journal.is_repeat(trigger, limit):
            return
        coming = analysed(clip(unwritten, 0, trigger.gps_ns))
        louder, livetime_ns = journal.background(
            trigger.channel, trigger.log10_far_hz, coming, trigger.search
        )
        limit = max(limit, trigger.log10_far_hz)
        trigger = journal.add(with_measured_far(trigger, louder, livetime_ns), limit)
        self._publisher.send(encode_report(trigger))
        self._monitor.published(trigger)
        self.log.note(trigger)

    def _account(self, span: Span) -> None:
        for search in self._monitor.searches.values():
            for part, limit in search.enter(span):
                self._journal.add_span(self._monitor.channel, part, limit, search.name)
        self._monitor.accounted(span)
        if span.reason == Reason.ANALYSED:
            joined = self._analysed and self._analysed[-1].end_ns == span.start_ns
            start_ns = self._analysed.pop().start_ns if joined else span.start_ns
            self._analysed.append(Segment(start_ns, span.end_ns))

    def send_status(self, state: str) -> None:
        monitor, journal, quickest = self._monitor, self._journal, self._monitor.quickest
        next_ns = self._until_ns or monitor.arrivals.head_ns
        status = SearchStatus(
            channel=monitor.channel,
            state=state,
            ready=state == "searching",
            seq=journal.seq,
            journal=journal.journal_id,
            journal_ok=journal.healthy,
            gps_ns=monitor.arrivals.head_ns or None,
            complete_ns=quickest.complete_ns,
            live=tuple(self._analysed),
            far_hz=quickest.far_hz or None,
            band_hz=quickest.band_hz,
            threshold=finite(quickest.condition.threshold),
            variance=finite(quickest.condition.level.variance),
            http_port=self.http_port,
            end=state == "stopped",
            searches=tuple(search.state(next_ns) for search in monitor.searches.values()),
        )
        self._publisher.send(encode_report(status))
