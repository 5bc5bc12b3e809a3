"""The rate of accidental coincidences, by time slides.

For each pair of detectors, the time that both analysed is joined end to end into a ring. One
detector's triggers are turned round it in equal steps, each far longer than the window, so that
whatever then coincides does so by chance.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np

from eigenburst.values import gps
from eigenburst.values.reports import Event
from eigenburst.values.segments import Segment, intersect, merge, total_ns
from eigenburst_kernels.arrays import Floats, Integers

from .events import Coincidence, Single, pair_statistic
from .sites import Windows

_LEAST_STEP_NS = gps.NS // 2
_MOST_ACCIDENTALS = 1_000_000
"""Fewer slides are made where more would give over this many, which bounds time and memory."""


@dataclass(frozen=True)
class _Slides:
    statistics: Floats
    """Of the accidental coincidences, rising."""
    count: int
    shared: list[Segment]


class Background:
    """`analysed` lacks the detectors whose livetime is not known."""

    def __init__(
        self,
        singles: Mapping[str, Sequence[Single]],
        analysed: Mapping[str, list[Segment]],
        windows: Windows,
    ) -> None:
        self._pairs: dict[tuple[str, str], _Slides] = {}
        for first, second in combinations(sorted(analysed), 2):
            shared, window = (
                intersect(analysed[first], analysed[second]),
                windows.between(first, second),
            )
            if total_ns(shared) >= 2 * _LEAST_STEP_NS:
                self._pairs[first, second] = _slide(
                    singles.get(first, ()), singles.get(second, ()), shared, window
                )
        self.livetime_s = (
            total_ns(merge(span for slides in self._pairs.values() for span in slides.shared))
            / gps.NS
        )

    def rated(self, coincidence: Coincidence) -> Event:
        """Its event, with the rate of accidental events this loud, from any pair of detectors.

        It counts as one more accident of its own pair, and has no FAR if that has no slides.
        """
        event = coincidence.event()
        detectors = [member.detector for member in coincidence.members[:2]]
        own = self._pairs.get((min(detectors), max(detectors)))
        if own is None:
            return event
        louder = [
            (len(s.statistics) - int(np.searchsorted(s.statistics, event.statistic)), s.count)
            for s in self._pairs.values()
        ]
        expected = 1 / own.count + sum(found / count for found, count in louder)
        return replace(
            event,
            far_hz=expected / self.livetime_s,
            far_is_bound=not any(found for found, _ in louder),
            live_time_s=self.livetime_s,
            slides=own.count,
        )


def _slide(
    first: Sequence[Single], second: Sequence[Single], shared: list[Segment], window: int
) -> _Slides:
    """All slides at once: two triggers meet in one if they lie a whole number of steps apart."""
    (first_at, first_loudness), (second_at, second_loudness) = (
        _on_ring(first, shared),
        _on_ring(second, shared),
    )
    ring = total_ns(shared)
    wanted = max(_LEAST_STEP_NS, len(first_at) * len(second_at) * 2 * window // _MOST_ACCIDENTALS)
    steps = max(ring // wanted, 2)
    step = ring // steps
    order = np.argsort(second_at % step)
    phases = np.concatenate([second_at[order] % step + turn * step for turn in (-1, 0, 1)])
    low = np.searchsorted(phases, first_at % step - window)
    counts = np.searchsorted(phases, first_at % step + window, side="right") - low
    left = np.repeat(np.arange(len(first_at)), counts)
    right = np.tile(order, 3)[
        np.arange(counts.sum()) + np.repeat(low - np.cumsum(counts) + counts, counts)
    ]
    slid = (first_at[left] - second_at[right] + step // 2) // step % steps != 0
    return _Slides(
        np.sort(pair_statistic(first_loudness[left[slid]], second_loudness[right[slid]])),
        steps - 1,
        shared,
    )


def _on_ring(singles: Sequence[Single], shared: list[Segment]) -> tuple[Integers, Floats]:
    """The places on the ring, and the loudness, of the triggers in shared time."""
    starts, ends = np.array(shared, dtype=np.int64).T
    times = np.array([single.gps_ns for single in singles], dtype=np.int64)
    segment = np.searchsorted(starts, times, side="right") - 1
    inside = (segment >= 0) & (times < ends[segment])
    places = times + (np.cumsum(ends - starts) - ends)[segment]
    return places[inside], np.array([single.loudness for single in singles])[inside]
