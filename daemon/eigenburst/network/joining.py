"""One event of all that the searches saw at one moment, with a rate that allows for them all.

Which coincidences belong together follows from their times alone, so it is the same live and
offline. The rarest of them leads, and keeps its own rate and rank. So an accident can neither bury
a signal nor promote another accident.
"""

import math
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace

from eigenburst.values import gps
from eigenburst.values.reports import Event
from eigenburst.values.searches import SPECTROGRAM
from eigenburst.values.segments import Segment, merge

UNSETTLED_NS = 5 * gps.NS
"""A search may give triggers this far from the time that it and another both analysed."""
_MARGIN_NS = gps.NS // 2
"""A signal may begin this long before its estimated bounce, and go on so long after its extent."""
_LONGEST_NS = 2 * gps.NS
NO_ACCIDENT_HZ = 0.003
"""Fewer than one event in a hundred has so rare a companion by chance."""
_ARTEFACTS = {"glitch", "line", "raised_noise"}


def with_trials(event: Event, others_hz: Iterable[float]) -> Event:
    """Add the accidents that are as rare in each other search that was on.

    `others_hz` are those searches' rates of accidents of any rank, beyond which they add no more.
    """
    if (own_hz := event.far_hz) is None:
        return event
    return replace(event, far_hz=own_hz + sum(min(own_hz, most_hz) for most_hz in others_hz))


def together(parts: Sequence[Event]) -> list[list[int]]:
    """The places of the parts that make each event: all within a neutrino-driven signal's reach."""
    reaches = merge(_reach(part) for part in parts if part.search == SPECTROGRAM)
    groups: defaultdict[Segment | int, list[int]] = defaultdict(list)
    for place, part in enumerate(parts):
        at = bisect_right(reaches, (part.gps_ns, math.inf)) - 1
        inside = at >= 0 and part.gps_ns < reaches[at].end_ns
        groups[reaches[at] if inside else place].append(place)
    return list(groups.values())


def joined(parts: Iterable[Event]) -> Event:
    lead, *rest = sorted(parts, key=lambda part: (_rate_hz(part), -part.statistic))
    return led_by(lead, [(part, _rate_hz(part)) for part in rest])


def led_by(lead: Event, rest: Sequence[tuple[Event, float]]) -> Event:
    """Each search takes the other's signal for a glitch, so a clear companion lifts such flags.

    `rest` are the companions, each with the rate of accidents as good.
    """
    cleared = any(
        part.search != lead.search and rate_hz < NO_ACCIDENT_HZ
        for part, rate_hz in rest
        if _ARTEFACTS.isdisjoint(part.flags)
    )
    flags = tuple(flag for flag in lead.flags if not (cleared and flag in _ARTEFACTS))
    return replace(lead, flags=flags, companions=tuple(part for part, _ in rest))


def parts_of(event: Event) -> list[Event]:
    """What `joined` made it of."""
    flags = tuple(sorted({flag for trigger in event.triggers for flag in trigger.flags}))
    lead = replace(
        event, id="", seq=0, flags=flags, supersedes=(), companions=(), omitted=frozenset()
    )
    return [replace(lead, skymap=None), *event.companions]


def _rate_hz(part: Event) -> float:
    return part.far_hz or math.inf


def _reach(part: Event) -> Segment:
    times = [part.gps_ns, *(trigger.gps_ns for trigger in part.triggers)]
    ends = [min(trigger.end_ns, trigger.gps_ns + _LONGEST_NS) for trigger in part.triggers]
    return Segment(min(times) - _MARGIN_NS, max(times + ends) + _MARGIN_NS)
