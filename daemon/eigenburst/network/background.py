"""The false-alarm rate of an event: how often the time slides give an accident of its rank."""

import math
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from itertools import chain, combinations

import numpy as np

from eigenburst.values import gps
from eigenburst.values.reports import Event
from eigenburst.values.segments import Segment, intersect, merge, total_ns
from eigenburst_kernels.arrays import Floats, Integers

from .events import Coincidence, find_coincidences
from .singles import Columns, Single
from .sites import Windows
from .slides import BUDGET, Slides, most_slides, slide

CONFIDENT = 0.01
"""An event is confident if fewer accidents of its rank than this are due in the whole livetime."""
_HEADROOM = 1
"""More slides of a pair of tiers could reach this far above the highest rank that it gave."""


class Background:
    """The accidents among some triggers, without those of the confident events among them.

    They must all be of the search that `windows` are for.

    `analysed` lacks the detectors whose livetime is not known. `coincidences` are those among the
    singles, if they are known already. A smaller `budget` is quicker, and gives coarser rates.
    """

    def __init__(
        self,
        singles: Mapping[str, Sequence[Single]],
        analysed: Mapping[str, list[Segment]],
        windows: Windows,
        coincidences: Iterable[Coincidence] | None = None,
        budget: int = BUDGET,
    ) -> None:
        if any(each.search != windows.search for each in chain(*singles.values())):
            raise ValueError(f"these slides are for triggers of the {windows.search} search alone")
        segments = {name: merge(analysed[name]) for name in sorted(analysed)}
        shared = {
            (first, second): both
            for first, second in combinations(segments, 2)
            if most_slides(both := intersect(segments[first], segments[second]), windows) >= 1
        }
        self.livetime_s = total_ns(merge(chain(*shared.values()))) / gps.NS
        self._slides = {pair: most_slides(both, windows) for pair, both in shared.items()}
        self._windows = windows
        self._kinds = {
            name: Counter(single.catalogue for single in singles.get(name, ()))
            for name in set(chain(*shared))
        }
        self._times = {
            name: np.array([single.gps_ns for single in singles.get(name, ())], np.int64)
            for name in segments
        }
        firsts = np.cumsum([1, *map(len, self._times.values())], dtype=np.int32)
        self._firsts = dict(zip(segments, firsts.tolist(), strict=False))
        made = _all_slides(singles, segments, shared, windows, budget)
        self._ceilings = {
            pair: [(each.ranks.max(initial=-np.inf) + _HEADROOM, each.count) for each in tiers]
            for pair, tiers in made.items()
        }
        self._falling, self._weights, rows = _by_rank([*chain(*made.values())], len(segments))
        self._members = np.where(rows < 0, 0, rows + firsts[:-1])
        """Each accident's triggers, numbered from 1 through all the detectors; 0 for none."""
        self._removed = np.zeros(firsts[-1], dtype=bool)
        if coincidences is None:
            coincidences = find_coincidences(
                chain(*(singles.get(n, ()) for n in segments)), windows
            )
        self._confident: set[tuple[str, int]] = set()
        self._remove_confident(coincidences)
        self._sums = _running_sums(self._weights * self._kept(len(rows)), self._members)

    @property
    def accidents_hz(self) -> float:
        """The rate of accidents of any rank, plus one as in `rated`; infinite with no slides."""
        if not self._slides:
            return math.inf
        return float(self._sums[0, -1] + 1 / min(self._slides.values())) / self.livetime_s

    def rated(self, coincidence: Coincidence) -> Event:
        """Its event, with the rate of accidents of at least its rank in any detectors.

        It counts as one more accident of its own pair, and has no FAR if that has no slides.
        Members of a detector that is in no slides add nothing to the rank that is rated.
        """
        event = coincidence.event()
        slid = [each for each in coincidence.members if each.detector in self._kinds]
        if 2 <= len(slid) < len(coincidence.members):
            coincidence = Coincidence.of(slid, self._windows)
        if coincidence.pair not in self._slides or not (share := self._share_alike(slid)):
            return event
        louder, sums = self._louder(coincidence), self._sums
        if any((each.detector, each.gps_ns) in self._confident for each in coincidence.members):
            weights = self._weights[:louder] * self._kept(louder, self._numbers(coincidence))
            sums = _running_sums(weights, self._members[:louder])
        expected, variance = sums[:, louder].tolist()
        return replace(
            event,
            far_hz=(expected + self._own_weight(coincidence)) / (share * self.livetime_s),
            far_is_bound=not expected,
            far_triggers=expected**2 / variance if expected else 0.0,
            live_time_s=self.livetime_s,
            slides=self._slides[coincidence.pair],
        )

    def _remove_confident(self, coincidences: Iterable[Coincidence]) -> None:
        """From the top down, each judged with its own triggers still in the slides."""
        for each in sorted(coincidences, key=lambda each: -each.rank):
            if each.pair in self._slides:
                louder = self._louder(each)
                expected = self._weights[:louder] @ self._kept(louder) + self._own_weight(each)
                if expected >= CONFIDENT:
                    return
                self._removed[self._numbers(each)] = True
                self._confident |= {(member.detector, member.gps_ns) for member in each.members}

    def _share_alike(self, members: Sequence[Single]) -> float:
        """The least share of a detector's triggers that have its member's catalogue.

        Other triggers rank on another scale, so their time must not pass for quiet time.
        """
        kinds = [(self._kinds[each.detector], each.catalogue) for each in members]
        return min((seen[own] / seen.total() for seen, own in kinds if seen), default=1)

    def _louder(self, coincidence: Coincidence) -> int:
        return int(np.searchsorted(self._falling, -coincidence.rank, side="right"))

    def _kept(self, count: int, spared: Sequence[int] = ()) -> Floats:
        """1 for each of the loudest accidents that has no trigger of another confident event."""
        members = self._members[:count]
        return 1.0 - np.any(self._removed[members] & ~np.isin(members, spared), axis=1)

    def _numbers(self, coincidence: Coincidence) -> list[int]:
        return [
            self._firsts[member.detector] + int(row)
            for member in coincidence.members
            if member.detector in self._times
            for row in np.flatnonzero(self._times[member.detector] == member.gps_ns)
        ]

    def _own_weight(self, coincidence: Coincidence) -> float:
        """One accident in the fewest slides that were made of any tiers that reach its rank."""
        counts = [n for top, n in self._ceilings[coincidence.pair] if top >= coincidence.rank]
        return 1 / min(counts, default=self._slides[coincidence.pair])


def _all_slides(
    singles: Mapping[str, Sequence[Single]],
    segments: Mapping[str, list[Segment]],
    pairs: Iterable[tuple[str, str]],
    windows: Windows,
    budget: int,
) -> dict[tuple[str, str], list[Slides]]:
    """The columns are large, and live only as long as this call."""
    columns = {name: Columns(name, singles.get(name, ())) for name in segments}
    return {pair: [*slide(pair, columns, segments, windows, budget)] for pair in pairs}


def _by_rank(tiers: list[Slides], detectors: int) -> tuple[Floats, Floats, Integers]:
    """Each accident's negated rank, its weight in one livetime, and its rows; the highest first."""
    ranks = np.concatenate([[], *(each.ranks for each in tiers)])
    weights = np.concatenate([[], *(np.full(len(each.ranks), 1 / each.count) for each in tiers)])
    rows = np.vstack([np.zeros((0, detectors), np.int32), *(each.rows for each in tiers)])
    order = np.argsort(-ranks)
    return -ranks[order], weights[order], rows[order]


def _running_sums(weights: Floats, members: Integers) -> Floats:
    """For the first 0, 1, 2, ... accidents: their weight, and its variance from trigger to trigger.

    Accidents that share a trigger stand or fall with it. So the variance is the sum over triggers
    of the square of each one's weight, less what that counts more than once.
    """
    growth = weights**2
    for column in members.T:
        order = np.argsort(column, kind="stable")
        ordered, own = column[order], weights[order]
        before = np.cumsum(own) - own
        before -= before[np.searchsorted(ordered, ordered)]
        growth[order] += 2 * own * before.clip(0) * (ordered > 0)
    return np.pad(np.cumsum([weights, growth], axis=1), ((0, 0), (1, 0)))
