"""Numbers triggers and keeps them in the journal, and carries on when the journal fails."""

import logging
import sqlite3
import time
from collections.abc import Callable, Iterable
from contextlib import closing, suppress
from dataclasses import replace
from itertools import islice
from pathlib import Path
from typing import TypeVar

from eigenburst.io.logs import Throttle
from eigenburst.values import gps
from eigenburst.values.ranges import Range
from eigenburst.values.reports import Event, Trigger
from eigenburst.values.searches import BOUNCE, SEARCHES
from eigenburst.values.segments import Reason, Segment, Span, subtract, total_ns

from .backlog import Backlog
from .folder import StateFolder
from .journal import Damaged, Entry, Journal, SpanEntry
from .repeats import Repeats
from .upkeep import Upkeep

_BATCH = 250
"""A long backlog is written this many at a time, so that the search goes on meanwhile."""
_MAY_WAIT_NS = 2 * gps.NS
"""A trigger is not held up to write this much time. More, as in a replay, is written first."""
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
        self.upkeep = Upkeep()
        self._retry_at = 0.0
        self._waiting = Backlog()
        self._resumed: set[str] = set()
        self._warnings = Throttle()
        self._damaged = False
        self._use(self.upkeep.start)
        # Even if it cannot be written: a number used twice would cost the later trigger its place.
        self.seq = max(self.seq, self._ask(Journal.last_seq) or 0)
        self._repeats = {search: Repeats(self.seq, search) for search in SEARCHES}
        folder.note_seq(self.seq)
        self._look_for_damaged()

    @property
    def healthy(self) -> bool:
        """False while writes fail, and while a damaged journal lies in the folder."""
        return self._journal is not None and not self._damaged

    @property
    def backlog(self) -> int:
        return len(self._waiting.triggers)

    def close(self) -> None:
        self._retry_at = 0
        self._use(self._write_everything)
        if self.backlog:
            log.error("%d published trigger(s) never reached the journal", self.backlog)
        if self._journal:
            self._journal.close()

    def begin_pass(self) -> None:
        """The stream has moved back in time, so all that is on record is now an earlier pass's."""
        self._use(self._write_some)
        self._repeats = {search: Repeats(self.seq, search) for search in SEARCHES}
        self.upkeep.rewind()

    def is_on_record(self, channel: str, gps_ns: int, snr: float = 0, search: str = BOUNCE) -> bool:
        """Is this burst among the search's triggers already?"""
        repeats = self._repeats[search]
        return self._waiting.searches[search].holds(channel, gps_ns) or bool(
            self._ask(lambda journal: repeats.is_on_record(journal, channel, gps_ns, snr))
        )

    def is_repeat(self, trigger: Trigger, log10_far_limit: float) -> bool:
        """Is it on record, or else part of the noise that an earlier pass has searched?"""
        repeats = self._repeats[trigger.search]
        return self.is_on_record(
            trigger.channel, trigger.gps_ns, trigger.snr, trigger.search
        ) or bool(
            self._ask(
                lambda journal: (
                    repeats.was_pruned(journal, trigger)
                    or repeats.is_old_noise(journal, trigger, log10_far_limit)
                )
            )
        )

    def background(
        self,
        channel: str,
        log10_far_hz: float,
        coming: Iterable[Segment] = (),
        search: str = BOUNCE,
    ) -> tuple[int, int]:
        """As `Journal.background`, with what waits, and the analysed time that is `coming`."""
        coming = list(coming)

        def stored(journal: Journal) -> tuple[int, int]:
            louder, livetime_ns = journal.background(channel, log10_far_hz, search)
            counted = [
                row.segment
                for segment in coming
                for row in journal.span_table(channel, search).within(*segment)
                if row.reason == Reason.ANALYSED
            ]
            return louder, livetime_ns + total_ns(subtract(coming, counted))

        def catch_up(journal: Journal) -> None:
            """Time that is being replayed must not count twice, and only entering it sorts that."""
            spans, table = self._waiting.searches[search].spans, journal.span_table(channel, search)
            first_ns = min((entry.span.start_ns for entry in islice(spans, _BATCH)), default=None)
            is_new = first_ns is None or not table.within(first_ns, gps.MAX_NS, 1)
            is_short = not spans or spans[-1].span.end_ns - (first_ns or 0) <= _MAY_WAIT_NS
            if is_new and is_short and len(spans) < _BATCH and not self.backlog:
                journal.check_file()
            else:
                self._write_some(journal)

        self._use(catch_up)
        louder, livetime_ns = self._ask(stored) or (0, total_ns(coming))
        more, more_ns = self._waiting.searches[search].background(log10_far_hz)
        return louder + more, livetime_ns + more_ns

    def add(self, candidate: C, log10_far_limit: float = 0) -> C:
        """Give a trigger its number and commit it. Publish it afterwards, whatever happened."""
        self.seq += 1
        candidate = replace(candidate, seq=self.seq)
        self._waiting.add_trigger(Entry(candidate, log10_far_limit))
        self._use(self._write_triggers)
        self.folder.note_seq(self.seq)
        return candidate

    def add_span(
        self, channel: str, span: Span, log10_far_limit: float, search: str = BOUNCE
    ) -> None:
        """Noted now, and written by the next `flush`."""
        self._waiting.searches[search].add_span(SpanEntry(channel, span, log10_far_limit, search))
        self.upkeep.head = channel, span.end_ns

    def add_ranges(self, channel: str, ranges: Iterable[Range]) -> None:
        """Noted now, and written by the next `flush`."""
        for each in ranges:
            self._waiting.add_range(channel, each)

    def flush(self) -> None:
        """Call it each second."""
        self._use(self._write_some)
        self._use(self.upkeep.work)
        if self._damaged:
            self._look_for_damaged()

    def candidates(self, after: int, limit: int) -> list[Trigger | Event]:
        """For any thread: from the journal and the backlog, oldest first."""
        waiting = (entry.candidate for entry in self._waiting.triggers.copy())
        found = {candidate.seq: candidate for candidate in waiting if candidate.seq > after}
        stored = self.read(lambda journal: list(journal.candidates(after, limit)))
        if stored is None and after < min(found, default=self.seq + 1) - 1:
            raise OSError("the journal cannot be read")
        found |= {candidate.seq: candidate for candidate in stored or []}
        return [found[seq] for seq in sorted(found)[:limit]]

    def candidates_between(self, channel: str, low_ns: int, high_ns: int) -> list[Trigger | Event]:
        """Those in the journal; both ends are included."""

        def stored(journal: Journal) -> list[Trigger | Event]:
            reach_ns = (high_ns - low_ns + 1) // 2
            near = sorted(journal.candidates_near(channel, low_ns + reach_ns, reach_ns))
            with suppress(ValueError):
                return [found for seq, _, _ in near for found in journal.candidates(seq - 1, 1)]
            return []

        return self._ask(stored) or []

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
        if batch := list(islice(self._waiting.triggers, _BATCH)):
            for entry in journal.add(batch):
                self._warnings.warn("twice", f"trigger {entry.candidate.seq} was on record already")
            self._waiting.remove_triggers(len(batch))

    def _write_some(self, journal: Journal) -> None:
        journal.check_file()
        self._write_triggers(journal)
        if ranges := self._waiting.ranges[:_BATCH]:
            journal.add_ranges(self._waiting.channel, ranges)
            del self._waiting.ranges[:_BATCH]
        # Time goes on record only after its triggers.
        for search, waiting in self._waiting.searches.items():
            if self.backlog or not waiting.spans:
                continue
            entries = waiting.first_spans(_BATCH)
            channel, first = waiting.spans[0].channel, waiting.spans[0].span
            if channel not in self._resumed and (
                last_ns := journal.last_end_before(channel, first.start_ns)
            ):
                down = Span(last_ns, first.start_ns, Reason.DOWNTIME)
                entries.insert(0, SpanEntry(channel, down, search=search))
            self._repeats[search].note_entered(journal.add_spans(entries))
            waiting.remove_spans(_BATCH)
            self._resumed.add(channel)

    def _write_everything(self, journal: Journal) -> None:
        self._write_some(journal)
        while self.backlog or self._waiting.has_spans or self._waiting.ranges:
            self._write_some(journal)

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
        if journal.is_new and self.seq > self.backlog and not self._damaged:
            self._mark_as_lost(path)
        self.seq, self.journal_id = max(self.seq, journal.last_seq()), journal.id
        # Opening proves nothing on a full disk; a write does.
        journal.touch()
        self._write_some(journal)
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
