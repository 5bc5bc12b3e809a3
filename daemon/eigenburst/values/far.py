"""The measured false-alarm rate (FAR): how often triggers as loud as this one are on record.

Triggers are compared by `log10_far_hz`, their FAR in Gaussian noise. Unlike the statistic, it
means the same whichever filters were in force.
"""

import math
from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import replace

from . import gps
from .reports import Trigger

SAME_THRESHOLD = 0.1
"""Thresholds within this many decades of rate count as one. With --pfa each refit moves it."""


def with_measured_far(trigger: Trigger, louder: int, livetime_ns: int) -> Trigger:
    """`louder` counts the *other* triggers that are at least as loud.

    The trigger counts itself too. With no other, the record can only say "at most this".
    """
    livetime_s = livetime_ns / gps.NS
    return replace(
        trigger,
        measured_far_hz=(louder + 1) / max(livetime_s, 1.0),
        measured_far_is_bound=louder == 0,
        live_time_s=livetime_s,
    )


def with_measured_fars(triggers: Sequence[Trigger], livetime_ns: int) -> list[Trigger]:
    """Number the triggers of a whole scan, and measure each against the others of its search.

    With no livetime there is no rate to measure.
    """
    numbered = [replace(trigger, seq=seq) for seq, trigger in enumerate(triggers, 1)]
    if not livetime_ns:
        return numbered
    rising = {
        search: sorted(each.log10_far_hz for each in triggers if each.search == search)
        for search in {each.search for each in triggers}
    }
    return [
        with_measured_far(
            each, bisect_right(rising[each.search], each.log10_far_hz) - 1, livetime_ns
        )
        for each in numbered
    ]


def log10_far_limit(far_hz: float) -> float:
    """log₁₀ of a threshold's FAR, rounded up so that refits do not split the account of time."""
    return math.ceil(100 * math.log10(far_hz) - 1e-6) / 100
