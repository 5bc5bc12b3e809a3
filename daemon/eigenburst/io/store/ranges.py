"""The journal's record of each search's range. A journal of an earlier release has none."""

import json
import sqlite3
from contextlib import closing
from itertools import islice, takewhile

from eigenburst.io.formats.messages.ranges import parse_range
from eigenburst.values.far import SAME_THRESHOLD
from eigenburst.values.ranges import Range
from eigenburst.values.segments import subtract

from .ledgers import ledger


class RangeTable:
    """One ledger's ranges. The caller makes the transactions."""

    def __init__(self, db: sqlite3.Connection, channel: str, search: str) -> None:
        self._db, self._ledger, self._search = db, ledger(channel, search), search

    def within(self, start_ns: int, end_ns: int, limit: int | None = None) -> list[Range]:
        """Those that reach into this time, whole and in order."""
        if not self._db.execute("SELECT 1 FROM sqlite_schema WHERE name = 'ranges'").fetchone():
            return []
        query = (
            "SELECT start_ns, end_ns, kpc, log10_far_hz, per_decade, spread FROM ranges "
            "WHERE channel = ? AND end_ns > ? ORDER BY end_ns"
        )
        with closing(self._db.execute(query, (self._ledger, start_ns))) as rows:
            reaching = islice(takewhile(lambda row: row[0] < end_ns, rows), limit)
            try:
                return [parse_range([self._search, *r[:-1], json.loads(r[-1])]) for r in reaching]
            except (ValueError, TypeError) as error:
                raise sqlite3.DatabaseError("its record of the range is damaged") from error

    def enter(self, new: Range) -> None:
        """Of two searches of the same time, the later counts unless the earlier went deeper."""
        kept = []
        for old in self.within(*new.segment):
            if old.log10_far_hz > new.log10_far_hz + SAME_THRESHOLD:
                kept.append(old.segment)
                continue
            query = "DELETE FROM ranges WHERE channel = ? AND end_ns = ?"
            self._db.execute(query, (self._ledger, old.end_ns))
            for part in subtract([old.segment], [new.segment]):
                self._insert(old.during(*part))
        for part in subtract([new.segment], kept):
            self._insert(new.during(*part))

    def _insert(self, new: Range) -> None:
        spread = json.dumps(new.spread, separators=(",", ":"))
        row = self._ledger, *new.segment, new.kpc, new.log10_far_hz, new.per_decade, spread
        extend = (
            "UPDATE ranges SET end_ns = ?3 WHERE "
            "(channel, end_ns, kpc, log10_far_hz, per_decade, spread) = (?1, ?2, ?4, ?5, ?6, ?7)"
        )
        if not self._db.execute(extend, row).rowcount:
            self._db.execute("INSERT INTO ranges VALUES (?1, ?3, ?2, ?4, ?5, ?6, ?7)", row)
