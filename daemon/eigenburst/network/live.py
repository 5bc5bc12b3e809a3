"""Coincidences among triggers as they arrive, in bounded memory. It does no input or output."""

import math
from bisect import bisect_left, bisect_right, insort
from dataclasses import dataclass, field
from operator import attrgetter

from eigenburst.values import gps
from eigenburst.values.channels import detector_of
from eigenburst.values.reports import Event, Trigger
from eigenburst.values.segments import Segment, intersect, merge

from .background import Background
from .events import coincide, find_coincidences
from .singles import Single
from .sites import Windows

REMEMBERED = 10_000
"""Triggers kept for each detector: for the slides, and for a partner that comes late."""
DOWN_S = 5.0
_SEGMENTS = 2000
_SLACK_NS = gps.NS // 20
_TIME = attrgetter("gps_ns")


@dataclass
class _Detector:
    singles: list[Single] = field(default_factory=list)
    used: set[int] = field(default_factory=set)
    analysed: list[Segment] = field(default_factory=list)
    complete_ns: int = 0
    heard_at: float = -math.inf

    def free_near(self, gps_ns: int, reach: int) -> list[Single]:
        low = bisect_left(self.singles, gps_ns - reach, key=_TIME)
        high = bisect_right(self.singles, gps_ns + reach, key=_TIME)
        return [single for single in self.singles[low:high] if single.gps_ns not in self.used]


class Coincider:
    """A pair goes out once the other detectors have passed its time, or after `wait_s` at most.

    `now` is always seconds on one monotonic clock.
    """

    def __init__(self, windows: Windows, wait_s: float) -> None:
        self._windows, self.wait_s = windows, wait_s
        self._detectors: dict[str, _Detector] = {}
        self._pending: list[tuple[Single, float]] = []
        self._background: tuple[Background, int] | None = None
        self._news = 0

    @property
    def remembered(self) -> int:
        return sum(len(detector.singles) for detector in self._detectors.values())

    def add_trigger(self, trigger: Trigger, now: float) -> None:
        single = Single.of(trigger)
        detector = self._detector(single.detector)
        if single.gps_ns in detector.used or detector.free_near(single.gps_ns, 0):
            return
        insort(detector.singles, single, key=_TIME)
        self._news += 1
        if any(coincide(single, other, self._windows) for other in self._free_near(single)):
            self._pending.append((single, now))
        if len(detector.singles) > REMEMBERED:
            oldest = detector.singles.pop(0)
            detector.used.discard(oldest.gps_ns)
            detector.analysed = intersect(detector.analysed, [(oldest.gps_ns + 1, gps.MAX_NS)])

    def add_status(
        self, channel: str, complete_ns: int, analysed: list[Segment], now: float
    ) -> None:
        detector = self._detector(detector_of(channel))
        detector.complete_ns, detector.heard_at = complete_ns, now
        # Time whose triggers are forgotten must not come back as quiet time.
        earliest = detector.singles[0].gps_ns if len(detector.singles) == REMEMBERED else 0
        detector.analysed = intersect(
            merge([*detector.analysed, *analysed]), [(earliest, gps.MAX_NS)]
        )[-_SEGMENTS:]

    def forget_livetime(self, channel: str) -> None:
        """For a change of threshold: the time before it is no background for the triggers after."""
        self._detector(detector_of(channel)).analysed = []
        self._background = None

    def take_events(self, now: float) -> list[Event]:
        """Events that are ready, each with its rate. A `now` of infinity takes all."""
        events, waiting = [], []
        for single, since in self._pending:
            near = self._free_near(single)
            if now - since < self.wait_s and not self._all_have_passed(single, near, now):
                waiting.append((single, since))
                continue
            for coincidence in find_coincidences(near, self._windows):
                events.append(self._current_background().rated(coincidence))
                for member in coincidence.members:
                    self._detectors[member.detector].used.add(member.gps_ns)
        self._pending = waiting
        return events

    def _detector(self, name: str) -> _Detector:
        if name not in self._detectors:
            self._windows.check_site(name)
            self._windows.widest([*self._detectors, name])  # Refuses a pair of unknown distance.
        return self._detectors.setdefault(name, _Detector())

    def _free_near(self, single: Single) -> list[Single]:
        reach = self._windows.widest(self._detectors)
        return [
            other
            for detector in self._detectors.values()
            for other in detector.free_near(single.gps_ns, reach)
        ]

    def _all_have_passed(self, single: Single, near: list[Single], now: float) -> bool:
        members = {other.detector for other in near}
        margin = self._windows.widest(self._detectors) + _SLACK_NS
        return all(
            now - detector.heard_at > DOWN_S
            or detector.complete_ns >= single.gps_ns + (-margin if name in members else margin)
            for name, detector in self._detectors.items()
        )

    def _current_background(self) -> Background:
        """The slides are made again once the triggers have changed by a hundredth."""
        if (
            not self._background
            or not self._background[0].livetime_s
            or 100 * (self._news - self._background[1]) > self.remembered
        ):
            singles = {name: detector.singles for name, detector in self._detectors.items()}
            analysed = {name: detector.analysed for name, detector in self._detectors.items()}
            self._background = Background(singles, analysed, self._windows), self._news
        return self._background[0]
