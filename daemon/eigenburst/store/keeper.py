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

from eigenburst import gps
from eigenburst.engine.values import Reason, Span
from eigenburst.logs import Throttle
from eigenburst.transport.messages import Message

from .folder import StateFolder
from .journal import Damaged, Entry, Journal

BACKLOG = 10_000
SAME_TRIGGER_NS = 40_000_000
"""Under the clustering time, so two triggers this close are one burst seen twice."""
_RETRY_S = 2.0
_CHECK_UP_TO_BYTES = 64 * 2**20
_DAMAGED = (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB)

log = logging.getLogger(__name__)
T = TypeVar("T")


class Keeper:
    """What cannot be written waits in a bounded backlog, and is written once the
    journal is back.
    """

    def __init__(self, folder: StateFolder) -> None:
        self.errors = 0
        self.journal_id = ""
        self.seq = folder.last_seq()
        self._folder = folder
        self._journal: Journal | None = None

        self._retry_at = 0.0
        self._triggers: deque[Entry] = deque(maxlen=BACKLOG)
        self._spans: deque[tuple[str, Span, float]] = deque(maxlen=10 * BACKLOG)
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
        waiting = ((entry.message["channel"], entry.message["gps_ns"]) for entry in self._triggers)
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

    def background(self, channel: str, rarity: float) -> tuple[int, int]:
        """Triggers at least this rare, and live ns, written or not."""
        count, live_ns = self._ask(lambda journal: journal.background(channel, rarity)) or (0, 0)
        count += sum(entry.rarity >= rarity for entry in self._triggers)
        analysed = (
            span
            for _, span, least in self._spans
            if span.reason == Reason.ANALYSED and least <= rarity
        )
        return count, live_ns + sum(span.end_ns - span.start_ns for span in analysed)

    def add(self, entry: Entry) -> Message:
        """Give a trigger its number and commit it. Publish it afterwards, whatever happened."""
        self.seq += 1
        entry = replace(entry, message=entry.message | {"seq": self.seq})
        self._triggers.append(entry)
        self._use(self._write_triggers)
        self._folder.note_seq(self.seq)
        return entry.message

    def add_span(self, channel: str, span: Span, least_rarity: float) -> None:
        """Noted now, and written by the next `flush`."""
        if self._spans:
            last_channel, last, last_rarity = self._spans[-1]
            if (last_channel, last.end_ns, last.reason, last_rarity) == (
                channel,
                span.start_ns,
                span.reason,
                least_rarity,
            ):
                span = replace(span, start_ns=self._spans.pop()[1].start_ns)
        self._spans.append((channel, span, least_rarity))

    def flush(self) -> None:
        """Call it each second."""
        self._use(self._write_all)
        if self._damaged:
            self._look_for_damaged()

    def triggers(self, after: int, limit: int) -> list[Message]:
        """For any thread: from the journal and the backlog, oldest first."""
        found = {
            entry.message["seq"]: entry.message
            for entry in self._triggers.copy()
            if entry.message["seq"] > after
        }
        stored = self.read(lambda journal: list(journal.triggers(after, limit)))
        if stored is None and after < min(found, default=self.seq + 1) - 1:
            raise OSError("the journal cannot be read")
        found |= {message["seq"]: message for message in stored or []}
        return [found[seq] for seq in sorted(found)[:limit]]

    def read(self, question: Callable[[Journal], T]) -> T | None:
        """For any thread: ask on a connection of its own. None if the journal cannot answer."""
        with suppress(sqlite3.Error, ValueError), closing(Journal(self._folder.journal)) as journal:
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
                    "twice", f"trigger {self._triggers[0].message['seq']} was on record already"
                )
            self._triggers.popleft()

    def _write_all(self, journal: Journal) -> None:
        journal.check_file()
        self._write_triggers(journal)
        if self._spans:
            channel, first, _ = self._spans[0]
            last_ns = (
                None
                if channel in self._resumed
                else journal.last_end_before(channel, first.start_ns)
            )
            downtime = (
                [(channel, Span(last_ns, first.start_ns, Reason.DOWNTIME), 0.0)] if last_ns else []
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
        path = self._folder.journal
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
            f"{self._folder.journal}: the journal is failing ({error}); "
            "triggers are still published",
        )
        if isinstance(error, Damaged) or getattr(error, "sqlite_errorcode", 0) & 0xFF in _DAMAGED:
            self._set_aside(self._folder.journal)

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
        self._damaged = any(self._folder.path.glob("damaged-*.sqlite"))
