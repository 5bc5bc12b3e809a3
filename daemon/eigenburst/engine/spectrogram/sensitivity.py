"""Prove, for each group of frames, that a signal within range would have been published.

The range is stated for the measured noise, so the check is whether the noise that is passing
agrees with that. The time of a bounce fails the check, and is `insensitive`, if

- the noise that follows it is so far below the measured level that it would hide half a signal;
- the noise is half as high again as that level, and no unflagged trigger explains why;
- the frames that follow it are so loud that their limit would take half of a signal, and no trigger
  was published near it; or
- the whitening filter is waiting to be refitted to noise that is far from its own.
"""

from collections import deque
from itertools import accumulate
from math import isnan
from operator import sub

import numpy as np

from eigenburst.values.segments import Reason
from eigenburst_kernels.arrays import Floats
from eigenburst_kernels.spectrogram.bank import MapBank
from eigenburst_kernels.spectrogram.far import REACH
from eigenburst_kernels.spectrogram.passes import summarise_groups
from eigenburst_kernels.spectrogram.pixels import BEFORE, FRAMES

from .whitening import GROUP

_CEILING, _MEAN_BELOW_CEILING = 6, 0.9754
"""Pixels count up to this power, so that no short transient makes the noise look raised."""
_RAISED = 1.5
_DEFICIT, _CHANCE = 0.15, 5
"""A fall of the noise by this share takes about half of a signal that just reaches 1/day. In a
narrow band it takes more, and the limit is then this many standard deviations."""
_SPAN = (FRAMES - BEFORE) // GROUP
"""The groups that a signal fills."""
_BEHIND = 2
_GROUP_OF = np.minimum((np.arange(FRAMES) - BEFORE + GROUP // 2) // GROUP, _SPAN - 1)
"""For each frame of a map, if the bounce is in the middle of group 0."""
_MOST_TAKEN = 0.5


class SensitivityCheck:
    """Takes unbroken groups from number `first` on. Verdicts are in frames."""

    def __init__(self, first: int) -> None:
        self._next = first
        self._powers = [1.0] * _BEHIND
        """Of each waiting group: 1 in the measured noise, and NaN if it was not searched."""
        self._taken = [0.0] * _BEHIND
        """The share of a signal that the limit on loud frames would take away."""
        self._fits = [True] * _BEHIND
        self._signals: deque[int] = deque(maxlen=64)
        self._triggers: deque[int] = deque(maxlen=64)
        self._bank: MapBank | None = None
        self._least = 1 - _DEFICIT
        self._timeline: Floats = np.zeros(_SPAN)

    def add(self, bank: MapBank, pixels: Floats, fits: list[bool]) -> None:
        """`pixels` is [group, frame, frequency]. `fits` says where the whitening filter does."""
        if bank is not self._bank:
            chance = (2 * float(bank.importance @ bank.importance) / (_SPAN * GROUP)) ** 0.5
            self._bank, self._least = bank, 1 - max(_DEFICIT, _CHANCE * chance)
            self._timeline = np.bincount(_GROUP_OF, bank.timeline).astype(float)
        summarise_groups(pixels, bank.importance, _CEILING, summary := np.empty((2, len(pixels))))
        powers, taken = summary.tolist()
        self._powers += [power / _MEAN_BELOW_CEILING for power in powers]
        self._taken += taken
        self._fits += fits

    def add_trigger(self, frame: int, flagged: bool) -> None:
        self._triggers.append(frame)
        if not flagged:
            self._signals.append(frame)

    def verdicts(self, decided: int | None) -> list[tuple[int, Reason]]:
        """Up to the frame before which all triggers are known; None if the strain has ended."""
        verdicts: list[tuple[int, Reason]] = []
        if decided is not None and self._is_calm():
            count = min(len(self._powers) - _BEHIND - _SPAN + 1, decided // GROUP - self._next)
            self._move_on(max(count, 0))
            return [(self._next * GROUP, Reason.ANALYSED)] if count > 0 else []
        while len(self._powers) >= _BEHIND + _SPAN:
            taken = float(self._timeline @ self._taken[_BEHIND : _BEHIND + _SPAN])
            dimmed = taken > _MOST_TAKEN
            # A loud signal dims the time just before it, so wait to see whether one comes.
            if decided is not None and (self._next + 1) * GROUP + dimmed * REACH > decided:
                break
            reason = self._judge(self._powers[: _BEHIND + _SPAN], dimmed)
            self._move_on(1)
            if verdicts and verdicts[-1][1] == reason:
                verdicts.pop()
            verdicts.append((self._next * GROUP, reason))
        return verdicts

    def _move_on(self, count: int) -> None:
        del self._powers[:count], self._taken[:count], self._fits[:count]
        self._next += count

    def _is_calm(self) -> bool:
        """Would every waiting group pass? Most do, and this is far quicker than judging each."""
        totals = [0, *accumulate(self._powers)]
        lowest = min(map(sub, totals[_SPAN:], totals), default=0) / _SPAN
        steady = max(self._powers) < _RAISED and lowest > self._least + 1e-6
        quiet = max(self._taken) < _MOST_TAKEN / 2
        return steady and quiet and all(self._fits) and not isnan(totals[-1])

    def _judge(self, powers: list[float], dimmed: bool) -> Reason:
        if isnan(mean := sum(powers[_BEHIND:]) / _SPAN):
            return Reason.SETTLING
        raised = sum(power > _RAISED for power in powers[: _BEHIND + 1]) > _BEHIND / 2
        frame = self._next * GROUP
        hidden = dimmed and not any(-REACH < at - frame < GROUP + REACH for at in self._triggers)
        fails = raised or hidden or mean < self._least or not self._fits[_BEHIND]
        if fails and not any(-GROUP < frame - at < FRAMES + GROUP for at in self._signals):
            return Reason.INSENSITIVE
        return Reason.ANALYSED
