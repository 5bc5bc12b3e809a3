"""How rare triggers are: in Gaussian theory, and by the record."""

import math
from bisect import bisect_left
from collections.abc import Sequence

from eigenburst import gps
from eigenburst.transport.messages import Message


def rarity(message: Message) -> float:
    """−log₁₀ of the Gaussian rate in Hz. Unlike the statistic, it compares across refits."""
    return -float(message["log10_far_hz"])


def measured_rate(louder: int, live_ns: int) -> Message:
    """The keys that give a trigger's rate on record, from the *other* triggers as loud as it.

    It counts itself. With no other, the record is too short to say more than "at most this".
    """
    live_s = live_ns / gps.NS
    return {
        "measured_far_hz": (louder + 1) / max(live_s, 1.0),
        "measured_far_is_bound": louder == 0,
        "live_time_s": live_s,
    }


def with_measured_rates(messages: Sequence[Message], live_ns: int) -> list[Message]:
    """Number the triggers of a whole search, and measure each against all the others."""
    rising = sorted(map(rarity, messages))
    return [
        message
        | {"seq": seq}
        | measured_rate(len(rising) - bisect_left(rising, rarity(message)) - 1, live_ns)
        for seq, message in enumerate(messages, 1)
    ]


def threshold_rarity(log_rate: float) -> float:
    """A threshold's rarity, rounded down so that refits do not split the account of time."""
    return math.floor(-100 * log_rate / math.log(10) + 1e-6) / 100
