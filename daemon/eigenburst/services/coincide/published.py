"""The events that have gone out, in this run and in earlier ones."""

from collections import deque

from eigenburst.io.store.writer import JournalWriter
from eigenburst.values.channels import NETWORK
from eigenburst.values.reports import Event

RECENT = 2000


class PublishedEvents:
    """The latest are also held in memory, for the page and for when the journal fails."""

    def __init__(self, journal: JournalWriter) -> None:
        self._journal = journal
        after = max(journal.seq - RECENT, 0)
        stored = journal.read(lambda file: list(file.candidates(after))) or []
        self.recent = deque((each for each in stored if isinstance(each, Event)), RECENT)

    def add(self, event: Event) -> Event:
        """Give it its number and commit it."""
        self.recent.append(self._journal.add(event))
        return self.recent[-1]

    def between(self, low_ns: int, high_ns: int) -> list[Event]:
        stored = self._journal.candidates_between(NETWORK, low_ns, high_ns)
        recent = (event for event in self.recent if low_ns <= event.gps_ns <= high_ns)
        return list({e.id: e for e in (*stored, *recent) if isinstance(e, Event)}.values())
