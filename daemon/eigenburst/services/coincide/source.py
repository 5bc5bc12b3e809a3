"""One daemon as live `coincide` hears it, and how much of its time has been heard whole."""

import math
import time
from dataclasses import dataclass

from eigenburst.io.transport.following import Follower
from eigenburst.network.live import DOWN_S
from eigenburst.values import gps
from eigenburst.values.reports import SearchStatus, Trigger
from eigenburst.values.segments import Segment, intersect

_LEAD_NS = gps.NS
"""A daemon's triggers may run this far ahead of its account of time."""


@dataclass
class Source:
    """It speaks for the first detector that it names, so the wire cannot add more."""

    endpoint: str
    follower: Follower
    detector: str = ""
    heard_at: float = -math.inf
    searching: bool = False
    ended: bool = False
    triggers: int = 0
    count: tuple[str | None, int | None] | None = None
    """The daemon's journal and its last `seq`, if all triggers up to that have been heard."""
    since_ns: int = 0
    far_hz: float = 0

    @property
    def up(self) -> bool:
        return self.searching and time.monotonic() - self.heard_at < DOWN_S

    def note_trigger(self, trigger: Trigger) -> None:
        self.triggers += 1
        follows = self.count and self.count[1] == trigger.seq - 1
        self.count = (self.count[0], trigger.seq) if self.count and follows else None

    def start_afresh(self, status: SearchStatus) -> None:
        """Count no time from which triggers may have gone out before this status."""
        self.since_ns = status.complete_ns + _LEAD_NS if status.complete_ns else 0

    def heard_segments(self, status: SearchStatus) -> list[Segment]:
        """Only time whose triggers all reached us: the rest would pass for quiet in the slides."""
        if self.count != (status.journal, status.seq):
            self.count = status.journal, status.seq
            self.start_afresh(status)
        return intersect(status.live, [(self.since_ns, gps.MAX_NS)])
