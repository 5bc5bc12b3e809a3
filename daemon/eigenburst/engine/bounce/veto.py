"""Which peaks are triggers, and which are only raised noise or the ringing of a glitch.

A peak is published if it reaches the threshold in the noise just before it, unless a far louder
trigger came in the last 0.45 s.
"""

from collections import deque

from .local_noise import scaled
from .peaks import Peak

_DEAD_S = 0.45
_MEMORY_S = 2.5
"""The filters ring for 2 s."""
_LOUD = 4
_VERY_LOUD = 25
"""Both are in thresholds, so they are twice and five times its SNR."""
_HIGHER = 2
_FAR_LOUDER = 3


class Veto:
    """Takes peaks in time order."""

    def __init__(self, rate: int) -> None:
        self._rate = rate
        self._recent: deque[tuple[int, float]] = deque()
        """Each peak's index and statistic. A whole peak would keep its old filters alive."""
        self._height = 0.0
        self.dead_until = 0
        """Up to this sample, the last very loud trigger vetoes peaks far below its height."""

    def judge(self, peak: Peak, level: float) -> Peak | None:
        """The peak as it is to be published, scaled down by the `level` before it; or None."""
        while self._recent and self._recent[0][0] < peak.index - _MEMORY_S * self._rate:
            self._recent.popleft()
        before = max((statistic for _, statistic in self._recent), default=0)
        self._recent.append((peak.index, peak.statistic))
        threshold = peak.state.threshold
        # A transient that swells slowly is its own noise, and must not be lost for that.
        peak = scaled(peak, min(level, max(_LOUD, _HIGHER * before / threshold)))
        height = self._height if peak.index < self.dead_until else 0
        if peak.statistic < max(threshold, height / _FAR_LOUDER):
            return None
        if peak.statistic >= max(_VERY_LOUD * threshold, _FAR_LOUDER * height):
            self._height, self.dead_until = peak.statistic, peak.index + round(_DEAD_S * self._rate)
        return peak
