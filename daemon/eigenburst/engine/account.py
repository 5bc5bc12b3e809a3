"""The account of time: each moment is entered once, as analysed or with the reason why not."""

from eigenburst.values.segments import Reason, Span


class Account:
    def __init__(self) -> None:
        self._until_ns = 0
        self.complete_ns = 0
        """How far the search has come. A verdict on that time may still be due."""

    def start_at(self, time_ns: int) -> None:
        self._until_ns = self.complete_ns = time_ns

    def searched(self, until_ns: int) -> None:
        self.complete_ns = max(self.complete_ns, until_ns)

    def enter(self, until_ns: int, reason: Reason) -> list[Span]:
        """Give `reason` to all time before `until_ns` that has none yet; the span that makes."""
        if until_ns <= self._until_ns:
            return []
        self.searched(until_ns)
        start_ns, self._until_ns = self._until_ns, until_ns
        return [Span(start_ns, until_ns, reason)]
