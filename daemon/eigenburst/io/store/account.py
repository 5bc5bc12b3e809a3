"""What a daemon's journal can tell a follow-up of a window of time, a bounded page at once."""

from eigenburst.io.formats.messages.account import Page
from eigenburst.values.reports import TriggerSet
from eigenburst.values.segments import Segment

from .journal import Journal

MAX_TRIGGERS, MAX_ROWS = 250, 1000
"""Of each search. A row is a span or a range."""


def account_page(journal: Journal, channel: str, window: Segment) -> Page:
    """Until its stream begins a daemon may know no channel, and then its journal's one serves."""
    journal.freeze()
    if not channel and len(held := journal.channels()) == 1:
        (channel,) = held
    start_ns, end_ns = window
    for search in journal.searches(channel):
        spans, ranges = journal.span_table(channel, search), journal.range_table(channel, search)
        end_ns = min(end_ns, spans.after_count(start_ns, MAX_TRIGGERS))
        for table in spans, ranges:
            if len(rows := table.within(start_ns, end_ns, MAX_ROWS)) == MAX_ROWS:
                end_ns = min(end_ns, rows[-1].end_ns)
    window = Segment(start_ns, end_ns)
    found = journal.trigger_set(channel, window) if channel else TriggerSet("", [], [], {})
    return Page(journal.id, window, found)
