"""Send strain as fast as the subscribers take it, without letting any of them stop the stream."""

import math
import time
from collections import deque
from collections.abc import Callable

from eigenburst.io.formats.messages.strain import encode_strain
from eigenburst.io.formats.strain.collection import pieces
from eigenburst.io.logs import Throttle
from eigenburst.io.transport.publisher import PacedPublisher
from eigenburst.values import gps
from eigenburst.values.block import Block

HOLD_S = 15.0
"""The longest wait for a subscriber that takes nothing, or for one to be there at all."""
JOINING_S = 0.5
"""Subscribers that were trying to connect need this long, or would miss the first files."""
_REJOINING_S = 0.2
"""A subscriber that leaves may only be making its connection afresh."""
_LEAST_SPEED = 2
_MAX_CREDIT_S = 300
_BATCH = 64


class Outlet:
    """A full queue is waited for only while a burst explains it: a backlog, or a long file.

    That is until a subscriber at twice real time would have taken everything. So one that hangs
    on a stream of short, live frames delays the others by half a frame, once.

    With `await_first`, the strain is also held for the first subscriber to come.
    """

    def __init__(
        self,
        publisher: PacedPublisher,
        await_first: bool,
        clock: Callable[[], float] = time.monotonic,
    ) -> None:
        self.samples = self.overruns = 0
        self.lag_s = math.nan
        self._publisher, self._clock = publisher, clock
        self._pieces: deque[Block] = deque()
        self._sent_at = self._taken_by = clock()
        self._full_since = math.inf
        self._joined_at = clock() + JOINING_S
        self._expected, self._expected_until = int(await_first), clock() + HOLD_S
        self._subscribers = 0
        self._warnings = Throttle()

    @property
    def empty(self) -> bool:
        return not self._pieces

    @property
    def age_s(self) -> float:
        """The time since strain was last sent."""
        return self._clock() - self._sent_at

    def add(self, block: Block) -> None:
        self._pieces.extend(pieces(block, 1))
        now, length_s = self._clock(), len(block.samples) / block.rate
        self._taken_by = min(
            max(self._taken_by, now) + length_s / _LEAST_SPEED, now + _MAX_CREDIT_S
        )

    def send_some(self) -> bool:
        """Returns within a moment, so that the watchdog is fed. False if nothing could be sent."""
        for count in range(_BATCH):
            if self._awaits_subscriber() or self.empty or not self._send(self._pieces[0]):
                return count > 0
            piece = self._pieces.popleft()
            self.samples += len(piece.samples)
            self.lag_s = (gps.now_ns() - piece.end_ns) / gps.NS
            self._sent_at, self._full_since = self._clock(), math.inf
        return True

    def _awaits_subscriber(self) -> bool:
        now, count = self._clock(), self._publisher.count_subscribers()
        if count < self._subscribers:
            self._expected = count + 1
            self._expected_until = now + (_REJOINING_S if count else HOLD_S)
            self._full_since = math.inf
        self._subscribers = count
        if count < self._expected and now >= self._expected_until:
            self._expected = 0
            if not count:
                self._warnings.warn("alone", "nobody subscribes, so the strain goes unheard")
        return now < self._joined_at or count < self._expected

    def _send(self, piece: Block) -> bool:
        frames = encode_strain(piece)
        if self._publisher.offer(frames):
            return True
        now = self._clock()
        self._full_since = min(self._full_since, now)
        if now < min(self._taken_by, self._full_since + HOLD_S):
            return False
        self._publisher.send(frames)
        self.overruns += 1
        self._warnings.warn(
            "overrun",
            f"a subscriber is not taking the strain; it misses what follows GPS "
            f"{gps.format_ns(piece.gps_ns)} until it does",
        )
        return True
