"""When strain arrives: how old it is, and whether the daemon keeps up with it."""

import math
import time

from eigenburst.values import gps
from eigenburst.values.block import Block
from eigenburst.values.segments import Reason

from .rhythm import Rhythm

_STALE_S = 5.0
_BEHIND_S = 2.0
_LIVE_S = 3600.0


class Arrivals:
    def __init__(self) -> None:
        self.head_ns = 0
        """The end of the newest strain."""
        self.lag_s = math.nan
        self.patience_s = _STALE_S
        """How long the stream may pause before it counts as silent."""
        self.jump_reason = Reason.MISSING
        """What to blame if time jumped forward at the newest block."""
        self._rhythm = Rhythm()
        self._heard_at = self._caught_up_at = time.monotonic()
        self._idle_since: float | None = None
        self._least_lag_s = math.inf
        self._behind_at = -math.inf

    @property
    def age_s(self) -> float:
        """The time since the last block came."""
        return time.monotonic() - self._heard_at

    def note_idle(self) -> None:
        """Call it whenever no block is waiting."""
        self._caught_up_at = time.monotonic()
        if self._idle_since is None:
            self._idle_since = self._caught_up_at

    def note(self, block: Block) -> None:
        now, length_s = time.monotonic(), len(block.samples) / block.rate
        self.lag_s = (gps.now_ns() - block.end_ns) / gps.NS
        live = -_BEHIND_S < self.lag_s < _LIVE_S
        self._note_blame(now, live)
        waited_s = 0 if self._idle_since is None else now - self._idle_since
        self._rhythm.note(now, waited_s, length_s, live)
        self.patience_s = min(max(_STALE_S, 2.5 * length_s, 1.5 * self._rhythm.frame_s + 2), 600)
        self.head_ns, self._heard_at, self._idle_since = block.end_ns, now, None

    def _note_blame(self, now: float, live: bool) -> None:
        """The daemon is behind if it takes live data late, and has long not emptied its queue.

        Lateness alone may be the source's, and a full queue alone may be a replay that waits.
        """
        was_behind = self._behind_at == self._heard_at
        if live:
            self._least_lag_s = min(self._least_lag_s + 1e-3, self.lag_s)
            if min(self.lag_s - self._least_lag_s, now - self._caught_up_at) > _BEHIND_S:
                self._behind_at = now
        # A loss at the end of a burst shows only when the next one comes.
        behind = was_behind or now - self._behind_at < _BEHIND_S
        self.jump_reason = Reason.OVERLOAD if behind else Reason.MISSING
