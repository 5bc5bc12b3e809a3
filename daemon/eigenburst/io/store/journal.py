"""The journal: triggers or events, and the account of time, in SQLite.

The column `rarity` holds −log₁₀ of a trigger's Gaussian FAR in Hz, or an event's statistic.
`least_rarity` holds the same of the threshold that was in force.
"""

import json
import os
import sqlite3
import uuid
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass, replace
from itertools import starmap, takewhile
from pathlib import Path
from typing import Any

from eigenburst.io.formats.messages.maps import BadMessage
from eigenburst.io.formats.messages.reports import as_message, parse_candidate
from eigenburst.values import gps
from eigenburst.values.errors import InputError
from eigenburst.values.reports import Event, Trigger, TriggerSet
from eigenburst.values.segments import Reason, Segment, Span, subtract

from .snippets import pack_snippet, unpack_snippet

FILE_NAME = "journal.sqlite"
SQLITE_MAGIC = b"SQLite format 3\0"
VERSION = 1
_APPLICATION_ID = 0x45494742
_SCHEMA = f"""
BEGIN;
CREATE TABLE about (key TEXT PRIMARY KEY, value TEXT NOT NULL);
CREATE TABLE triggers (
    seq INTEGER PRIMARY KEY,
    id TEXT NOT NULL UNIQUE,
    channel TEXT NOT NULL,
    gps_ns INTEGER NOT NULL,
    rarity REAL NOT NULL,
    least_rarity REAL NOT NULL,
    message TEXT NOT NULL,
    snippet BLOB
);
CREATE INDEX triggers_by_time ON triggers (channel, gps_ns);
CREATE INDEX triggers_by_rarity ON triggers (channel, rarity, least_rarity);
CREATE TABLE spans (
    channel TEXT NOT NULL,
    start_ns INTEGER NOT NULL,
    end_ns INTEGER NOT NULL,
    reason TEXT NOT NULL,
    least_rarity REAL NOT NULL,
    PRIMARY KEY (channel, end_ns)
) WITHOUT ROWID;
INSERT INTO about VALUES ('id', '{{id}}');
PRAGMA application_id = {_APPLICATION_ID};
PRAGMA user_version = {VERSION};
COMMIT;
"""


class Damaged(sqlite3.DatabaseError):
    """Damage that SQLite itself raises no error for."""


@dataclass(frozen=True)
class Entry:
    """Something to store. `log10_far_limit` is log₁₀ of the threshold's FAR, in Hz."""

    candidate: Trigger | Event
    log10_far_limit: float = 0


@dataclass(frozen=True)
class SpanEntry:
    channel: str
    span: Span
    log10_far_limit: float = 0


class Journal:
    """One connection, for one thread. Methods raise `sqlite3.Error` when the file fails."""

    def __init__(self, path: Path, *, write: bool = False) -> None:
        uri = f"{path.resolve().as_uri()}?mode={'rwc' if write else 'ro'}"
        if not (write or os.access(path.parent, os.W_OK) or Path(f"{path}-wal").exists()):
            uri += "&immutable=1"  # No daemon has it open, and we may not make SQLite's side files.
        self._path, self._probe = path, -1
        self._db = sqlite3.connect(
            uri, uri=True, timeout=0.05 if write else 2, isolation_level=None
        )
        try:
            self._prepare(path, write)
            self.id: str = self._value("SELECT value FROM about WHERE key = 'id'")
        except BaseException:
            self._db.close()
            raise

    def close(self) -> None:
        self._db.close()
        # Only now: closing any descriptor of the file would drop SQLite's locks on it.
        if self._probe >= 0:
            os.close(self._probe)

    def check_file(self) -> None:
        """SQLite would write on happily to a file that was removed or overwritten."""
        if self._probe < 0:
            self._probe = os.open(self._path, os.O_RDONLY)
        if not os.path.samestat(os.fstat(self._probe), self._path.stat()):
            raise OSError("it was replaced under the daemon")
        if os.pread(self._probe, len(SQLITE_MAGIC), 0) != SQLITE_MAGIC:
            raise Damaged("it was overwritten")

    def is_intact(self) -> bool:
        return self._value("PRAGMA quick_check(1)") == "ok"

    def touch(self) -> None:
        with self._transaction("NORMAL"):
            self._db.execute("REPLACE INTO about VALUES ('opened_gps_ns', ?)", (gps.now_ns(),))

    def add(self, entry: Entry) -> bool:
        """Returns once the trigger is on the disk. False if its id or number is there already."""
        found = entry.candidate
        rarity, snippet = found.statistic, None
        if isinstance(found, Trigger):
            rarity, snippet = -found.log10_far_hz, found.snippet and pack_snippet(found.snippet)
        keys = found.seq, found.id, found.channel, found.gps_ns
        row = *keys, rarity, -entry.log10_far_limit, json.dumps(as_message(found)), snippet
        with self._transaction("FULL"):
            query = "INSERT OR IGNORE INTO triggers VALUES (?, ?, ?, ?, ?, ?, ?, ?)"
            return bool(self._db.execute(query, row).rowcount)

    def add_spans(self, entries: list[SpanEntry]) -> None:
        """Time is entered once, and `analysed` prevails over any other reason."""
        # A power cut may cost the last of these, which then count as downtime.
        with self._transaction("NORMAL"):
            for entry in entries:
                least_rarity = -entry.log10_far_limit if entry.span.reason == Reason.ANALYSED else 0
                self._add_span(entry.channel, entry.span, least_rarity)

    def last_seq(self) -> int:
        return self._value("SELECT max(seq) FROM triggers") or 0

    def has_trigger_near(self, channel: str, gps_ns: int, reach_ns: int, last_seq: int) -> bool:
        """One at exactly this time, or one within reach of it that is numbered up to `last_seq`."""
        query = (
            "SELECT 1 FROM triggers WHERE channel = ? AND gps_ns BETWEEN ? AND ? AND (seq <= ? "
            "OR gps_ns = ?)"
        )
        return bool(
            self._value(query, channel, gps_ns - reach_ns, gps_ns + reach_ns, last_seq, gps_ns)
        )

    def spans_within(self, channel: str, start_ns: int, end_ns: int) -> list[Span]:
        query = "SELECT start_ns, end_ns, reason FROM spans WHERE channel = ? AND end_ns > ?"
        with closing(self._db.execute(f"{query} ORDER BY end_ns", (channel, start_ns))) as rows:
            return list(takewhile(lambda span: span.start_ns < end_ns, starmap(Span, rows)))

    def last_end_before(self, channel: str, gps_ns: int) -> int | None:
        return self._value(
            "SELECT max(end_ns) FROM spans WHERE channel = ? AND end_ns <= ?", channel, gps_ns
        )

    def background(self, channel: str, log10_far_hz: float) -> tuple[int, int]:
        """The triggers at least this loud, and the livetime in ns that would have shown one."""
        count = (
            "SELECT count(*) FROM triggers "
            "WHERE channel = ?1 AND rarity >= ?2 AND least_rarity <= ?2"
        )
        livetime = (
            "SELECT sum(end_ns - start_ns) FROM spans "
            "WHERE channel = ? AND reason = ? AND least_rarity <= ?"
        )
        louder = self._value(count, channel, -log10_far_hz)
        return louder, self._value(livetime, channel, Reason.ANALYSED, -log10_far_hz) or 0

    def candidates(self, after: int = 0, limit: int = -1) -> Iterator[Trigger | Event]:
        rows = self._db.execute(
            "SELECT message FROM triggers WHERE seq > ? ORDER BY seq LIMIT ?", (after, limit)
        )
        return (parse_candidate(json.loads(text)) for (text,) in rows)

    def latest_triggers(self, count: int) -> list[Trigger]:
        """Newest first, each with its snippet."""
        query = "SELECT message, snippet FROM triggers ORDER BY seq DESC LIMIT ?"
        return [
            replace(found, snippet=snippet and unpack_snippet(snippet))
            for text, snippet in self._db.execute(query, (count,))
            if isinstance(found := parse_candidate(json.loads(text)), Trigger)
        ]

    def channels(self) -> list[str]:
        query = "SELECT channel FROM spans UNION SELECT channel FROM triggers ORDER BY 1"
        return [name for (name,) in self._db.execute(query)]

    def spans(self, channel: str) -> list[Span]:
        query = "SELECT start_ns, end_ns, reason FROM spans WHERE channel = ? ORDER BY end_ns"
        return [Span(*row) for row in self._db.execute(query, (channel,))]

    def analysed_by_threshold(self, channel: str) -> list[tuple[Segment, float]]:
        """The analysed time, each segment with log₁₀ of its threshold's FAR."""
        query = "SELECT start_ns, end_ns, least_rarity FROM spans WHERE channel = ? AND reason = ?"
        return [
            (Segment(start, end), -least)
            for start, end, least in self._db.execute(query, (channel, Reason.ANALYSED))
        ]

    def seconds_by_reason(self, channel: str) -> dict[str, float]:
        query = "SELECT reason, sum(end_ns - start_ns) FROM spans WHERE channel = ? GROUP BY reason"
        return {reason: total / gps.NS for reason, total in self._db.execute(query, (channel,))}

    def _prepare(self, path: Path, write: bool) -> None:
        self.is_new = write and not self._value("SELECT count(*) FROM sqlite_schema")
        if self.is_new:
            self._db.execute("PRAGMA journal_mode = WAL")
            self._db.executescript(_SCHEMA.format(id=uuid.uuid4().hex))
        if self._value("PRAGMA application_id") != _APPLICATION_ID:
            raise Damaged("it is a database, but no eigenburst journal")
        if (version := self._value("PRAGMA user_version")) > VERSION:
            raise InputError(
                f"{path}: is a journal of version {version}, and this release reads up to version "
                f"{VERSION}; upgrade eigenburst"
            )
        if write:
            self._db.execute("PRAGMA journal_mode = WAL")
            self._db.execute("PRAGMA journal_size_limit = 8000000")

    @contextmanager
    def _transaction(self, synchronous: str) -> Iterator[None]:
        self._db.execute(f"PRAGMA synchronous = {synchronous}")
        with self._db:
            self._db.execute("BEGIN IMMEDIATE")
            yield

    def _value(self, query: str, *parameters: object) -> Any:
        row = self._db.execute(query, parameters).fetchone()
        return row[0] if row else None

    def _add_span(self, channel: str, span: Span, least_rarity: float) -> None:
        taken = []
        for old in self.spans_within(channel, span.start_ns, span.end_ns):
            if span.reason == Reason.ANALYSED != old.reason:
                self._db.execute(
                    "DELETE FROM spans WHERE channel = ? AND end_ns = ?", (channel, old.end_ns)
                )
                for start, end in subtract(
                    [(old.start_ns, old.end_ns)], [(span.start_ns, span.end_ns)]
                ):
                    self._insert_span(channel, Span(start, end, old.reason), 0)
            else:
                taken.append((old.start_ns, old.end_ns))
        for start, end in subtract([(span.start_ns, span.end_ns)], taken):
            self._insert_span(channel, Span(start, end, span.reason), least_rarity)

    def _insert_span(self, channel: str, span: Span, least_rarity: float) -> None:
        extend = (
            "UPDATE spans SET end_ns = ?3 WHERE (channel, end_ns, reason, least_rarity) = (?1, "
            "?2, ?4, ?5)"
        )
        row = channel, span.start_ns, span.end_ns, span.reason, least_rarity
        if not self._db.execute(extend, row).rowcount:
            self._db.execute("INSERT INTO spans VALUES (?, ?, ?, ?, ?)", row)


@contextmanager
def read_journal(path: Path) -> Iterator[Journal]:
    """Open a journal, or the one in a state folder, for reading; its daemon may be running."""
    path = path / FILE_NAME if path.is_dir() else path
    if not path.is_file():
        raise InputError(f"{path}: no such journal; give a state folder or the {FILE_NAME} in it")
    try:
        with closing(Journal(path)) as journal:
            yield journal
    except (sqlite3.Error, json.JSONDecodeError, BadMessage) as error:
        raise InputError(
            f"{path}: cannot be read as a journal ({error}); restore a backup"
        ) from error


def triggers_in(journal: Journal, path: Path) -> list[Trigger]:
    """All of them, in the order of their numbers."""
    stored = list(journal.candidates())
    triggers = [found for found in stored if isinstance(found, Trigger)]
    if len(triggers) < len(stored):
        raise InputError(
            f"{path}: holds network events, not triggers; fetch them from /api/triggers"
        )
    return triggers


def read_trigger_sets(path: Path) -> list[TriggerSet]:
    """All that a journal holds, by channel."""
    with read_journal(path) as journal:
        # Spans first: a daemon that is running enters a span only after its triggers.
        spans = {channel: journal.spans(channel) for channel in journal.channels()}
        triggers = sorted(triggers_in(journal, path), key=lambda trigger: trigger.gps_ns)
    return [
        TriggerSet(name, [t for t in triggers if t.channel == name], spans[name]) for name in spans
    ]
