"""Running totals of the journal, so that a measured rate costs the same however long the record.

SQLite itself keeps them, in the transaction that changes a row. So they stay right whoever writes
to the file, even a release that knows nothing of them.

A trigger is background for each rarity from its threshold's up to its own. So `tally_counts` has
+1 in the bin of its rarity and −1 in the bin just below its threshold's, and the background at a
rarity is the sum from that bin up. Each level of the table has bins 256 times as wide as the last,
which keeps that sum short.

A journal that had no totals is tallied backwards in time. Until that is done, `tally_from` says
where a channel's totals start. Triggers and livetime start together, so their ratio is a true rate.
"""

import sqlite3

from eigenburst.values import gps
from eigenburst.values.segments import Reason

BINS_A_DECADE = 10_000
_STEP_ROWS = 500
_LEVELS = "(" + " UNION ALL ".join(f"SELECT {shift} AS shift" for shift in range(0, 40, 8)) + ")"
_TOP_SHIFT = 32
_ADD_COUNTS = "ON CONFLICT (channel, shift, bin) DO UPDATE SET n = n + excluded.n"
_ADD_TIME = "ON CONFLICT (channel, reason, least_rarity) DO UPDATE SET ns = ns + excluded.ns"
_TABLES = {
    "tally_counts": "channel TEXT, shift INTEGER, bin INTEGER, n INTEGER, "
    "PRIMARY KEY (channel, shift, bin)",
    "tally_time": "channel TEXT, reason TEXT, least_rarity REAL, ns INTEGER, "
    "PRIMARY KEY (channel, reason, least_rarity)",
    "tally_from": "channel TEXT PRIMARY KEY, from_ns INTEGER",
}


class Tally:
    """The caller makes the transactions."""

    def __init__(self, db: sqlite3.Connection) -> None:
        self._db = db

    def exists(self) -> bool:
        return bool(self._db.execute("SELECT 1 FROM about WHERE key = 'tally'").fetchone())

    def begin(self, channels: list[str]) -> None:
        """Start from nothing, with all of these channels' past still to be tallied."""
        for table, columns in _TABLES.items():
            self._db.execute(f"DROP TABLE IF EXISTS {table}")
            self._db.execute(f"CREATE TABLE {table} ({columns}) WITHOUT ROWID")
        for table, change in ("triggers", _count_row), ("spans", _time_row):
            gone, come = change("OLD", -1), change("NEW", 1)
            for event, body in ("insert", come), ("delete", gone), ("update", gone + come):
                name = f"tally_{table}_{event}"
                self._db.execute(f"DROP TRIGGER IF EXISTS {name}")
                self._db.execute(f"CREATE TRIGGER {name} AFTER {event} ON {table} BEGIN {body} END")
        rows = [(channel, gps.MAX_NS) for channel in channels]
        self._db.executemany("INSERT INTO tally_from VALUES (?, ?)", rows)
        self._db.execute("REPLACE INTO about VALUES ('tally', '1')")

    def is_complete(self) -> bool:
        return not self._db.execute("SELECT 1 FROM tally_from").fetchone()

    def step(self) -> None:
        """Tally a bounded piece more of each channel's past."""
        for channel, end_ns in self._db.execute("SELECT * FROM tally_from").fetchall():
            start_ns = max(
                self._step_back("triggers", "gps_ns", channel, end_ns),
                self._step_back("spans", "end_ns", channel, end_ns),
            )
            piece = {"channel": channel, "start": start_ns, "end": end_ns}
            self._db.execute(_COUNT_PIECE, piece)
            self._db.execute(_TIME_PIECE, piece)
            self._db.execute("REPLACE INTO tally_from VALUES (:channel, :start)", piece)
        self._db.execute("DELETE FROM tally_from WHERE from_ns = ?", (-gps.MAX_NS,))

    def louder(self, channel: str, rarity: float) -> int:
        """The triggers at least this rare, from time that would have shown one.

        Those in the same bin count too, so it is never too few.
        """
        return self._db.execute(_LOUDER, {"channel": channel, "rarity": rarity}).fetchone()[0] or 0

    def livetime_ns(self, channel: str, rarity: float) -> int:
        """The analysed time that would have shown a trigger this rare."""
        query = (
            "SELECT sum(ns) FROM tally_time WHERE channel = ? AND reason = ? AND least_rarity <= ?"
        )
        return self._db.execute(query, (channel, Reason.ANALYSED, rarity)).fetchone()[0] or 0

    def ns_by_reason(self, channel: str) -> dict[str, int]:
        query = "SELECT reason, sum(ns) FROM tally_time WHERE channel = ? AND ns GROUP BY reason"
        return dict(self._db.execute(query, (channel,)))

    def _step_back(self, table: str, time: str, channel: str, end_ns: int) -> int:
        query = (
            f"SELECT {time} FROM {table} WHERE channel = ? AND {time} < ? "
            f"ORDER BY {time} DESC LIMIT 1 OFFSET ?"
        )
        row = self._db.execute(query, (channel, end_ns, _STEP_ROWS)).fetchone()
        return row[0] if row else -gps.MAX_NS


def _bin(rarity: str) -> str:
    return f"CAST((min(max({rarity}, -9), 1e9) + 10) * {BINS_A_DECADE} AS INTEGER)"


def _below_threshold(row: str) -> str:
    return f"({_bin(f'min({row}.least_rarity, {row}.rarity)')} - 1)"


def _from_ns(row: str) -> str:
    start = f"SELECT from_ns FROM tally_from WHERE channel = {row}.channel"
    return f"coalesce(({start}), {-gps.MAX_NS})"


def _count_row(row: str, sign: int) -> str:
    return "".join(
        f"INSERT INTO tally_counts SELECT {row}.channel, shift, {place} >> shift, {n} "
        f"FROM {_LEVELS} WHERE {row}.gps_ns >= {_from_ns(row)} {_ADD_COUNTS}; "
        for place, n in ((_bin(f"{row}.rarity"), sign), (_below_threshold(row), -sign))
    )


def _time_row(row: str, sign: int) -> str:
    return (
        f"INSERT INTO tally_time SELECT {row}.channel, {row}.reason, {row}.least_rarity, "
        f"{sign} * ({row}.end_ns - max({row}.start_ns, {_from_ns(row)})) "
        f"WHERE {row}.end_ns > {_from_ns(row)} {_ADD_TIME}; "
    )


_COUNT_PIECE = f"""
WITH piece AS (
    SELECT rarity, least_rarity FROM triggers INDEXED BY triggers_by_time
    WHERE channel = :channel AND gps_ns >= :start AND gps_ns < :end
), changes AS (
    SELECT {_bin("rarity")} AS place, 1 AS n FROM piece
    UNION ALL SELECT {_below_threshold("piece")}, -count(*) FROM piece GROUP BY 1
)
INSERT INTO tally_counts SELECT :channel, shift, place >> shift, n FROM changes, {_LEVELS}
WHERE true {_ADD_COUNTS}
"""
# Spans do not overlap, so only the first that ends at or after the piece can reach back into it.
_TIME_PIECE = f"""
INSERT INTO tally_time
SELECT channel, reason, least_rarity, min(end_ns, :end) - max(start_ns, :start) FROM spans
WHERE channel = :channel AND start_ns < :end AND end_ns > :start AND end_ns <= coalesce(
    (SELECT min(end_ns) FROM spans WHERE channel = :channel AND end_ns >= :end), :end
) {_ADD_TIME}
"""
# At each level, the bins from ours to the end of the wider bin that holds it.
_LOUDER = f"""
SELECT sum(n) FROM (SELECT {_bin(":rarity")} AS place) CROSS JOIN {_LEVELS} AS level
CROSS JOIN tally_counts AS counts
WHERE channel = :channel AND counts.shift = level.shift
AND bin >= (place >> level.shift) + (level.shift > 0)
AND bin <= (place >> level.shift) | CASE level.shift WHEN {_TOP_SHIFT} THEN 0xffffffff ELSE 255 END
"""
