"""What one input holds of a window, and of a bounded background about it."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path

from eigenburst.analyses.trigger_inputs import Analysed, unstated
from eigenburst.io.store.journal import Journal, read_journal
from eigenburst.io.store.ledgers import joint_account, switched_on
from eigenburst.values import gps
from eigenburst.values.reports import Trigger, TriggerSet
from eigenburst.values.segments import Reason, Segment, Span, clip, intersect, subtract

REACH_NS = 86_400 * gps.NS
ENOUGH = 10_000
"""The background reaches this far either way, or until it has this many triggers of a channel."""
_STEP_NS = 200 * gps.NS


@dataclass(frozen=True)
class Nearby:
    """`analysed` has each search's time with its thresholds. `extent` is the whole input's."""

    found: TriggerSet
    analysed: Mapping[str, Analysed]
    extent: Segment | None

    def without(self, holes: Mapping[str, list[Segment]]) -> "Nearby":
        """As if each search had been off in its holes."""
        triggers = [
            each
            for each in self.found.triggers
            if not any(start <= each.gps_ns < end for start, end in holes.get(each.search, ()))
        ]
        searches = {n: subtract(on, holes.get(n, ())) for n, on in self.found.searches.items()}
        analysed = {
            name: [(part, limit) for s, limit in own for part in subtract([s], holes.get(name, ()))]
            for name, own in self.analysed.items()
        }
        found = replace(self.found, triggers=triggers, searches=searches)
        return Nearby(found, analysed, self.extent)


def widened(window: Segment, by_ns: int) -> Segment:
    return Segment(max(window.start_ns - by_ns, 0), min(window.end_ns + by_ns, gps.MAX_NS))


def from_set(found: TriggerSet, window: Segment) -> Nearby:
    times = [time for span in found.spans for time in span.segment]
    times += [each.gps_ns for each in found.triggers]
    apart = sorted(max(window[0] - t.gps_ns, t.gps_ns - window[1]) for t in found.triggers)
    apart = [each for each in apart if each > 0]
    reach_ns = min(apart[ENOUGH], REACH_NS) if len(apart) > ENOUGH else REACH_NS
    near = found.within(*widened(window, reach_ns))
    return Nearby(near, unstated(near), Segment(min(times), max(times)) if times else None)


def from_journal(path: Path, window: Segment) -> Iterator[Nearby]:
    """Unlike an export, it keeps pruned time as analysed, at its stricter threshold."""
    with read_journal(path) as journal:
        for channel in journal.channels():
            inside = journal.trigger_set(channel, window)
            outside, reach = _triggers_about(journal, channel, window)
            rows = {
                search: journal.span_table(channel, search).within(*reach)
                for search in journal.searches(channel)
            }
            accounts = {
                search: clip((Span(*row.segment, row.reason) for row in own), *reach)
                for search, own in rows.items()
            }
            analysed = {
                search: [
                    (part, -row.least_rarity)
                    for row in own
                    if row.reason == Reason.ANALYSED
                    for part in intersect([row.segment], [reach])
                ]
                for search, own in rows.items()
            }
            spans, searches = joint_account(accounts.values()), switched_on(accounts)
            found = TriggerSet(channel, inside.triggers + outside, spans, searches, inside.ranges)
            yield Nearby(found, analysed, journal.extent(channel))


def _triggers_about(
    journal: Journal, channel: str, window: Segment
) -> tuple[list[Trigger], Segment]:
    def within(start_ns: int, end_ns: int) -> list[Trigger]:
        found = journal.candidates_within(channel, start_ns, end_ns)
        return [each for each in found if isinstance(each, Trigger)]

    outside, reach = list[Trigger](), window
    for by_ns in range(_STEP_NS, REACH_NS + 1, _STEP_NS):
        wider = widened(window, by_ns)
        outside += within(wider.start_ns, reach.start_ns) + within(reach.end_ns, wider.end_ns)
        reach = wider
        if len(outside) >= ENOUGH:
            break
    return outside, reach
