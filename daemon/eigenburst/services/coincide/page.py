"""The data that the script of the status page fetches."""

import math
import time
from heapq import nlargest
from itertools import chain

from eigenburst.io.formats.messages.maps import Message
from eigenburst.network.live import DOWN_S
from eigenburst.network.memory import Memory, Pair, shared_time
from eigenburst.values import gps, units
from eigenburst.values.reports import Event
from eigenburst.values.segments import Segment, contains, intersect, merge, total_ns

from .published import RECENT
from .source import Source

_EVENTS = 20


def snapshot(
    sources: list[Source], memories: dict[str, dict[str, Memory]], events: list[Event]
) -> Message:
    """`memories` are by search, and then by detector."""
    shared: dict[Pair, list[Segment]] = {}
    for own in memories.values():
        for pair, both in shared_time(own).items():
            shared[pair] = merge([*shared.get(pair, ()), *both])
    livetime = merge(chain(*shared.values()))
    successors = {old: event.seq for event in events for old in event.supersedes}
    standing = [event for event in events if event.id not in successors]
    # Where the list of events is cut short, so is the time that they are counted against.
    from_ns = min(event.gps_ns for event in events) if len(events) == RECENT else 0
    counted = intersect(livetime, [(from_ns, gps.MAX_NS)])
    latest = nlargest(_EVENTS, events, key=lambda event: (event.gps_ns, event.seq))
    return {
        "sources": [_source(each, memories) for each in sources],
        "shared_s": total_ns(livetime) / gps.NS,
        "pairs": {"+".join(pair): total_ns(both) / gps.NS for pair, both in shared.items()},
        "events": [_event(event, successors.get(event.id)) for event in latest],
        "counted_s": total_ns(counted) / gps.NS,
        "rates_hz": sorted(e.far_hz for e in standing if e.far_hz and contains(counted, e.gps_ns)),
    }


def _source(source: Source, memories: dict[str, dict[str, Memory]]) -> Message:
    own = {name: each.get(source.detector, Memory()) for name, each in memories.items()}
    state = source.state[:40].replace("_", " ") or ("searching" if source.up else "not searching")
    if time.monotonic() - source.heard_at >= DOWN_S and not source.ended:
        state = "not heard"
    notes = ["Fetching missed triggers."] if source.fetching else []
    if source.problem:
        notes.append(f"Cannot fetch missed triggers ({source.missed} so far): {source.problem}.")
    return {
        "endpoint": source.endpoint,
        "detector": source.detector,
        "up": source.up,
        "state": state,
        "searches": [
            {
                "name": name,
                "triggers": len(memory.singles),
                "livetime_s": total_ns(memory.analysed) / gps.NS,
            }
            for name, memory in own.items()
            if memory.on or memory.singles
        ],
        "note": " ".join(notes),
    }


def _event(event: Event, successor: int | None) -> Message:
    bound = "at most " if event.far_is_bound else ""
    return {
        "seq": event.seq,
        # As text, since JavaScript's numbers cannot hold GPS nanoseconds.
        "gps": gps.format_ns(event.gps_ns),
        "detectors": "+".join(event.detectors),
        "search": event.search,
        "also": sorted({each.search for each in event.companions} - {event.search}),
        "snr": event.snr,
        "rank": event.rank if math.isfinite(event.rank) else None,
        "far": bound + units.format_rate(event.far_hz) if event.far_hz else "unknown",
        "flags": event.flags,
        "skymap": event.skymap,
        "superseded_by": successor,
    }
