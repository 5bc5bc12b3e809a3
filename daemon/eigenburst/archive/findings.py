"""Run the engine over recorded data, and collect what it finds."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from itertools import chain

from eigenburst import gps
from eigenburst.engine.engine import Engine
from eigenburst.engine.ledger import extend
from eigenburst.engine.values import Block, Reason, Span
from eigenburst.intervals import Interval
from eigenburst.transport.messages import Message

_MOST_NOTICES = 5


@dataclass
class Findings:
    """Trigger messages in time order, the account of time, and the engine's first few warnings."""

    triggers: list[Message] = field(default_factory=list)
    spans: list[Span] = field(default_factory=list)
    notices: list[str] = field(default_factory=list)

    def take(self, engine: Engine, block: Block | None) -> None:
        """Give the engine a block, or None at the end, and keep what comes of it."""
        triggers = engine.push(block) if block else engine.flush()
        messages = [trigger.message(seq=0) for trigger in triggers]
        self.add(Findings(messages, engine.take_spans(), engine.take_notices()))

    def add(self, later: "Findings") -> None:
        self.triggers += later.triggers
        self.notices = list(dict.fromkeys(self.notices + later.notices))[:_MOST_NOTICES]
        for span in later.spans:
            extend(self.spans, span)

    @property
    def live(self) -> list[Interval]:
        return [
            (span.start_ns, span.end_ns) for span in self.spans if span.reason == Reason.ANALYSED
        ]

    def seconds(self) -> dict[str, float]:
        totals: dict[str, float] = {}
        for span in self.spans:
            totals[str(span.reason)] = (
                totals.get(span.reason, 0) + (span.end_ns - span.start_ns) / gps.NS
            )
        return totals


def search(engine: Engine, blocks: Iterable[Block]) -> Findings:
    findings = Findings()
    for block in chain(blocks, [None]):
        findings.take(engine, block)
    return findings
