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

from .monitor import Monitor, finite
from .trigger_log import TriggerLog

_LEAD_NS = 2 * gps.NS
"""A trigger may come this far ahead of the account of time."""


class Reporter:
    def __init__(self, journal: JournalWriter, publisher: Publisher, monitor: Monitor) -> None:
        self.log10_far_limit = 0.0
        """Of the threshold in force."""
        self.http_port: int | None = None
        self._journal, self._publisher, self._monitor = journal, publisher, monitor
        self._analysed: deque[Segment] = deque(maxlen=32)
        self._until_ns = 0
        self.log = TriggerLog()

    def deliver(self, findings: Findings) -> None:
        """Triggers first, so that no time is on record without them."""
        triggers, spans = findings.triggers, findings.spans
        ends = [self._until_ns, *(span.end_ns for span in spans)]
        back = next((i for i, span in enumerate(spans) if span.start_ns < ends[i]), None)
        if back is not None:
            again = range(spans[back].start_ns, ends[-1] + _LEAD_NS)
            self._deliver([t for t in triggers if t.gps_ns not in again], spans[:back])
            self._journal.begin_pass()
            triggers, spans = [t for t in triggers if t.gps_ns in again], spans[back:]
        self._deliver(triggers, spans)
        self._until_ns = ends[-1]

    def _deliver(self, triggers: list[Trigger], spans: list[Span]) -> None:
        for trigger in triggers:
            self._report(trigger, spans)
        for span in spans:
            self._account(span)

    def _report(self, trigger: Trigger, unwritten: list[Span]) -> None:
        """Commit a trigger and then publish it, unless the journal has it already.

        `unwritten` is time that the engine has covered but that is entered after its triggers.
        """
        journal = self._journal
        if journal.is_repeat(trigger, self.log10_far_limit):
            return
        coming = analysed(clip(unwritten, 0, trigger.gps_ns))
        louder, livetime_ns = journal.background(trigger.channel, trigger.log10_far_hz, coming)
        limit = max(self.log10_far_limit, trigger.log10_far_hz)
        trigger = journal.add(with_measured_far(trigger, louder, livetime_ns), limit)
        self._publisher.send(encode_report(trigger))
        self._monitor.published(trigger)
        self.log.note(trigger)

    def _account(self, span: Span) -> None:
        self._journal.add_span(self._monitor.channel, span, self.log10_far_limit)
        self._monitor.accounted(span)
        if span.reason == Reason.ANALYSED:
            joined = self._analysed and self._analysed[-1].end_ns == span.start_ns
            start_ns = self._analysed.pop().start_ns if joined else span.start_ns
            self._analysed.append(Segment(start_ns, span.end_ns))

    def send_status(self, state: str, complete_ns: int | None) -> None:
        monitor, journal = self._monitor, self._journal
        status = SearchStatus(
            channel=monitor.channel,
            state=state,
            ready=state == "searching",
            seq=journal.seq,
            journal=journal.journal_id,
            journal_ok=journal.healthy,
            gps_ns=monitor.arrivals.head_ns or None,
            complete_ns=complete_ns,
            live=tuple(self._analysed),
            far_hz=monitor.far_hz or None,
            band_hz=monitor.band_hz,
            threshold=finite(monitor.condition.threshold),
            variance=finite(monitor.condition.level.variance),
            http_port=self.http_port,
            end=state == "stopped",
        )
        self._publisher.send(encode_report(status))
