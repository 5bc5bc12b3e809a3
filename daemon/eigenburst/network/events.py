"""Group single-detector triggers into network events."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import combinations
from typing import Any

import numpy as np

from eigenburst.values.channels import detector_of
from eigenburst.values.reports import MAX_SNR, Event, Trigger

from .sites import Windows


@dataclass(frozen=True)
class Single:
    """One detector's trigger. `loudness` is log₁₀ of 10 Hz over its Gaussian FAR."""

    gps_ns: int
    detector: str
    loudness: float
    trigger: Trigger

    @classmethod
    def of(cls, trigger: Trigger) -> "Single":
        log10_far_hz = trigger.log10_far_hz
        if not math.isfinite(log10_far_hz):
            log10_far_hz = 1 - trigger.snr**2 / (2 * math.log(10))
        return cls(trigger.gps_ns, detector_of(trigger.channel), max(1 - log10_far_hz, 0), trigger)


def pair_statistic(first: Any, second: Any) -> Any:
    """The sum of two loudnesses, the greater counting only so far beyond the lesser.

    Without that limit, a loud glitch beside mere noise would outrank a signal seen in both.
    """
    lesser = np.minimum(first, second)
    return lesser + np.minimum(np.maximum(first, second), 4 * lesser + 5)


@dataclass(frozen=True)
class Coincidence:
    """Members are loudest first. Only the first two count in the statistic, as in the slides."""

    members: tuple[Single, ...]

    @property
    def statistic(self) -> float:
        return float(pair_statistic(self.members[0].loudness, self.members[1].loudness))

    def event(self) -> Event:
        """With no FAR yet: `slides.Background.rated` gives it one."""
        members = sorted(self.members, key=lambda member: member.detector)
        triggers = tuple(member.trigger for member in members)
        return Event(
            gps_ns=self.members[0].gps_ns,
            detectors=tuple(member.detector for member in members),
            statistic=self.statistic,
            snr=min(math.hypot(*(trigger.snr for trigger in triggers)), MAX_SNR),
            flags=tuple(sorted({flag for trigger in triggers for flag in trigger.flags})),
            triggers=triggers,
        )


def find_coincidences(singles: Iterable[Single], windows: Windows) -> list[Coincidence]:
    """In time order. A trigger joins one event at most; the best pairs choose first."""
    ordered = sorted(singles, key=lambda single: (single.gps_ns, single.detector))
    reach = windows.widest({single.detector for single in ordered})
    found: list[Coincidence] = []
    start = 0
    for index, single in enumerate(ordered, 1):
        if index == len(ordered) or ordered[index].gps_ns - single.gps_ns > reach:
            found += _coincidences_in(ordered[start:index], windows)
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
        members = list(
            max(pairs, key=lambda pair: pair_statistic(pair[0].loudness, pair[1].loudness))
        )
        for single in free:
            if all(coincide(single, member, windows) for member in members):
                members.append(single)
        free = [single for single in free if single not in members]
        yield Coincidence(tuple(members))
