"""The journal: triggers or events, and the account of time, in SQLite."""

import heapq
import json
import os
import sqlite3
import uuid
from collections.abc import Iterator
from contextlib import AbstractContextManager, closing, contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, TypeVar

from eigenburst.io.formats.messages.maps import BadMessage
from eigenburst.io.formats.messages.reports import as_message, parse_candidate
from eigenburst.values import gps
from eigenburst.values.errors import InputError
from eigenburst.values.ranges import Range, clip_ranges
from eigenburst.values.reports import Event, Snippet, Trigger, TriggerSet
from eigenburst.values.searches import BOUNCE
from eigenburst.values.segments import Reason, Segment, Span, clip, intersect, subtract

from .ledgers import PRUNED, channel_and_search, joint_account, ledger, search_of, switched_on
from .pruning import Retention, prune_step
from .ranges import RangeTable
from .schema import APPLICATION_ID, PRUNED_TABLE, RANGES_TABLE, SCHEMA, VERSION
from .snippets import pack_snippet, unpack_snippet
from .spans import SpanTable
from .tally import Tally

FILE_NAME = "journal.sqlite"
SQLITE_MAGIC = b"SQLite format 3\0"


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
    search: str = BOUNCE


class Journal:
    """One connection, for one thread. Methods raise `sqlite3.Error` when the file fails."""

    def __init__(self, path: Path, *, write: bool = False, no_trace: bool = False) -> None:
        """With `no_trace`, it is read without making SQLite's side files."""
        uri = f"{path.resolve().as_uri()}?mode={'rwc' if write else 'ro'}"
        may_make_files = write or (os.access(path.parent, os.W_OK) and not no_trace)
        if not (may_make_files or Path(f"{path}-{'shm' if no_trace else 'wal'}").exists()):
            uri += "&immutable=1"  # No daemon has it open, and we may not make SQLite's side files.
        self._path, self._probe = path, -1
        self._db = sqlite3.connect(
            uri, uri=True, timeout=0.05 if write else 2, isolation_level=None
        )
        self._tally = Tally(self._db)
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
        """The first write, which also adds the tables that the first release did not make."""
        with self._transaction("NORMAL"):
            self._db.execute("REPLACE INTO about VALUES ('opened_gps_ns', ?)", (gps.now_ns(),))
            self._db.execute(PRUNED_TABLE)
            self._db.execute(RANGES_TABLE)
            if not self._tally.exists():
                self._tally.begin(self._ledgers())

    def freeze(self) -> None:
        """From now on, read the journal as it is at this moment."""
        self._db.execute("BEGIN")

    def add(self, entries: list[Entry]) -> list[Entry]:
        """Returns once they are on the disk, with those whose id or number was there already."""
        query = "INSERT OR IGNORE INTO triggers VALUES (?, ?, ?, ?, ?, ?, ?, ?)"
        with self._transaction("FULL"):
            return [entry for entry in entries if not self._db.execute(query, _row(entry)).rowcount]

    def add_spans(self, entries: list[SpanEntry]) -> list[Segment]:
        """As `SpanTable.enter`, for each."""
        entered = []
        # A power cut may cost the last of these, which then count as downtime.
        with self._transaction("NORMAL"):
            for entry in entries:
                least_rarity = -entry.log10_far_limit if entry.span.reason == Reason.ANALYSED else 0
                table = self.span_table(entry.channel, entry.search)
                entered += table.enter(entry.span, least_rarity)
        return entered

    def add_ranges(self, channel: str, ranges: list[Range]) -> None:
        with self._transaction("NORMAL"):
            for each in ranges:
                self.range_table(channel, each.search).enter(each)

    def tally_more(self) -> bool:
        """Add a little more of an old record to the totals. False if none was left."""
        if self._tally.is_complete():
            return False
        with self._transaction("NORMAL"):
            self._tally.step()
        return True

    def prune(
        self, channel: str, search: str, retention: Retention, from_ns: int, head_ns: int
    ) -> int:
        """As `prune_step`."""
        with self._transaction("NORMAL"):
            return prune_step(self._db, ledger(channel, search), retention, from_ns, head_ns)

    def last_seq(self) -> int:
        return self._value("SELECT max(seq) FROM triggers") or 0

    def candidates_near(
        self, channel: str, gps_ns: int, reach_ns: int, search: str = BOUNCE
    ) -> list[tuple[int, int, float]]:
        """The number, time and SNR of each, nearest first. An SNR that cannot be read is 0."""
        query = (
            "SELECT seq, gps_ns, message FROM triggers "
            "WHERE channel = ?1 AND gps_ns BETWEEN ?2 - ?3 AND ?2 + ?3 ORDER BY abs(gps_ns - ?2)"
        )
        rows = self._db.execute(query, (ledger(channel, search), gps_ns, reach_ns))
        return [(seq, time_ns, _snr_in(text)) for seq, time_ns, text in rows]

    def snippet_of(self, trigger: Trigger) -> Snippet | None:
        query = "SELECT snippet FROM triggers WHERE channel = ? AND gps_ns = ?"
        rows = self._db.execute(query, (ledger(trigger.channel, trigger.search), trigger.gps_ns))
        return next((unpack_snippet(packed) for (packed,) in rows if packed), None)

    def span_table(self, channel: str, search: str = BOUNCE) -> SpanTable:
        return SpanTable(self._db, ledger(channel, search))

    def range_table(self, channel: str, search: str) -> RangeTable:
        return RangeTable(self._db, channel, search)

    def trigger_set(self, channel: str, window: Segment) -> TriggerSet:
        """What it holds of this time. Nothing else is read."""
        triggers = _only_triggers(list(self.candidates_within(channel, *window)), self._path)
        accounts = {
            search: _exported_spans(self.span_table(channel, search), window)
            for search in self.searches(channel)
        }
        ranges = (r for name in accounts for r in self.range_table(channel, name).within(*window))
        spans, on = joint_account(accounts.values()), switched_on(accounts)
        return TriggerSet(channel, triggers, spans, on, clip_ranges(ranges, *window))

    def last_end_before(self, channel: str, gps_ns: int) -> int | None:
        query = "SELECT max(end_ns) FROM spans WHERE channel = ? AND end_ns <= ?"
        ends = (self._value(query, name, gps_ns) for name in self._ledgers_of(channel))
        return max(filter(None, ends), default=None)

    def background(
        self, channel: str, log10_far_hz: float, search: str = BOUNCE
    ) -> tuple[int, int]:
        """A search's triggers at least this loud, and its livetime in ns that would show one."""
        if not self._tally.exists():
            return 0, 0
        name, rarity = ledger(channel, search), -log10_far_hz
        return self._tally.louder(name, rarity), self._tally.livetime_ns(name, rarity)

    def candidates(self, after: int = 0, limit: int = -1) -> Iterator[Trigger | Event]:
        rows = self._db.execute(
            "SELECT message FROM triggers WHERE seq > ? ORDER BY seq LIMIT ?", (after, limit)
        )
        return (parse_candidate(json.loads(text)) for (text,) in rows)

    def candidates_within(
        self, channel: str, start_ns: int, end_ns: int
    ) -> Iterator[Trigger | Event]:
        """Those of every search, in order of time."""
        query = (
            "SELECT gps_ns, message FROM triggers INDEXED BY triggers_by_time "
            "WHERE channel = ? AND gps_ns >= ? AND gps_ns < ? ORDER BY gps_ns"
        )
        rows = (self._db.execute(query, (n, start_ns, end_ns)) for n in self._ledgers_of(channel))
        return (parse_candidate(json.loads(text)) for _, text in heapq.merge(*rows))

    def extent(self, channel: str) -> Segment:
        """From the first moment on record to the last."""
        queries = (
            "SELECT start_ns FROM spans WHERE channel = ? ORDER BY end_ns LIMIT 1",
            "SELECT max(end_ns) FROM spans WHERE channel = ?",
            "SELECT min(gps_ns) FROM triggers WHERE channel = ?",
            "SELECT max(gps_ns) + 1 FROM triggers WHERE channel = ?",
        )
        found = (self._value(query, n) for n in self._ledgers_of(channel) for query in queries)
        times = [time for time in found if time is not None]
        return Segment(min(times, default=0), max(times, default=0))

    def latest_triggers(self, count: int) -> list[Trigger]:
        """Newest first, each with its snippet."""
        query = "SELECT message, snippet FROM triggers ORDER BY seq DESC LIMIT ?"
        return [
            replace(found, snippet=snippet and unpack_snippet(snippet))
            for text, snippet in self._db.execute(query, (count,))
            if isinstance(found := parse_candidate(json.loads(text)), Trigger)
        ]

    def channels(self) -> list[str]:
        return sorted({channel_and_search(name)[0] for name in self._ledgers()})

    def searches(self, channel: str) -> list[str]:
        """Those that have ever run on it."""
        pairs = map(channel_and_search, self._ledgers())
        return [search for name, search in pairs if name == channel]

    def spans(self, channel: str) -> list[Span]:
        """The account of time of all its searches together."""
        query = "SELECT start_ns, end_ns, reason FROM spans WHERE channel = ? ORDER BY end_ns"
        return joint_account(
            [Span(*row) for row in self._db.execute(query, (name,))]
            for name in self._ledgers_of(channel)
        )

    def analysed_by_threshold(
        self, channel: str, search: str = BOUNCE
    ) -> list[tuple[Segment, float]]:
        """The time that a search analysed, each segment with log₁₀ of its threshold's FAR."""
        query = "SELECT start_ns, end_ns, least_rarity FROM spans WHERE channel = ? AND reason = ?"
        rows = self._db.execute(query, (ledger(channel, search), Reason.ANALYSED))
        return [(Segment(start, end), -least) for start, end, least in rows]

    def seconds_by_reason(self, channel: str, search: str = BOUNCE) -> dict[str, float]:
        query = "SELECT reason, sum(end_ns - start_ns) FROM spans WHERE channel = ? GROUP BY reason"
        name = ledger(channel, search)
        totals = (
            self._tally.ns_by_reason(name)
            if self._tally.exists()
            else dict(self._db.execute(query, (name,)))
        )
        return {reason: total / gps.NS for reason, total in totals.items()}

    def _ledgers(self) -> list[str]:
        names = set()
        for table in "spans", "triggers":
            # From one name to the next in the index, not through every row.
            name = self._value(f"SELECT min(channel) FROM {table}")
            while name is not None:
                names.add(name)
                name = self._value(f"SELECT min(channel) FROM {table} WHERE channel > ?", name)
        return sorted(names)

    def _ledgers_of(self, channel: str) -> list[str]:
        return [ledger(channel, search) for search in self.searches(channel)]

    def _prepare(self, path: Path, write: bool) -> None:
        self.is_new = write and not self._value("SELECT count(*) FROM sqlite_schema")
        if self.is_new:
            self._db.execute("PRAGMA journal_mode = WAL")
            self._db.executescript(SCHEMA.format(id=uuid.uuid4().hex))
        if self._value("PRAGMA application_id") != APPLICATION_ID:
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


def _snr_in(message: str) -> float:
    try:
        return float(json.loads(message)["snr"])
    except (ValueError, TypeError, KeyError):
        return 0


def _row(entry: Entry) -> tuple[object, ...]:
    found = entry.candidate
    rarity, snippet = found.statistic, None
    if isinstance(found, Trigger):
        rarity, snippet = -found.log10_far_hz, found.snippet and pack_snippet(found.snippet)
    keys = found.seq, found.id, ledger(found.channel, search_of(found)), found.gps_ns
    return *keys, rarity, -entry.log10_far_limit, json.dumps(as_message(found)), snippet


J = TypeVar("J", bound=Journal)


def read_journal(path: Path) -> AbstractContextManager[Journal]:
    """Open a journal, or the one in a state folder, for reading; its daemon may be running."""
    return read_as(Journal, path)


@contextmanager
def read_as(kind: type[J], path: Path) -> Iterator[J]:
    """As `read_journal`, for a class that can answer more questions."""
    path = path / FILE_NAME if path.is_dir() else path
    if not path.is_file():
        raise InputError(f"{path}: no such journal; give a state folder or the {FILE_NAME} in it")
    try:
        with closing(kind(path)) as journal:
            # Or time that is pruned between two questions would pass for quiet.
            journal.freeze()
            yield journal
    except (sqlite3.Error, json.JSONDecodeError, BadMessage) as error:
        raise InputError(
            f"{path}: cannot be read as a journal ({error}); restore a backup"
        ) from error


def triggers_in(journal: Journal, path: Path) -> list[Trigger]:
    """All of them, in the order of their numbers."""
    return _only_triggers(list(journal.candidates()), path)


def _only_triggers(stored: list[Trigger | Event], path: Path) -> list[Trigger]:
    triggers = [found for found in stored if isinstance(found, Trigger)]
    if len(triggers) < len(stored):
        raise InputError(
            f"{path}: holds network events, not triggers; fetch them from /api/triggers"
        )
    return triggers


def _exported_spans(table: SpanTable, window: Segment) -> list[Span]:
    """A file of segments states no threshold, so pruned time in it would pass for quiet."""
    spans = clip((Span(*row.segment, row.reason) for row in table.within(*window)), *window)
    pruned = table.pruned_within(*window)
    if not pruned:
        return spans
    searched = [span.segment for span in spans if span.reason == Reason.ANALYSED]
    spans = [span for span in spans if span.reason != Reason.ANALYSED]
    spans += [Span(*segment, Reason.ANALYSED) for segment in subtract(searched, pruned)]
    spans += [Span(*segment, PRUNED) for segment in intersect(searched, pruned)]
    return sorted(spans, key=lambda span: span.end_ns)


def read_trigger_sets(
    path: Path, start_ns: int = 0, end_ns: int = gps.MAX_NS, channel: str | None = None
) -> list[TriggerSet]:
    """What a journal holds between two times, by channel. Nothing else is read."""
    with read_journal(path) as journal:
        names = (name for name in journal.channels() if channel in (None, name))
        return [journal.trigger_set(name, Segment(start_ns, end_ns)) for name in names]
