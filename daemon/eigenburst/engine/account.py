"""The account of time: each moment is entered once, as analysed or with the reason why not."""

from collections import deque
from dataclasses import replace

from eigenburst.values.segments import Reason, Span


class Account:
    """One search's."""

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


class JointAccount:
    """That of all the searches. Time is analysed only if each of them says so.

    Otherwise it gets the reason of the first search that gives one.
    """

    def __init__(self) -> None:
        self._waiting: dict[str, deque[Span]] = {}
        self._left: set[str] = set()
        self._until_ns = 0

    def start_at(self, time_ns: int) -> None:
        self._until_ns = time_ns

    def join(self, search: str) -> int:
        """Add a search, and give the time from which its verdicts are due."""
        self._left.discard(search)
        waiting = self._waiting.setdefault(search, deque())
        return waiting[-1].end_ns if waiting else self._until_ns

    def leave(self, search: str) -> list[Span]:
        """It will give no more verdicts. Those that it has given still count."""
        self._left.add(search)
        return self._agreed()

    def enter(self, search: str, span: Span) -> list[Span]:
        """The spans on which every search has now spoken."""
        self._waiting[search].append(span)
        return self._agreed()

    def _agreed(self) -> list[Span]:
        spans = []
        while (
            queues := [
                each for name, each in self._waiting.items() if each or name not in self._left
            ]
        ) and all(queues):
            firsts = [queue.popleft() for queue in queues]
            reasons = (span.reason for span in firsts if span.reason != Reason.ANALYSED)
            self._until_ns = min(span.end_ns for span in firsts)
            spans.append(Span(firsts[0].start_ns, self._until_ns, next(reasons, Reason.ANALYSED)))
            for queue, span in zip(queues, firsts, strict=True):
                if span.end_ns > self._until_ns:
                    queue.appendleft(replace(span, start_ns=self._until_ns))
        return spans
