"""Group single-detector triggers into network events."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import combinations
from typing import Any

import numpy as np

from eigenburst.transport.messages import VERSION, Message

from .sites import Windows, detector_of

CHANNEL = "network"


@dataclass(frozen=True)
class Single:
    """`loudness` is the number of decades by which its Gaussian rate lies below 10 Hz."""

    gps_ns: int
    detector: str
    loudness: float
    message: Message

    @classmethod
    def of(cls, message: Message) -> "Single":
        log_rate = message.get("log10_far_hz")
        if not (isinstance(log_rate, float) and math.isfinite(log_rate)):
            log_rate = 1 - message["snr"] ** 2 / (2 * math.log(10))
        return cls(
            message["gps_ns"], detector_of(message["channel"]), max(1 - log_rate, 0), message
        )


def pair_statistic(first: Any, second: Any) -> Any:
    """The sum of two loudnesses, the greater counting only so far beyond the lesser.

    Without that limit, a loud glitch beside mere noise would outrank a signal seen in both.
    """
    lesser = np.minimum(first, second)
    return lesser + np.minimum(np.maximum(first, second), 4 * lesser + 5)


@dataclass(frozen=True)
class Event:
    """Members are loudest first. Only the first two count in the statistic, as in the slides."""

    members: tuple[Single, ...]

    @property
    def statistic(self) -> float:
        return float(pair_statistic(self.members[0].loudness, self.members[1].loudness))

    def message(self, seq: int, rate: Message) -> Message:
        triggers = [
            member.message for member in sorted(self.members, key=lambda member: member.detector)
        ]
        flags = [flags for trigger in triggers if isinstance(flags := trigger.get("flags"), list)]
        return {
            "v": VERSION,
            "id": f"{CHANNEL}@{self.members[0].gps_ns}",
            "seq": seq,
            "channel": CHANNEL,
            "gps_ns": self.members[0].gps_ns,
            "detectors": sorted(member.detector for member in self.members),
            "statistic": self.statistic,
            "snr": math.hypot(*(trigger["snr"] for trigger in triggers)),
            **rate,
            "flags": sorted({str(flag) for each in flags for flag in each}),
            "triggers": triggers,
        }


def find_events(singles: Iterable[Single], windows: Windows) -> list[Event]:
    """In time order. A trigger joins one event at most; the best pairs choose first."""
    ordered = sorted(singles, key=lambda single: (single.gps_ns, single.detector))
    reach = windows.widest({single.detector for single in ordered})
    events: list[Event] = []
    start = 0
    for index, single in enumerate(ordered, 1):
        if index == len(ordered) or ordered[index].gps_ns - single.gps_ns > reach:
            events += _events_in(ordered[start:index], windows)
            start = index
    return sorted(events, key=lambda event: event.members[0].gps_ns)


def coincide(first: Single, second: Single, windows: Windows) -> bool:
    apart = abs(first.gps_ns - second.gps_ns)
    return first.detector != second.detector and apart <= windows.between(
        first.detector, second.detector
    )


def _events_in(group: list[Single], windows: Windows) -> Iterator[Event]:
    free = sorted(group, key=lambda single: -single.loudness)
    while pairs := [pair for pair in combinations(free, 2) if coincide(*pair, windows)]:
        members = list(
            max(pairs, key=lambda pair: pair_statistic(pair[0].loudness, pair[1].loudness))
        )
        for single in free:
            if all(coincide(single, member, windows) for member in members):
                members.append(single)
        free = [single for single in free if single not in members]
        yield Event(tuple(members))
