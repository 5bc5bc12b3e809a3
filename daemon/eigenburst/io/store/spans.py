"""The journal's account of time: what became of each moment, and how deeply it was searched.

The `least_rarity` of analysed time promises that every trigger at least that rare is on record.
So a deeper search of the same time lowers it, and pruning raises it.
"""

import sqlite3
from contextlib import closing
from itertools import islice, starmap, takewhile
from typing import NamedTuple

from eigenburst.values import gps
from eigenburst.values.far import SAME_THRESHOLD
from eigenburst.values.segments import Reason, Segment, Span, intersect, subtract


class Row(NamedTuple):
    start_ns: int
    end_ns: int
    reason: str
    least_rarity: float

    @property
    def segment(self) -> Segment:
        return Segment(self.start_ns, self.end_ns)


class SpanTable:
    """One ledger's spans. The caller makes the transactions."""

    def __init__(self, db: sqlite3.Connection, channel: str) -> None:
        self._db, self._channel = db, channel

    def within(self, start_ns: int, end_ns: int, limit: int | None = None) -> list[Row]:
        """The spans that reach into this time, whole and in order."""
        query = (
            "SELECT start_ns, end_ns, reason, least_rarity FROM spans "
            "WHERE channel = ? AND end_ns > ? ORDER BY end_ns"
        )
        with closing(self._db.execute(query, (self._channel, start_ns))) as rows:
            reaching = takewhile(lambda row: row.start_ns < end_ns, starmap(Row, rows))
            return list(islice(reaching, limit))

    def latest(self, reason: str, count: int) -> list[Row]:
        """The last spans with this reason, in order."""
        query = (
            "SELECT start_ns, end_ns, reason, least_rarity FROM spans "
            "WHERE channel = ? AND reason = ? ORDER BY end_ns DESC LIMIT ?"
        )
        return [*starmap(Row, self._db.execute(query, (self._channel, reason, count)))][::-1]

    def after_triggers(self, seq: int) -> int:
        """The first moment that is later than every trigger numbered up to `seq`."""
        query = (
            "SELECT gps_ns + 1 FROM triggers INDEXED BY triggers_by_time "
            "WHERE channel = ? AND seq <= ? ORDER BY gps_ns DESC LIMIT 1"
        )
        row = self._db.execute(query, (self._channel, seq)).fetchone() if seq else None
        return row[0] if row else 0

    def after_count(self, start_ns: int, count: int) -> int:
        """The first moment that is later than `count` triggers from `start_ns` on."""
        query = (
            "SELECT gps_ns + 1 FROM triggers INDEXED BY triggers_by_time "
            "WHERE channel = ? AND gps_ns >= ? ORDER BY gps_ns LIMIT 1 OFFSET ?"
        )
        row = self._db.execute(query, (self._channel, start_ns, count - 1)).fetchone()
        return row[0] if row else gps.MAX_NS

    def pruned_within(self, start_ns: int, end_ns: int) -> list[Segment]:
        """Analysed time whose weak triggers were deleted."""
        if not self._db.execute("SELECT 1 FROM sqlite_schema WHERE name = 'pruned'").fetchone():
            return []
        query = (
            "SELECT start_ns, end_ns FROM pruned WHERE channel = ? AND end_ns > ? ORDER BY end_ns"
        )
        with closing(self._db.execute(query, (self._channel, start_ns))) as rows:
            return list(takewhile(lambda row: row.start_ns < end_ns, starmap(Segment, rows)))

    def enter(self, span: Span, least_rarity: float) -> list[Segment]:
        """Time is entered once, but `analysed` prevails over any other reason, and a deeper search
        over a shallower one. Returns the time whose record this made or changed.
        """
        kept: list[Segment] = []
        for old in self.within(*span.segment):
            if span.reason != Reason.ANALYSED:
                yielded = []
            elif old.reason != Reason.ANALYSED:
                yielded = [span.segment]
            elif old.least_rarity > least_rarity + SAME_THRESHOLD:
                # A replay does not bring pruned triggers back.
                yielded = subtract([span.segment], self.pruned_within(*span.segment))
            else:
                yielded = []
            kept += self._cut(old, yielded)
        entered = subtract([span.segment], kept)
        for segment in entered:
            self._insert(Row(*segment, span.reason, least_rarity))
            if span.reason == Reason.ANALYSED:
                self._db.execute(
                    "UPDATE triggers INDEXED BY triggers_by_time SET least_rarity = ?4 WHERE "
                    "channel = ?1 AND gps_ns >= ?2 AND gps_ns < ?3 AND least_rarity > ?4 + ?5",
                    (self._channel, *segment, least_rarity, SAME_THRESHOLD),
                )
        return entered

    def mark_pruned(self, old: Row, part: Segment, least_rarity: float) -> None:
        """From now on, this part of an analysed span counts as searched at a stricter threshold."""
        self._cut(old, [part])
        self._insert(Row(*part, old.reason, least_rarity))
        for start, end in subtract([part], self.pruned_within(*part)):
            row = self._channel, start, end
            extend = "UPDATE pruned SET end_ns = ?3 WHERE channel = ?1 AND end_ns = ?2"
            if not self._db.execute(extend, row).rowcount:
                self._db.execute("INSERT INTO pruned VALUES (?1, ?3, ?2)", row)

    def _cut(self, old: Row, holes: list[Segment]) -> list[Segment]:
        """Take time out of a span, and return what is left of it."""
        left = subtract([old.segment], holes)
        if intersect([old.segment], holes):
            query = "DELETE FROM spans WHERE channel = ? AND end_ns = ?"
            self._db.execute(query, (self._channel, old.end_ns))
            for segment in left:
                self._insert(Row(*segment, old.reason, old.least_rarity))
        return left

    def _insert(self, row: Row) -> None:
        extend = (
            "UPDATE spans SET end_ns = ?3 "
            "WHERE (channel, end_ns, reason, least_rarity) = (?1, ?2, ?4, ?5)"
        )
        if not self._db.execute(extend, (self._channel, *row)).rowcount:
            self._db.execute("INSERT INTO spans VALUES (?, ?, ?, ?, ?)", (self._channel, *row))
