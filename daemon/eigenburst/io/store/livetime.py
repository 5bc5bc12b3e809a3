"""What a daemon's journal can tell `coincide` of the time that it missed."""

from eigenburst.io.formats.messages.livetime import Livetime
from eigenburst.values import gps
from eigenburst.values.searches import BOUNCE
from eigenburst.values.segments import Reason, Segment

from .journal import Journal

MAX_SEGMENTS = 2000


def livetime_after(journal: Journal, channel: str, after: int, search: str = BOUNCE) -> Livetime:
    """A search's latest analysed time whose triggers are all numbered above `after`."""
    journal.freeze()
    spans = journal.span_table(channel, search)
    from_ns = spans.after_triggers(after)
    rows = spans.latest(Reason.ANALYSED, MAX_SEGMENTS)
    live = [
        (Segment(max(row.start_ns, from_ns), min(row.end_ns, gps.MAX_NS)), -row.least_rarity)
        for row in rows
        if row.end_ns > from_ns
    ]
    return Livetime(journal.id, channel, journal.last_seq(), live)
