"""How much of the window a detector analysed, why not the rest, and how far it could see."""

from collections import Counter
from collections.abc import Sequence
from itertools import chain

from eigenburst.values import gps
from eigenburst.values.answers import BEYOND_RECORD, UNRECORDED, Coverage, SearchCoverage
from eigenburst.values.ranges import Range, in_order, mean_kpc
from eigenburst.values.searches import SEARCHES
from eigenburst.values.segments import (
    EXCLUDED,
    Reason,
    Segment,
    clip,
    intersect,
    subtract,
    total_ns,
)

from .nearby import Nearby


def analysed_in(parts: Sequence[Nearby], search: str, window: Segment) -> list[Segment]:
    own = (segment for part in parts for segment, _ in part.analysed.get(search, ()))
    return intersect([window], own)


def ranges_in(parts: Sequence[Nearby], search: str, window: Segment) -> list[Range]:
    return in_order(*(part.found.ranges_of(search, window) for part in parts))


def coverage_of(parts: Sequence[Nearby], window: Segment) -> Coverage:
    """From all the inputs of one detector. A moment is analysed if any search analysed it."""
    whole_ns = total_ns([window])
    analysed = {
        search: analysed_in(parts, search, window)
        for search in SEARCHES
        if any(search in part.analysed for part in parts)
    }
    left = subtract([window], chain(*analysed.values()))
    fullest = max(parts, key=lambda part: total_ns(intersect([window], part.found.analysed)))
    return Coverage(
        channel=fullest.found.channel,
        analysed=1 - total_ns(left) / whole_ns,
        not_analysed_s=_reasons(parts, left, window),
        searches={
            search: SearchCoverage(
                total_ns(own) / whole_ns, mean_kpc(ranges_in(parts, search, window))
            )
            for search, own in analysed.items()
        },
    )


def _reasons(parts: Sequence[Nearby], left: list[Segment], window: Segment) -> dict[str, float]:
    spans = [span for part in parts for span in clip(part.found.spans, *window)]
    # Where inputs differ, one that had the strain knows best what was wrong with it.
    spans.sort(key=lambda span: span.reason in (EXCLUDED, Reason.DOWNTIME, Reason.MISSING))
    causes = [(span.segment, str(span.reason)) for span in spans if span.reason != Reason.ANALYSED]
    if extents := [part.extent for part in parts if part.extent]:
        causes.append((Segment(min(extents)[0], max(end for _, end in extents)), UNRECORDED))
    by_reason = Counter[str]()
    for segment, reason in *causes, (window, BEYOND_RECORD):
        by_reason[reason] += total_ns(intersect(left, [segment]))
        left = subtract(left, [segment])
    return {reason: time_ns / gps.NS for reason, time_ns in by_reason.most_common() if time_ns}
