"""Coincidences among triggers as they arrive, in bounded memory. It does no input or output."""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace

from eigenburst.values import gps
from eigenburst.values.errors import InputError
from eigenburst.values.reports import Event, Trigger
from eigenburst.values.segments import intersect, total_ns

from .events import Coincidence, coincide, find_coincidences
from .joining import UNSETTLED_NS, joined, parts_of, together
from .memory import Memory, Pair
from .singles import Single
from .sites import Windows

DOWN_S = 5.0
_LIVETIME_WAIT_S = 2.0
_BACKLOG = 10
_SLACK_NS = gps.NS // 20
_NEAR_NS = 2 * gps.NS
"""Triggers further apart than this are never weighed against one another."""
_JOINED_NS = 10 * gps.NS
"""Nor are the parts of one event further apart than this."""
_LONGEST_LAG_S = 5.0

Published = Callable[[int, int], Iterable[Event]]
"""Gives the events that have gone out between two times, superseded ones too."""


@dataclass(frozen=True)
class Revision:
    """An event that is news, and the ids of the published events that it replaces.

    It is made of `coincidences` that are new, and of parts that are `kept` as they were published.
    """

    coincidences: tuple[Coincidence, ...]
    kept: tuple[Event, ...]
    supersedes: tuple[str, ...]


class Coincider:
    """For the search that `windows` are of. It meets the others through the published events.

    In the end, the events that are not superseded are those that are found offline.

    A pair waits up to `wait_s` for the other detectors to pass its time. `now` is always seconds
    on one monotonic clock.
    """

    def __init__(self, windows: Windows, wait_s: float, published: Published) -> None:
        self.windows, self.wait_s, self._published = windows, wait_s, published
        self.memories: dict[str, Memory] = {}
        self._progress: dict[str, tuple[int, int, float]] = {}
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

    def note_progress(self, detector: str, complete_ns: int, now: float, lag_ns: int = 0) -> None:
        """The livetime is known only up to `lag_ns` before that, if another search is slower."""
        self.memory(detector)
        self._progress[detector] = complete_ns, lag_ns, now

    def may_have_been_on(self, time_ns: int) -> bool:
        """In two detectors."""
        near = [(time_ns - UNSETTLED_NS, time_ns + UNSETTLED_NS)]
        memories = self.memories.values()
        return sum(each.on or bool(intersect(near, each.analysed)) for each in memories) >= 2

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
        published = list(self._published(single.gps_ns - _JOINED_NS, single.gps_ns + _JOINED_NS))
        replaced = {name for event in published for name in event.supersedes}
        standing = [event for event in published if event.id not in replaced]
        parts = {_keys([part]): part for event in standing for part in parts_of(event)}
        # Published members count even if they are not remembered, or an event could get worse.
        members = [
            Single.of(trigger)
            for event in published
            for part in (event, *event.companions)
            for trigger in part.triggers
            if trigger.search == self.windows.search
        ]
        group = self._group(single, [*members, *self._near(single, _NEAR_NS)])
        if frozenset(map(_key, group)) in parts and len(group) == 2:
            return []
        found = find_coincidences(group, self.windows)
        new = [each for each in found if frozenset(map(_key, each.members)) not in parts]
        return _revisions(new, standing)

    def event(self, revision: Revision, rate: Callable[[Coincidence], Event]) -> Event:
        """With an id that no published event has."""
        event = joined([*map(rate, revision.coincidences), *revision.kept])
        used = {each.id for each in self._published(event.gps_ns, event.gps_ns)}
        return replace(event, id=_unused_id(event.id, used), supersedes=revision.supersedes)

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
        if waited_s >= max(self.wait_s, _LIVETIME_WAIT_S + _LONGEST_LAG_S):
            return False
        reach = self.windows.widest(self.memories)
        members = {other.detector for other in self._near(single, reach)}
        for name, (complete_ns, lag_ns, heard_at) in self._progress.items():
            behind_ns = single.gps_ns - complete_ns
            if now - heard_at > DOWN_S:
                continue
            if name not in members:
                if waited_s < self.wait_s and behind_ns > -reach - _SLACK_NS:
                    return True
            elif waited_s < _LIVETIME_WAIT_S + min(lag_ns / gps.NS, _LONGEST_LAG_S):
                shared = (self.shared_ns((name, other)) for other in members - {name})
                if behind_ns + lag_ns > reach + _SLACK_NS + max(shared, default=math.inf):
                    return True
        return False


def _revisions(new: list[Coincidence], standing: list[Event]) -> list[Revision]:
    """The new coincidences take the place of the parts that they share a trigger with."""
    events = {event.id: _keys(parts_of(event)) for event in standing}
    parts = [each.event() for each in new]
    taken = _keys(parts)
    parts += [part for event in standing for part in parts_of(event) if not _keys([part]) & taken]
    groups = {_keys(parts[at] for at in group): group for group in together(parts)}
    changed = taken.union(*(keys for keys in groups if keys & taken))
    changed = changed.union(*(keys for keys in events.values() if keys & changed))
    return [
        Revision(
            tuple(new[at] for at in group if at < len(new)),
            tuple(parts[at] for at in group if at >= len(new)),
            tuple(name for name in events if events[name] & keys),
        )
        for keys, group in groups.items()
        if keys & changed
    ]


def _key(single: Single) -> tuple[int, str, str]:
    return single.gps_ns, single.detector, single.search


def _keys(parts: Iterable[Event]) -> frozenset[tuple[int, str, str]]:
    return frozenset(_key(Single.of(trigger)) for part in parts for trigger in part.triggers)


def _unused_id(first: str, used: set[str]) -> str:
    names = (first, *(f"{first}-{number}" for number in range(2, len(used) + 2)))
    return next(name for name in names if name not in used)
