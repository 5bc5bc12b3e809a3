"""How much strain a stream brings at a time, and so how long it may rightly pause.

A long frame comes as a *burst*: many blocks, with no wait between them. A replay and a source that
is catching up come like that too, so a burst's length alone is not believed.
"""

from collections import deque
from dataclasses import dataclass

_LONGEST_FRAME_S = 256.0
_BURSTS = 5


@dataclass
class _Burst:
    began_at: float
    interval_s: float
    """From the start of the burst before, or to the start of the next once that has come."""
    length_s: float = 0.0
    live: bool = False

    @property
    def frame_s(self) -> float:
        """The length of frame that it speaks for."""
        if self.length_s > 2 * _LONGEST_FRAME_S:
            return 0
        if self.live:
            return min(self.length_s, _LONGEST_FRAME_S)
        # Old data must show that they keep time, and an outage is far longer than what it delays.
        keeps_time = self.interval_s <= 1.5 * self.length_s
        return min(self.length_s, self.interval_s, _LONGEST_FRAME_S) if keeps_time else 0


class Rhythm:
    def __init__(self) -> None:
        self._bursts: deque[_Burst] = deque(maxlen=_BURSTS)

    def note(self, now: float, waited_s: float, length_s: float, live: bool) -> None:
        """A block of `length_s` has come, after the daemon had been idle for `waited_s`."""
        if not self._bursts:
            self._bursts.append(_Burst(now, 0))
        elif waited_s >= min(length_s, 1) / 2:
            last = self._bursts[-1]
            last.interval_s = now - last.began_at
            self._bursts.append(_Burst(now, last.interval_s))
        self._bursts[-1].length_s += length_s
        self._bursts[-1].live = live

    @property
    def frame_s(self) -> float:
        """The second longest of late, so that one burst alone counts only if it is the first."""
        rising = sorted(burst.frame_s for burst in self._bursts)
        return rising[-2:][0] if rising else 0
