"""Takes what the engine finds to the journal and then to the subscribers."""

from collections import deque

from eigenburst.engine.values import Reason, Span, Trigger
from eigenburst.intervals import Interval
from eigenburst.rarity import measured_rate, rarity
from eigenburst.store.journal import Entry
from eigenburst.store.keeper import Keeper
from eigenburst.store.snippets import pack_snippet
from eigenburst.transport.messages import Message, encode_report
from eigenburst.transport.publisher import Publisher

_MARGINAL = 1.5


class Reporter:
    def __init__(self, keeper: Keeper, publisher: Publisher) -> None:
        self.least_rarity = 0.0
        self.complete_ns: int | None = None
        """All triggers before this time have gone out."""
        self.live: deque[Interval] = deque(maxlen=32)
        self._keeper = keeper
        self._publisher = publisher

    def report(self, trigger: Trigger, unwritten: list[Span]) -> Message | None:
        """Commit a trigger, then publish it. None if the journal has it already.

        `unwritten` is time that the engine has covered but that is entered after its triggers.
        """
        keeper, channel = self._keeper, trigger.channel
        if keeper.is_on_record(channel, trigger.gps_ns) or self._is_old_noise(trigger):
            return None
        message = trigger.message(seq=0)
        louder, live_ns = keeper.background(channel, rarity(message))
        analysed = (span for span in unwritten if span.reason == Reason.ANALYSED)
        live_ns += sum(
            max(min(span.end_ns, trigger.gps_ns) - span.start_ns, 0) for span in analysed
        )
        message |= measured_rate(louder, live_ns)
        least = min(self.least_rarity, rarity(message))
        message = keeper.add(Entry(message, rarity(message), least, pack_snippet(trigger)))
        self._publisher.send(encode_report("trigger", message))
        return message

    def account(self, channel: str, span: Span) -> None:
        self._keeper.add_span(channel, span, self.least_rarity)
        self.complete_ns = span.end_ns
        if span.reason == Reason.ANALYSED:
            joined = self.live and self.live[-1][1] == span.start_ns
            self.live.append((self.live.pop()[0] if joined else span.start_ns, span.end_ns))

    def _is_old_noise(self, trigger: Trigger) -> bool:
        """Replayed data meet slightly different filters, which lift other noise over the threshold.

        A loud trigger is never held back: the earlier record may have come from a wrong clock.
        """
        marginal = trigger.statistic < _MARGINAL * trigger.threshold
        return marginal and self._keeper.was_analysed(trigger.channel, trigger.gps_ns)
