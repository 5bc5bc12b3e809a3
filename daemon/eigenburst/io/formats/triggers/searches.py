"""What a trigger file says of the searches that made it."""

from collections.abc import Iterable, Mapping, Sequence

from eigenburst.values import gps
from eigenburst.values.reports import ALWAYS, Trigger, TriggerSet
from eigenburst.values.searches import BOUNCE
from eigenburst.values.segments import Segment, intersect

Searches = Mapping[str, Sequence[Segment]]


def to_state(found: TriggerSet) -> Searches:
    """When each search was on; nothing if the bounce search ran alone, as in the first release."""
    extent = [(found.extent_s[0] * gps.NS, found.extent_s[1] * gps.NS)]
    on = {name: own for name in found.searches if (own := intersect(found.searches[name], extent))}
    names = {*on, *(trigger.search for trigger in found.triggers)}
    return {} if names == {BOUNCE} and found.analysed_by(BOUNCE) == found.analysed else on


def implied_by(triggers: Iterable[Trigger]) -> Searches:
    """For a file that states none: a search that left no trigger may well have been off."""
    return {trigger.search: ALWAYS for trigger in triggers} or {BOUNCE: ALWAYS}
