"""Triggers in the daemon's log: each rare one, and of the rest as many as a person can read."""

import logging
import math
import time
from collections.abc import Callable
from dataclasses import dataclass

from eigenburst.io.formats.printing import false_alarms
from eigenburst.values import gps
from eigenburst.values.reports import Trigger
from eigenburst.values.searches import SEARCHES

_RARE_HZ = 1 / 86400
_PERIOD_S = 60.0
_LOUDER = 1.25
_MEMORY_S = 600.0

log = logging.getLogger(__name__)


@dataclass
class _Allowance:
    """A few lines at once and one more each minute, and always a trigger that stands out."""

    most: int
    spent: float = 0.0
    spent_at: float = 0.0
    loudest_snr: float = 0.0
    loudest_at: float = -math.inf

    def admits(self, snr: float, now: float) -> bool:
        self.spent = max(self.spent - (now - self.spent_at) / _PERIOD_S, 0)
        self.spent_at = now
        # Each such line raises the bar by a factor, so even a storm that grows makes few.
        if snr > _LOUDER * self.loudest_snr or now - self.loudest_at > _MEMORY_S:
            self.loudest_snr, self.loudest_at = snr, now
        elif self.spent + 1 > self.most:
            return False
        self.spent = min(self.spent + 1, self.most)
        return True


class TriggerLog:
    """Each kind of trigger of each search has its own allowance, so none crowds out another."""

    def __init__(self, clock: Callable[[], float] = time.monotonic) -> None:
        self._clock = clock
        self._allowances = {
            search: (_Allowance(20), _Allowance(3), _Allowance(3)) for search in SEARCHES
        }
        self._withheld, self._withheld_since = 0, 0.0
        self._loudest: Trigger | None = None

    def note(self, trigger: Trigger) -> None:
        now, (rare, common, flagged) = self._clock(), self._allowances[trigger.search]
        kind = rare if trigger.far_hz <= 1.001 * _RARE_HZ else common
        allowance = flagged if trigger.flags else kind
        # These limit themselves: each one raises the measured rate of the next.
        rare_on_record = (trigger.measured_far_hz or math.inf) <= _RARE_HZ
        if (rare_on_record and not trigger.flags) or allowance.admits(trigger.snr, now):
            log.info("%s", _describe(trigger))
            return
        if not self._withheld:
            self._withheld_since = now
        self._withheld += 1
        if not self._loudest or trigger.snr > self._loudest.snr:
            self._loudest = trigger

    def sum_up(self, *, at_once: bool = False) -> None:
        """Call it each second. Once a minute, it says what was left out."""
        if self._loudest and (at_once or self._clock() - self._withheld_since >= _PERIOD_S):
            loudest = _describe(self._loudest)
            log.info("%d more trigger(s) were published; the loudest: %s", self._withheld, loudest)
            self._withheld, self._loudest = 0, None


def _describe(trigger: Trigger) -> str:
    flags = "".join(f" [{flag}]" for flag in trigger.flags)
    return (
        f"trigger {trigger.seq} at GPS {gps.format_ns(trigger.gps_ns)} "
        f"({gps.format_utc(trigger.gps_ns)}): SNR {trigger.snr:.1f}{flags} "
        f"in the {trigger.search} search; {false_alarms(trigger)}"
    )
