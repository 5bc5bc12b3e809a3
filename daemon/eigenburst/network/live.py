"""Coincidences among triggers as they arrive, in bounded memory. It does no input or output."""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

from eigenburst.values import gps
from eigenburst.values.errors import InputError
from eigenburst.values.reports import Event, Trigger
from eigenburst.values.segments import intersect, total_ns

from .events import Coincidence, coincide, find_coincidences
from .memory import Memory, Pair
from .singles import Single
from .sites import Windows

DOWN_S = 5.0
_LIVETIME_WAIT_S = 2.0
_BACKLOG = 10
_SLACK_NS = gps.NS // 20
_NEAR_NS = 2 * gps.NS
"""Triggers further apart than this are never weighed against one another."""

Published = Callable[[int, int], Iterable[Event]]
"""Gives the events that have gone out between two times, superseded ones too."""


@dataclass(frozen=True)
class Revision:
    """A coincidence that is news, and the ids of the published events that it replaces."""

    coincidence: Coincidence
    id: str
    supersedes: tuple[str, ...]


class Coincider:
    """In the end, the events that are not superseded are those that `find_coincidences` gives.

    A pair waits up to `wait_s` for the other detectors to pass its time. `now` is always seconds
    on one monotonic clock.
    """

    def __init__(self, windows: Windows, wait_s: float, published: Published) -> None:
        self.windows, self.wait_s, self._published = windows, wait_s, published
        self.memories: dict[str, Memory] = {}
        self._progress: dict[str, tuple[int, float]] = {}
        self._pending: dict[tuple[int, str], tuple[Single, float]] = {}

    @property
    def remembered(self) -> int:
        return sum(len(memory.singles) for memory in list(self.memories.values()))

    def memory(self, detector: str) -> Memory:
        """Raises InputError for a site whose distance from the others is unknown."""
        if detector not in self.memories:
            self.windows.check_site(detector)
            self.windows.widest([*self.memories, detector])
            self.memories[detector] = Memory()
        return self.memories[detector]

    def add_trigger(self, trigger: Trigger, now: float) -> bool:
        """False if it was known already."""
        single = Single.of(trigger)
        if not self.memory(single.detector).add(single):
            return False
        near = self._near(single, self.windows.widest(self.memories))
        if any(coincide(single, other, self.windows) for other in near):
            self._pending[single.gps_ns, single.detector] = single, now
        return True

    def note_progress(self, detector: str, complete_ns: int, now: float) -> None:
        self.memory(detector)
        self._progress[detector] = complete_ns, now

    def shared_ns(self, pair: Pair) -> int:
        if not all(name in self.memories for name in pair):
            return 0
        return total_ns(intersect(*(self.memories[name].analysed for name in pair)))

    def ready(self, now: float) -> Iterator[tuple[Single, float]]:
        """The triggers that may have changed an event, each with when it came.

        They are in time order, except that the newest do not queue behind a backlog. Each comes
        again until it is settled. A `now` of infinity gives all.
        """
        keys = sorted(self._pending)
        if len(keys) > _BACKLOG:
            from_ns = keys[-1][0] - _NEAR_NS
            keys.sort(key=lambda key: key[0] < from_ns)
        for key in keys:
            single, since = self._pending[key]
            if not self._must_wait(single, now - since, now):
                yield single, since

    def settle(self, single: Single) -> None:
        del self._pending[single.gps_ns, single.detector]

    def revisions(self, single: Single) -> list[Revision]:
        """What must be published for the events about this trigger to be right."""
        published = list(self._published(single.gps_ns - _NEAR_NS, single.gps_ns + _NEAR_NS))
        replaced = {name for event in published for name in event.supersedes}
        standing = {
            event.id: _keys(map(Single.of, event.triggers))
            for event in published
            if event.id not in replaced
        }
        # Published members count even if they are not remembered, or an event could get worse.
        members = [Single.of(trigger) for event in published for trigger in event.triggers]
        group = self._group(single, [*members, *self._near(single, _NEAR_NS)])
        if _keys(group) in standing.values() and len(group) == 2:
            return []
        found, ids = [], {event.id for event in published}
        for each in find_coincidences(group, self.windows):
            if (keys := _keys(each.members)) not in standing.values():
                ids.add(name := _unused_id(each.event().id, ids))
                old = tuple(other for other in standing if standing[other] & keys)
                found.append(Revision(each, name, old))
        return found

    def _near(self, single: Single, reach_ns: int) -> list[Single]:
        return [
            other
            for memory in self.memories.values()
            for other in memory.between(single.gps_ns - reach_ns, single.gps_ns + reach_ns)
        ]

    def _group(self, single: Single, singles: list[Single]) -> list[Single]:
        """Those that are linked to it by a chain of coincidences."""
        free = {(each.gps_ns, each.detector): each for each in singles}
        group = [free.pop((single.gps_ns, single.detector), single)]
        for member in group:
            linked = [key for key, other in free.items() if self._coincide(member, other)]
            group += map(free.pop, linked)
        return group

    def _coincide(self, first: Single, second: Single) -> bool:
        """A published event may have a member from a site whose distance is no longer given."""
        try:
            return coincide(first, second, self.windows)
        except InputError:
            return False

    def _must_wait(self, single: Single, waited_s: float, now: float) -> bool:
        """For other detectors; or for the members' livetime, if most of that is still to come."""
        if waited_s >= max(self.wait_s, _LIVETIME_WAIT_S):
            return False
        reach = self.windows.widest(self.memories)
        members = {other.detector for other in self._near(single, reach)}
        for name, (complete_ns, heard_at) in self._progress.items():
            behind_ns = single.gps_ns - complete_ns
            if now - heard_at > DOWN_S:
                continue
            if name not in members:
                if waited_s < self.wait_s and behind_ns > -reach - _SLACK_NS:
                    return True
            elif waited_s < _LIVETIME_WAIT_S and behind_ns > reach + _SLACK_NS + max(
                (self.shared_ns((name, other)) for other in members - {name}), default=math.inf
            ):
                return True
        return False


def _keys(singles: Iterable[Single]) -> frozenset[tuple[int, str]]:
    return frozenset((single.gps_ns, single.detector) for single in singles)


def _unused_id(first: str, used: set[str]) -> str:
    names = (first, *(f"{first}-{number}" for number in range(2, len(used) + 2)))
    return next(name for name in names if name not in used)
