"""The account of time: each moment is entered once, as analysed or with the reason why not."""

from eigenburst.values.segments import Reason, Span


class Account:
    def __init__(self) -> None:
        self.until_ns = 0

    def start_at(self, time_ns: int) -> None:
        self.until_ns = time_ns

    def enter(self, until_ns: int, reason: Reason) -> list[Span]:
        """Give `reason` to all time before `until_ns` that has none yet; the span that makes."""
        if until_ns <= self.until_ns:
            return []
        start_ns, self.until_ns = self.until_ns, until_ns
        return [Span(start_ns, until_ns, reason)]
