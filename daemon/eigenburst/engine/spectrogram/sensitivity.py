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
from math import isnan
from typing import NamedTuple

import numpy as np

from eigenburst.values.segments import Reason
from eigenburst_kernels.arrays import Floats
from eigenburst_kernels.spectrogram.bank import MapBank
from eigenburst_kernels.spectrogram.far import REACH
from eigenburst_kernels.spectrogram.pixels import BEFORE, FRAMES, instant_scales

from .peaks import power_of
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


class _Group(NamedTuple):
    """`power` is 1 in the measured noise, and NaN if the group was not searched.

    `taken` is the share of a signal that the limit on loud frames would take away.
    """

    power: float
    taken: float
    fits: bool


class SensitivityCheck:
    """Takes unbroken groups from number `first` on. Verdicts are in frames."""

    def __init__(self, first: int) -> None:
        self._next = first
        self._groups = deque([_Group(1, 0, True)] * _BEHIND)
        self._signals: deque[int] = deque(maxlen=64)
        self._triggers: deque[int] = deque(maxlen=64)
        self._least = 1 - _DEFICIT
        self._timeline: Floats = np.zeros(_SPAN)

    def add(self, bank: MapBank, pixels: Floats, fits: list[bool]) -> None:
        """`pixels` is [group, frame, frequency]. `fits` says where the whitening filter does."""
        importance, power = bank.importance, power_of(pixels)
        taken = 1 - instant_scales(power).mean(axis=1)
        powers = np.minimum(power, _CEILING).mean(axis=1) @ importance
        powers[np.isnan(pixels[:, 0]).all(axis=1)] = np.nan
        self._groups += map(_Group, (powers / _MEAN_BELOW_CEILING).tolist(), taken.tolist(), fits)
        chance = _CHANCE * (2 * float(importance @ importance) / (_SPAN * GROUP)) ** 0.5
        self._least = 1 - max(_DEFICIT, chance)
        self._timeline = np.bincount(_GROUP_OF, bank.timeline).astype(float)

    def add_trigger(self, frame: int, flagged: bool) -> None:
        self._triggers.append(frame)
        if not flagged:
            self._signals.append(frame)

    def verdicts(self, decided: int | None) -> list[tuple[int, Reason]]:
        """Up to the frame before which all triggers are known; None if the strain has ended."""
        verdicts: list[tuple[int, Reason]] = []
        groups = self._groups
        if decided is not None and self._is_calm():
            count = min(len(groups) - _BEHIND - _SPAN + 1, decided // GROUP - self._next)
            for _ in range(count):
                groups.popleft()
            self._next += max(count, 0)
            return [(self._next * GROUP, Reason.ANALYSED)] if count > 0 else []
        while len(groups) >= _BEHIND + _SPAN:
            around = [groups[index] for index in range(_BEHIND + _SPAN)]
            taken = float(self._timeline @ [group.taken for group in around[_BEHIND:]])
            dimmed = taken > _MOST_TAKEN
            # A loud signal dims the time just before it, so wait to see whether one comes.
            if decided is not None and (self._next + 1) * GROUP + dimmed * REACH > decided:
                break
            reason = self._judge([group.power for group in around], dimmed)
            groups.popleft()
            self._next += 1
            if verdicts and verdicts[-1][1] == reason:
                verdicts.pop()
            verdicts.append((self._next * GROUP, reason))
        return verdicts

    def _is_calm(self) -> bool:
        """Would every waiting group pass? Most do, and this is far quicker than judging each."""
        powers, taken, fits = np.array(self._groups).T
        means = np.convolve(powers, np.full(_SPAN, 1 / _SPAN), "valid")
        steady = powers.max() < _RAISED and means.min() > self._least + 1e-6
        return bool(steady and taken.max() < _MOST_TAKEN / 2 and fits.all())

    def _judge(self, powers: list[float], dimmed: bool) -> Reason:
        if isnan(mean := sum(powers[_BEHIND:]) / _SPAN):
            return Reason.SETTLING
        raised = sum(power > _RAISED for power in powers[: _BEHIND + 1]) > _BEHIND / 2
        frame = self._next * GROUP
        hidden = dimmed and not any(-REACH < at - frame < GROUP + REACH for at in self._triggers)
        fails = raised or hidden or mean < self._least or not self._groups[_BEHIND].fits
        if fails and not any(-GROUP < frame - at < FRAMES + GROUP for at in self._signals):
            return Reason.INSENSITIVE
        return Reason.ANALYSED
