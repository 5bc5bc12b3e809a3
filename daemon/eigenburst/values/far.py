"""The measured false-alarm rate (FAR): how often triggers as loud as this one are on record.

Triggers are compared by `log10_far_hz`, their FAR in Gaussian noise. Unlike the statistic, it
means the same whichever filters were in force.
"""

import math
from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from . import gps
from .reports import Trigger

SAME_THRESHOLD = 0.1
"""Thresholds within this many decades of rate count as one. With --pfa each refit moves it."""


def with_measured_far(trigger: Trigger, louder: int, livetime_ns: int) -> Trigger:
    """`louder` counts the *other* triggers that are at least as loud.

    The trigger counts itself too. With no other, the record can only say "at most this".
    """
    return replace(trigger, **_measured(louder, livetime_ns))


def with_measured_fars(triggers: Sequence[Trigger], livetime_ns: int) -> list[Trigger]:
    """Number the triggers of a whole scan, and measure each against the others of its search.

    With no livetime there is no rate to measure.
    """
    if not livetime_ns:
        return [replace(trigger, seq=seq) for seq, trigger in enumerate(triggers, 1)]
    rising = {
        search: sorted(each.log10_far_hz for each in triggers if each.search == search)
        for search in {each.search for each in triggers}
    }
    return [
        replace(
            each,
            seq=seq,
            **_measured(bisect_right(rising[each.search], each.log10_far_hz) - 1, livetime_ns),
        )
        for seq, each in enumerate(triggers, 1)
    ]


def _measured(louder: int, livetime_ns: int) -> dict[str, Any]:
    livetime_s = livetime_ns / gps.NS
    return {
        "measured_far_hz": (louder + 1) / max(livetime_s, 1.0),
        "measured_far_is_bound": louder == 0,
        "live_time_s": livetime_s,
    }


def log10_far_limit(far_hz: float) -> float:
    """log₁₀ of a threshold's FAR, rounded up so that refits do not split the account of time."""
    return math.ceil(100 * math.log10(far_hz) - 1e-6) / 100
