"""The account of time: each moment is entered once, as analysed or with the reason why not."""

from .values import Span


class Ledger:
    def __init__(self) -> None:
        self._spans: list[Span] = []
        self._until_ns = 0

    def start_at(self, time_ns: int) -> None:
        self._until_ns = time_ns

    def mark(self, until_ns: int, reason: str) -> None:
        """Give `reason` to all time before `until_ns` that has none yet."""
        if until_ns > self._until_ns:
            extend(self._spans, Span(self._until_ns, until_ns, reason))
            self._until_ns = until_ns

    def take(self) -> list[Span]:
        """The spans entered since the last call."""
        spans, self._spans = self._spans, []
        return spans


def extend(spans: list[Span], span: Span) -> None:
    """Append a span, joining it to the last where it carries that one on."""
    if spans and (spans[-1].end_ns, spans[-1].reason) == (span.start_ns, span.reason):
        span = Span(spans.pop().start_ns, span.end_ns, span.reason)
    spans.append(span)
