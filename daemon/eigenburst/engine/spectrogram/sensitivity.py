"""Prove, for each group of frames, that a signal within range would have been published.

The range is stated for the measured noise, so the check is whether the noise that is passing
agrees with that. The time of a bounce fails the check, and is `insensitive`, if

- the noise that follows it is so far below the measured level that it would hide half a signal;
- the noise is half as high again as that level, and no unflagged trigger explains why; or
- the whitening filter is waiting to be refitted to noise that is far from its own.
"""

from collections import deque
from dataclasses import dataclass
from math import isnan

import numpy as np

from eigenburst.values.segments import Reason
from eigenburst_kernels.arrays import Floats
from eigenburst_kernels.spectrogram.bank import MapBank
from eigenburst_kernels.spectrogram.pixels import BEFORE, FRAMES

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


@dataclass(frozen=True)
class _Group:
    """`power` is 1 in the measured noise, and NaN if the group was not searched."""

    power: float
    fits: bool


class SensitivityCheck:
    """Takes unbroken groups from number `first` on. Verdicts are in frames."""

    def __init__(self, first: int) -> None:
        self._next = first
        self._groups = deque([_Group(1, True)] * _BEHIND)
        self._signals: deque[int] = deque(maxlen=64)
        self._least = 1 - _DEFICIT

    def add(self, bank: MapBank, pixels: Floats, fits: list[bool]) -> None:
        """`pixels` is [group, frame, frequency]. `fits` says where the whitening filter does."""
        importance = bank.importance
        powers = np.minimum(power_of(pixels), _CEILING).mean(axis=1) @ importance
        powers[np.isnan(pixels[:, 0]).all(axis=1)] = np.nan
        self._groups += map(_Group, (powers / _MEAN_BELOW_CEILING).tolist(), fits)
        chance = _CHANCE * (2 * float(importance @ importance) / (_SPAN * GROUP)) ** 0.5
        self._least = 1 - max(_DEFICIT, chance)

    def add_signal(self, frame: int) -> None:
        self._signals.append(frame)

    def verdicts(self, decided: int | None) -> list[tuple[int, Reason]]:
        """Up to the frame before which all triggers are known; None if the strain has ended."""
        verdicts: list[tuple[int, Reason]] = []
        groups = self._groups
        while len(groups) >= _BEHIND + _SPAN:
            if decided is not None and (self._next + 1) * GROUP > decided:
                break
            reason = self._judge([groups[index].power for index in range(_BEHIND + _SPAN)])
            groups.popleft()
            self._next += 1
            if verdicts and verdicts[-1][1] == reason:
                verdicts.pop()
            verdicts.append((self._next * GROUP, reason))
        return verdicts

    def _judge(self, powers: list[float]) -> Reason:
        if isnan(mean := sum(powers[_BEHIND:]) / _SPAN):
            return Reason.SETTLING
        raised = sum(power > _RAISED for power in powers[: _BEHIND + 1]) > _BEHIND / 2
        if raised or mean < self._least or not self._groups[_BEHIND].fits:
            frame = self._next * GROUP
            if not any(-GROUP < frame - signal < FRAMES + GROUP for signal in self._signals):
                return Reason.INSENSITIVE
        return Reason.ANALYSED
