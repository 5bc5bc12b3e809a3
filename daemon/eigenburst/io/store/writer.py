"""Numbers triggers and keeps them in the journal, and carries on when the journal fails."""

import logging
import sqlite3
import time
from collections import deque
from collections.abc import Callable
from contextlib import closing, suppress
from dataclasses import replace
from pathlib import Path
from typing import TypeVar

from eigenburst.io.logs import Throttle
from eigenburst.values import gps
from eigenburst.values.reports import Event, Trigger
from eigenburst.values.segments import Reason, Span

from .folder import StateFolder
from .journal import Damaged, Entry, Journal, SpanEntry

BACKLOG = 10_000
SAME_TRIGGER_NS = 40_000_000
"""Under the clustering time, so two triggers this close are one burst seen twice."""
_RETRY_S = 2.0
_CHECK_UP_TO_BYTES = 64 * 2**20
_DAMAGED = (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB)

log = logging.getLogger(__name__)
T = TypeVar("T")
C = TypeVar("C", Trigger, Event)


class JournalWriter:
    """What cannot be written waits in a bounded backlog until the journal is back."""

    def __init__(self, folder: StateFolder) -> None:
        self.errors = 0
        self.journal_id = ""
        self.seq = folder.last_seq()
        self.folder = folder
        self._journal: Journal | None = None

        self._retry_at = 0.0
        self._triggers: deque[Entry] = deque(maxlen=BACKLOG)
        self._spans: deque[SpanEntry] = deque(maxlen=10 * BACKLOG)
        self._resumed: set[str] = set()
        self._warnings = Throttle()
        self._damaged = False
        self._use(lambda journal: None)
        self._inherited = self.seq
        folder.note_seq(self.seq)
        self._look_for_damaged()

    @property
    def healthy(self) -> bool:
        """False while writes fail, and while a damaged journal lies in the folder."""
        return self._journal is not None and not self._damaged

    @property
    def backlog(self) -> int:
        return len(self._triggers)

    def close(self) -> None:
        self._retry_at = 0
        self.flush()
        if self._triggers:
            log.error("%d published trigger(s) never reached the journal", len(self._triggers))
        if self._journal:
            self._journal.close()

    def is_on_record(self, channel: str, gps_ns: int) -> bool:
        """An earlier run may have timed the same burst a little differently."""
        waiting = ((entry.candidate.channel, entry.candidate.gps_ns) for entry in self._triggers)
        return (channel, gps_ns) in waiting or bool(
            self._ask(
                lambda journal: journal.has_trigger_near(
                    channel, gps_ns, SAME_TRIGGER_NS, self._inherited
                )
            )
        )

    def was_analysed(self, channel: str, gps_ns: int) -> bool:
        spans = self._ask(lambda journal: journal.spans_within(channel, gps_ns, gps_ns + 1))
        return any(span.reason == Reason.ANALYSED for span in spans or [])

    def background(self, channel: str, log10_far_hz: float) -> tuple[int, int]:
        """As `Journal.background`, with what has not been written yet."""
        stored = self._ask(lambda journal: journal.background(channel, log10_far_hz))
        louder, livetime_ns = stored or (0, 0)
        louder += sum(
            isinstance(entry.candidate, Trigger) and entry.candidate.log10_far_hz <= log10_far_hz
            for entry in self._triggers
        )
        livetime_ns += sum(
            entry.span.end_ns - entry.span.start_ns
            for entry in self._spans
            if entry.span.reason == Reason.ANALYSED and entry.log10_far_limit >= log10_far_hz
        )
        return louder, livetime_ns

    def add(self, candidate: C, log10_far_limit: float = 0) -> C:
        """Give a trigger its number and commit it. Publish it afterwards, whatever happened."""
        self.seq += 1
        candidate = replace(candidate, seq=self.seq)
        self._triggers.append(Entry(candidate, log10_far_limit))
        self._use(self._write_triggers)
        self.folder.note_seq(self.seq)
        return candidate

    def add_span(self, channel: str, span: Span, log10_far_limit: float) -> None:
        """Noted now, and written by the next `flush`."""
        last = self._spans[-1] if self._spans else None
        if last and last == SpanEntry(
            channel, Span(last.span.start_ns, span.start_ns, span.reason), log10_far_limit
        ):
            span = replace(span, start_ns=self._spans.pop().span.start_ns)
        self._spans.append(SpanEntry(channel, span, log10_far_limit))

    def flush(self) -> None:
        """Call it each second."""
        self._use(self._write_all)
        if self._damaged:
            self._look_for_damaged()

    def candidates(self, after: int, limit: int) -> list[Trigger | Event]:
        """For any thread: from the journal and the backlog, oldest first."""
        waiting = (entry.candidate for entry in self._triggers.copy())
        found = {candidate.seq: candidate for candidate in waiting if candidate.seq > after}
        stored = self.read(lambda journal: list(journal.candidates(after, limit)))
        if stored is None and after < min(found, default=self.seq + 1) - 1:
            raise OSError("the journal cannot be read")
        found |= {candidate.seq: candidate for candidate in stored or []}
        return [found[seq] for seq in sorted(found)[:limit]]

    def read(self, question: Callable[[Journal], T]) -> T | None:
        """For any thread: ask on a connection of its own. None if the journal cannot answer."""
        with suppress(sqlite3.Error, ValueError), closing(Journal(self.folder.journal)) as journal:
            return question(journal)
        return None

    def _ask(self, question: Callable[[Journal], T]) -> T | None:
        """A journal that cannot be written can often still be read."""
        answer = self._use(question)
        return self.read(question) if answer is None else answer

    def _write_triggers(self, journal: Journal) -> None:
        while self._triggers:
            if not journal.add(self._triggers[0]):
                self._warnings.warn(
                    "twice", f"trigger {self._triggers[0].candidate.seq} was on record already"
                )
            self._triggers.popleft()

    def _write_all(self, journal: Journal) -> None:
        journal.check_file()
        self._write_triggers(journal)
        if self._spans:
            channel, first = self._spans[0].channel, self._spans[0].span
            last_ns = (
                None
                if channel in self._resumed
                else journal.last_end_before(channel, first.start_ns)
            )
            downtime = (
                [SpanEntry(channel, Span(last_ns, first.start_ns, Reason.DOWNTIME))]
                if last_ns
                else []
            )
            journal.add_spans([*downtime, *self._spans])
            self._spans.clear()
            self._resumed.add(channel)

    def _use(self, action: Callable[[Journal], T]) -> T | None:
        if self._journal is None and time.monotonic() < self._retry_at:
            return None
        try:
            return action(self._journal or self._open())
        except (sqlite3.Error, OSError) as error:
            self._fail(error)
            return None

    def _open(self) -> Journal:
        path = self.folder.journal
        journal = self._journal = Journal(path, write=True)

        if (
            not self.errors
            and path.stat().st_size <= _CHECK_UP_TO_BYTES
            and not journal.is_intact()
        ):
            raise Damaged("its pages do not add up")
        if journal.is_new and self.seq > len(self._triggers) and not self._damaged:
            self._mark_as_lost(path)
        self.seq, self.journal_id = max(self.seq, journal.last_seq()), journal.id
        # Opening proves nothing on a full disk; a write does.
        journal.touch()
        self._write_all(journal)
        if self.errors:
            log.info("the journal is being written again")
        return journal

    def _fail(self, error: Exception) -> None:
        self.errors += 1
        self._retry_at = time.monotonic() + _RETRY_S
        if self._journal:
            with suppress(sqlite3.Error):
                self._journal.close()
        self._journal = None
        self._warnings.warn(
            "journal",
            f"{self.folder.journal}: the journal is failing ({error}); "
            "triggers are still published",
        )
        if isinstance(error, Damaged) or getattr(error, "sqlite_errorcode", 0) & 0xFF in _DAMAGED:
            self._set_aside(self.folder.journal)

    def _set_aside(self, path: Path) -> None:
        stamp = f"damaged-{gps.now_ns() // 10**6}-"
        with suppress(OSError):
            for part in sorted(path.parent.glob(f"{path.name}*"), reverse=True):
                part.rename(part.with_name(stamp + part.name))
            self._damaged, self._retry_at = True, 0
            self._warnings.warn(
                "damaged", f"kept the damaged journal as {stamp}{path.name}, and starting a new one"
            )

    def _mark_as_lost(self, path: Path) -> None:
        """An empty file stands for the journal that is gone, and keeps the alarm raised."""
        self._warnings.warn(
            "damaged",
            f"{path}: was removed or emptied, and its triggers are lost; starting a new one",
        )
        path.with_name(f"damaged-{gps.now_ns() // 10**6}-{path.name}").touch()
        self._damaged = True

    def _look_for_damaged(self) -> None:
        self._damaged = any(self.folder.path.glob("damaged-*.sqlite"))
