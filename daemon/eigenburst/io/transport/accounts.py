"""Fetch what a daemon has on record of a window of time, from its HTTP interface."""

import time
from collections.abc import Iterator
from http.client import HTTPException

from eigenburst.io.formats.messages.account import Page, parse_page
from eigenburst.values import gps
from eigenburst.values.errors import RunError
from eigenburst.values.ranges import in_order
from eigenburst.values.reports import TriggerSet
from eigenburst.values.segments import Segment, Span, extend, intersect, merge

from .http_get import get_json

MAX_ITEMS = 200_000
"""Triggers, spans and ranges together."""


def fetch_account(
    address: tuple[str, int], start_ns: int, end_ns: int, patience_s: float = 30
) -> TriggerSet:
    """The window's triggers, its account of time and its ranges; whole, or else RunError.

    The daemon is addressed directly, with no proxy, and no redirect is followed. No page is asked
    for after `patience_s`. The channel is empty if the daemon has never had any strain.
    """
    if not 0 <= start_ns < end_ns <= gps.MAX_NS:
        raise ValueError("the window must end after it starts")
    try:
        pages = [*_pages(address, Segment(start_ns, end_ns), time.monotonic() + patience_s)]
    except (OSError, ValueError, OverflowError, RecursionError, HTTPException) as error:
        why = getattr(error, "strerror", None) or str(error)[:200] or type(error).__name__
        raise RunError(
            f"{address[0]}:{address[1]}: cannot fetch the daemon's record ({why})"
        ) from error
    sets = [page.found.within(*page.window) for page in pages]
    spans: list[Span] = []
    for span in (span for each in sets for span in each.spans):
        extend(spans, span)
    searches = {
        name: merge(
            segment
            for page in pages
            for segment in intersect(page.found.searches.get(name, ()), [page.window])
        )
        for name in dict.fromkeys(name for each in sets for name in each.searches)
    }
    triggers = [trigger for each in sets for trigger in each.triggers]
    return TriggerSet(
        sets[0].channel, triggers, spans, searches, in_order(*(each.ranges for each in sets))
    )


def _pages(address: tuple[str, int], window: Segment, deadline: float) -> Iterator[Page]:
    (start_ns, end_ns), items, origins = window, 0, set()
    while True:
        query = f"start={gps.format_ns(start_ns, 9)}&end={gps.format_ns(end_ns, 9)}"
        page = parse_page(get_json(address, f"/api/account?{query}"))
        if not start_ns == page.window.start_ns < page.window.end_ns <= end_ns:
            raise ValueError("it sent another time than was asked for")
        origins.add((page.journal, page.found.channel))
        if len(origins) > 1:
            raise ValueError("its journal was replaced meanwhile")
        items += 1 + len(page.found.triggers) + len(page.found.spans) + len(page.found.ranges)
        if items > MAX_ITEMS:
            raise ValueError(f"the window holds over {MAX_ITEMS} entries; ask for less time")
        yield page
        if (start_ns := page.window.end_ns) == end_ns:
            return
        if time.monotonic() > deadline:
            raise ValueError("it is too slow; ask for less time")
