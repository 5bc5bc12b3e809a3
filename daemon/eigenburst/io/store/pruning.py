"""Deletes old, weak triggers, and leaves their time on record as searched less deeply.

Whoever reads the journal then measures a weak trigger's rate in the time that is still whole, and
a loud one's in all the time.
"""

import sqlite3
from dataclasses import dataclass

from eigenburst.values import gps
from eigenburst.values.far import SAME_THRESHOLD, log10_far_limit
from eigenburst.values.segments import Reason, Segment

from .spans import SpanTable
from .tally import Tally

_STEP_ROWS = 200
_LEAST_RISE = 3 * SAME_THRESHOLD
"""After a smaller rise, pruned time could be taken for time at its old threshold."""
_IN_TIME = "channel = ?1 AND gps_ns >= ?2 AND gps_ns < ?3"
_TRIGGERS = "triggers INDEXED BY triggers_by_time"


@dataclass(frozen=True)
class Retention:
    """Triggers whose Gaussian FAR is above `far_hz` are kept for `seconds`."""

    seconds: float
    far_hz: float


def prune_step(
    db: sqlite3.Connection, channel: str, retention: Retention, from_ns: int, head_ns: int
) -> int:
    """Prune a bounded piece from `from_ns` on, and return how far that came.

    No clock can be trusted with this, so a trigger goes only if it is old in three ways. It lies
    the whole period before the stream's head. The journal has that much livetime without it, which
    a block from the future cannot feign. And it was stored before the triggers of that period,
    which is not so of those that were stamped with a time in the past.
    """
    rarity, period_ns = -log10_far_limit(retention.far_hz), round(retention.seconds * gps.NS)
    spare_ns = Tally(db).livetime_ns(channel, rarity - _LEAST_RISE) - period_ns
    if spare_ns <= 0 or head_ns - period_ns <= from_ns:
        return from_ns
    spans = SpanTable(db, channel)
    until_ns = _end_of_step(db, channel, Segment(from_ns, head_ns - period_ns), rarity)
    reached_ns = from_ns
    for row in spans.within(from_ns, until_ns, _STEP_ROWS):
        part = Segment(max(row.start_ns, from_ns), min(row.end_ns, until_ns))
        if spare_ns <= 0 or part.start_ns >= part.end_ns:
            return reached_ns
        if row.reason != Reason.ANALYSED:
            _delete_weak(db, channel, part, rarity)
        elif row.least_rarity <= rarity - _LEAST_RISE:
            part = Segment(part.start_ns, min(part.end_ns, part.start_ns + spare_ns))
            spare_ns -= part.end_ns - part.start_ns
            _delete_weak(db, channel, part, rarity)
            spans.mark_pruned(row, part, rarity)
        reached_ns = part.end_ns
    return reached_ns if reached_ns > from_ns else until_ns


def _end_of_step(db: sqlite3.Connection, channel: str, old: Segment, rarity: float) -> int:
    """After a bounded number of triggers, or at the first weak one that was stored lately."""
    query = f"SELECT gps_ns, seq, rarity FROM {_TRIGGERS} WHERE {_IN_TIME} ORDER BY gps_ns LIMIT ?4"
    first_kept = db.execute(query, (channel, old.end_ns, gps.MAX_NS, 1)).fetchone()
    # The last trigger always stays, since the next number follows from it.
    (recent_seq,) = (
        first_kept[1:2] if first_kept else db.execute("SELECT max(seq) FROM triggers").fetchone()
    )
    rows = db.execute(query, (channel, *old, _STEP_ROWS + 1)).fetchall()
    for index, (gps_ns, seq, own_rarity) in enumerate(rows):
        if index == _STEP_ROWS or (seq >= recent_seq and own_rarity < rarity):
            return gps_ns
    return old.end_ns


def _delete_weak(db: sqlite3.Connection, channel: str, part: Segment, rarity: float) -> None:
    """Those that stay are no longer background for weaker ones, just as their time is not."""
    values = channel, *part, rarity
    db.execute(f"DELETE FROM {_TRIGGERS} WHERE {_IN_TIME} AND rarity < ?4", values)
    db.execute(
        f"UPDATE {_TRIGGERS} SET least_rarity = ?4 WHERE {_IN_TIME} AND least_rarity < ?4", values
    )
