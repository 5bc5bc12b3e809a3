"""The veto on peaks that are only the ringing of an earlier transient."""

from collections import deque
from collections.abc import Callable

from .peaks import Peak

_RINGING_S = 2.5
_ECHO_S = 0.45
_MUCH_LOUDER = 4
_LOUD = 25
"""Both are ratios of the statistic: 2 and 5 in SNR."""
_MERE_NOISE = 2
"""A peak under this many thresholds hides no louder one: a looser threshold must lose none."""
_MOST_PER_TRANSIENT = 3
_RAISED_LEVEL = 1.5


class RingingVeto:
    """Tells a new transient from the ringing and the tail of the one before.

    The first peak after a quiet spell always passes, and so does one much louder than those
    before it. Any other must stand out from the level about it as a peak does from quiet noise.
    """

    def __init__(self, rate: int) -> None:
        self._rate = rate
        self._recent: deque[tuple[Peak, bool]] = deque()

    def passes(self, peak: Peak, local_level: Callable[[Peak], float]) -> bool:
        while self._recent and self._recent[0][0].index < peak.index - _RINGING_S * self._rate:
            self._recent.popleft()
        loudest = max((earlier.statistic for earlier, _ in self._recent), default=0)
        margin = 1 if loudest < _MERE_NOISE * peak.state.threshold else _MUCH_LOUDER
        distinct = peak.statistic > margin * loudest or self._stands_out(peak, local_level)
        # What counts is what stood out, not what was published, so that the memory is bounded.
        crowded = sum(stood_out for _, stood_out in self._recent) >= _MOST_PER_TRANSIENT
        self._recent.append((peak, distinct))
        return distinct and not (crowded and loudest > _MUCH_LOUDER * peak.statistic)

    def _stands_out(self, peak: Peak, local_level: Callable[[Peak], float]) -> bool:
        since = peak.index - _ECHO_S * self._rate
        close = max(
            (earlier.statistic for earlier, _ in self._recent if earlier.index >= since), default=0
        )
        loud = close > _LOUD * peak.state.threshold
        if close > (_MUCH_LOUDER if loud else _LOUD) * peak.statistic:
            return False
        level = local_level(peak)
        return (
            level < _RAISED_LEVEL or peak.statistic > _RAISED_LEVEL * level * peak.state.threshold
        )
