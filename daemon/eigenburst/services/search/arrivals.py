"""When strain arrives: how old it is, and whether the daemon keeps up with it."""

import math
import time

from eigenburst.values import gps
from eigenburst.values.block import Block

_STALE_S = 5.0
_BEHIND_S = 2.0


class Arrivals:
    def __init__(self) -> None:
        self.head_ns = 0
        """The end of the newest strain."""
        self.lag_s = math.nan
        self.patience_s = _STALE_S
        """How long the stream may pause before it counts as silent."""
        self._heard_at = time.monotonic()
        self._least_lag_s = math.inf
        self._behind_at = -math.inf

    @property
    def age_s(self) -> float:
        """The time since the last block came."""
        return time.monotonic() - self._heard_at

    def note(self, block: Block) -> None:
        self.head_ns, self._heard_at = block.end_ns, time.monotonic()
        self.lag_s = (gps.now_ns() - block.end_ns) / gps.NS
        self.patience_s = max(_STALE_S, min(2.5 * len(block.samples) / block.rate, 600))
        if -_BEHIND_S < self.lag_s < 3600:
            self._least_lag_s = min(self._least_lag_s + 1e-3, self.lag_s)
            if self.lag_s > self._least_lag_s + _BEHIND_S:
                self._behind_at = self._heard_at

    def recently_behind(self) -> bool:
        """Were live data just being taken well after their usual time?

        Then a jump is our own loss.
        """
        return time.monotonic() - self._behind_at < _BEHIND_S
