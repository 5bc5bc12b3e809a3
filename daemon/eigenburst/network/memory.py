"""What live coincidence remembers of each detector: its latest triggers, and their livetime."""

from bisect import bisect_left, bisect_right, insort
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from itertools import combinations
from operator import attrgetter

from eigenburst.values import gps
from eigenburst.values.segments import Segment, intersect, merge

from .singles import Single

REMEMBERED = 25_000
"""Triggers kept for each detector: for the slides, and for a partner that comes late."""
SEGMENTS = 2000
_TIME = attrgetter("gps_ns")

Pair = tuple[str, str]


@dataclass
class Memory:
    """Every trigger of the `analysed` time is among `singles`, which are in time order.

    Triggers before `floor_ns` may have been forgotten. `analysed` is replaced and never changed in
    place, so another thread may read it. `on` says whether the search ran when last heard of.
    """

    singles: list[Single] = field(default_factory=list)
    analysed: list[Segment] = field(default_factory=list)
    floor_ns: int = 0
    on: bool = False

    def between(self, low_ns: int, high_ns: int) -> list[Single]:
        """Both ends are included."""
        low = bisect_left(self.singles, low_ns, key=_TIME)
        return self.singles[low : bisect_right(self.singles, high_ns, key=_TIME)]

    def add(self, single: Single) -> bool:
        """False if it was there already."""
        if self.between(single.gps_ns, single.gps_ns):
            return False
        insort(self.singles, single, key=_TIME)
        if len(self.singles) > REMEMBERED:
            self.floor_ns = max(self.floor_ns, self.singles.pop(0).gps_ns + 1)
            if self.analysed and self.analysed[0].start_ns < self.floor_ns:
                self.add_livetime([])
        return True

    def add_livetime(self, segments: Iterable[Segment]) -> None:
        """Time whose triggers are forgotten must not come back as quiet time."""
        whole = merge([*self.analysed, *segments])[-SEGMENTS:]
        self.analysed = intersect(whole, [(self.floor_ns, gps.MAX_NS)])

    def forget_livetime(self, from_ns: int = 0) -> None:
        self.analysed = intersect(self.analysed, [(0, from_ns)])

    def latest(self, count: int) -> "Memory":
        """A copy, with no more than this many triggers and only their time."""
        floor_ns = self.singles[-count - 1].gps_ns + 1 if len(self.singles) > count else 0
        analysed = intersect(self.analysed, [(floor_ns, gps.MAX_NS)])
        return Memory(self.singles[-count:], analysed, max(floor_ns, self.floor_ns))


def shared_time(memories: Mapping[str, Memory]) -> dict[Pair, list[Segment]]:
    """The livetime that each pair of detectors shares. A pair's names are in order."""
    return {
        (first, second): intersect(memories[first].analysed, memories[second].analysed)
        for first, second in combinations(sorted(memories), 2)
    }
