"""A search's range as a row, the same in every file and reply. docs/formats.md explains it."""

from typing import Any

from eigenburst.values import gps
from eigenburst.values.ranges import Range

from .maps import BadMessage

_MOST_SHARES = 100
_HUGE = 1e100


def range_row(each: Range) -> list[Any]:
    numbers = each.kpc, each.log10_far_hz, each.per_decade
    return [each.search, *each.segment, *numbers, [*each.spread]]


def parse_range(row: Any) -> Range:
    match row:
        case [str(search), int(start), int(end), kpc, far, per_decade, [*spread], *_] if (
            0 <= start <= end <= gps.MAX_NS
            and 0 < len(spread) <= _MOST_SHARES
            and all(_is_within(each, 0) for each in (kpc, per_decade, *spread))
            and _is_within(far, -_HUGE)
        ):
            return Range(search, start, end, kpc, far, per_decade, tuple(spread))
    raise BadMessage("a range is not [search, start, end, kpc, threshold, rise, spread]")


def _is_within(value: object, least: float) -> bool:
    return isinstance(value, int | float) and least <= value < _HUGE
