"""The reply of a daemon's `/api/account`. docs/formats.md is its specification."""

from dataclasses import astuple, dataclass

from eigenburst.values import gps
from eigenburst.values.reports import TriggerSet
from eigenburst.values.segments import Segment, Span, intersect

from .maps import VERSION, BadMessage, Message, check_version
from .ranges import parse_range, range_row
from .reports import as_message, parse_trigger


@dataclass(frozen=True)
class Page:
    """All that a journal holds of `window`, which may end sooner than the one asked for."""

    journal: str
    window: Segment
    found: TriggerSet


def page_map(page: Page) -> Message:
    found = page.found
    return {
        "v": VERSION,
        "journal": page.journal,
        "channel": found.channel,
        **page.window._asdict(),
        "spans": [*map(astuple, found.spans)],
        "searches": {name: intersect(on, [page.window]) for name, on in found.searches.items()},
        "ranges": [*map(range_row, found.ranges)],
        "triggers": [*map(as_message, found.triggers)],
    }


def parse_page(message: object) -> Page:
    if not isinstance(message, dict):
        raise BadMessage("the account is not a map")
    check_version(message)
    match message:
        case {
            "journal": str(journal),
            "channel": str(channel),
            "spans": [*spans],
            "searches": dict(searches),
            "ranges": [*ranges],
            "triggers": [*triggers],
        } if all(isinstance(on, list) for on in searches.values()):
            found = TriggerSet(
                channel,
                [*map(parse_trigger, triggers)],
                [*map(_span, spans)],
                {name: [*map(_segment, on)] for name, on in searches.items()},
                [*map(parse_range, ranges)],
            )
            return Page(journal, _segment([message.get("start_ns"), message.get("end_ns")]), found)
    raise BadMessage("the account lacks its journal, channel, spans, searches, ranges or triggers")


def _segment(row: object) -> Segment:
    match row:
        case [int(start), int(end)] if 0 <= start <= end <= gps.MAX_NS:
            return Segment(start, end)
    raise BadMessage("a segment of the account is not [start, end]")


def _span(row: object) -> Span:
    match row:
        case [start, end, str(reason)]:
            return Span(*_segment([start, end]), reason)
    raise BadMessage("a span of the account is not [start, end, reason]")
