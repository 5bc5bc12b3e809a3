"""Takes what the engine finds to the journal and then to the subscribers."""

from collections import deque

from eigenburst.io.formats.messages.reports import encode_report
from eigenburst.io.store.writer import JournalWriter
from eigenburst.io.transport.publisher import Publisher
from eigenburst.values.far import with_measured_far
from eigenburst.values.reports import SearchStatus, Trigger
from eigenburst.values.segments import Reason, Segment, Span, analysed, clip, total_ns

from .monitor import Monitor, finite

_MARGINAL = 1.5


class Reporter:
    def __init__(self, journal: JournalWriter, publisher: Publisher, monitor: Monitor) -> None:
        self.log10_far_limit = 0.0
        """Of the threshold in force."""
        self._journal, self._publisher, self._monitor = journal, publisher, monitor
        self._analysed: deque[Segment] = deque(maxlen=32)

    def report(self, trigger: Trigger, unwritten: list[Span]) -> None:
        """Commit a trigger and then publish it, unless the journal has it already.

        `unwritten` is time that the engine has covered but that is entered after its triggers.
        """
        journal, channel = self._journal, trigger.channel
        if journal.is_on_record(channel, trigger.gps_ns) or self._is_old_noise(trigger):
            return
        louder, livetime_ns = journal.background(channel, trigger.log10_far_hz)
        livetime_ns += total_ns(analysed(clip(unwritten, 0, trigger.gps_ns)))
        limit = max(self.log10_far_limit, trigger.log10_far_hz)
        trigger = journal.add(with_measured_far(trigger, louder, livetime_ns), limit)
        self._publisher.send(encode_report(trigger))
        self._monitor.published(trigger)

    def account(self, span: Span) -> None:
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
            threshold=finite(monitor.condition.threshold),
            variance=finite(monitor.condition.level.variance),
            end=state == "stopped",
        )
        self._publisher.send(encode_report(status))

    def _is_old_noise(self, trigger: Trigger) -> bool:
        """Replayed data meet slightly different filters, which lift other noise over the threshold.

        A loud trigger is never held back: the earlier record may have come from a wrong clock.
        """
        marginal = trigger.statistic < _MARGINAL * trigger.threshold
        return marginal and self._journal.was_analysed(trigger.channel, trigger.gps_ns)
