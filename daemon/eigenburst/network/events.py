"""Group single-detector triggers into network events."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from eigenburst.values.reports import MAX_SNR, Event
from eigenburst.values.searches import SEARCHES

from .ranking import Side, best_ranks, pair_statistic
from .singles import Columns, Single
from .sites import Windows


@dataclass(frozen=True)
class Coincidence:
    """Members are loudest first. `pair` names the two detectors that rank highest together."""

    members: tuple[Single, ...]
    rank: float
    pair: tuple[str, str]

    @classmethod
    def of(cls, members: Iterable[Single], windows: Windows) -> "Coincidence":
        """The members must be of one search and different detectors, and within the windows."""
        ordered = sorted(members, key=lambda member: member.detector)
        sides = [
            Side(Columns(each.detector, [each]), np.zeros(1, int), np.array([each.gps_ns]))
            for each in ordered
        ]
        (rank,), (best,) = best_ranks(sides, windows.of(ordered[0].search))
        first, second = list(combinations(ordered, 2))[best]
        loudest_first = tuple(sorted(ordered, key=lambda member: -member.loudness))
        return cls(loudest_first, float(rank), (first.detector, second.detector))

    @property
    def search(self) -> str:
        return self.members[0].search

    @property
    def statistic(self) -> float:
        return float(pair_statistic(self.members[0].loudness, self.members[1].loudness))

    def event(self) -> Event:
        """With no FAR yet: `background.Background.rated` gives it one."""
        members = sorted(self.members, key=lambda member: member.detector)
        triggers = tuple(member.trigger for member in members)
        catalogues = [each.evidence.catalogue for each in triggers if each.evidence]
        return Event(
            gps_ns=self.members[0].gps_ns,
            detectors=tuple(member.detector for member in members),
            statistic=self.statistic,
            snr=min(math.hypot(*(trigger.snr for trigger in triggers)), MAX_SNR),
            flags=tuple(sorted({flag for trigger in triggers for flag in trigger.flags})),
            triggers=triggers,
            rank=self.rank,
            coherent=len(catalogues) > len(set(catalogues)),
            search=self.search,
        )


def find_coincidences(singles: Iterable[Single], windows: Windows) -> list[Coincidence]:
    """In time order. A trigger joins one at most, of its own search; the best pairs choose first.

    Triggers of a search that is not known join none.
    """
    every = sorted(singles, key=lambda single: (single.gps_ns, single.detector))
    found: list[Coincidence] = []
    for search in SEARCHES:
        ordered, own = [each for each in every if each.search == search], windows.of(search)
        reach, start = own.widest({single.detector for single in ordered}), 0
        for index, single in enumerate(ordered, 1):
            if index == len(ordered) or ordered[index].gps_ns - single.gps_ns > reach:
                found += _coincidences_in(ordered[start:index], own)
                start = index
    return sorted(found, key=lambda each: each.members[0].gps_ns)


def coincide(first: Single, second: Single, windows: Windows) -> bool:
    apart = abs(first.gps_ns - second.gps_ns)
    return first.detector != second.detector and apart <= windows.between(
        first.detector, second.detector
    )


def _coincidences_in(group: list[Single], windows: Windows) -> Iterator[Coincidence]:
    free = sorted(group, key=lambda single: -single.loudness)
    while pairs := [pair for pair in combinations(free, 2) if coincide(*pair, windows)]:
        best = max((Coincidence.of(pair, windows) for pair in pairs), key=lambda each: each.rank)
        members = list(best.members)
        for single in free:
            if all(coincide(single, member, windows) for member in members):
                members.append(single)
        free = [single for single in free if single not in members]
        yield best if len(members) == 2 else Coincidence.of(members, windows)
