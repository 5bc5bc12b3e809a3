"""Run the engine over recorded data, and collect what it finds."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from itertools import chain

from eigenburst import gps
from eigenburst.engine.context import Trace
from eigenburst.engine.engine import Engine
from eigenburst.engine.ledger import extend
from eigenburst.engine.values import Block, Reason, SearchSettings, Span
from eigenburst.intervals import Interval
from eigenburst.logs import Throttle
from eigenburst.transport.messages import Message
from eigenburst_kernels import Kernel


@dataclass
class Findings:
    """Trigger messages in time order, and the account of time."""

    triggers: list[Message] = field(default_factory=list)
    spans: list[Span] = field(default_factory=list)

    @property
    def live(self) -> list[Interval]:
        return [
            (span.start_ns, span.end_ns) for span in self.spans if span.reason == Reason.ANALYSED
        ]

    def seconds(self) -> dict[str, float]:
        totals: dict[str, float] = {}
        for span in self.spans:
            totals[span.reason] = (
                totals.get(span.reason, 0) + (span.end_ns - span.start_ns) / gps.NS
            )
        return totals


def search(
    blocks: Iterable[Block],
    settings: SearchSettings,
    kernel: Kernel | None,
    *,
    tap: Callable[[Trace], None] | None = None,
) -> Findings:
    engine, findings, warnings = (
        Engine(settings, kernel, tap=tap, exact=tap is not None),
        Findings(),
        Throttle(),
    )
    for block in chain(blocks, [None]):
        triggers = engine.push(block) if block else engine.flush()
        findings.triggers += [trigger.message(seq=0) for trigger in triggers]
        for span in engine.take_spans():
            extend(findings.spans, span)
        for notice in engine.take_notices():
            warnings.warn("engine", notice)
    return findings
