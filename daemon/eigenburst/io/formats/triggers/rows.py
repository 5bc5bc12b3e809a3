"""Triggers from the rows of a table, which holds less than a message does."""

import math
from typing import Any

from eigenburst.io.formats.messages.maps import VERSION
from eigenburst.io.formats.messages.reports import parse_trigger
from eigenburst.values.errors import InputError
from eigenburst.values.reports import Trigger
from eigenburst.values.searches import BOUNCE, SPECTROGRAM


class NoTriggers(InputError):
    """The file holds something else altogether, as opposed to triggers with a fault in them."""


def trigger_of(row: dict[str, Any]) -> Trigger:
    """`row` has the keys of a message. Those that are None or NaN count as absent."""
    known = {
        key: value
        for key, value in row.items()
        if value is not None and not (isinstance(value, float) and math.isnan(value))
    }
    if "log10_far_hz" not in known and known.get("far_hz", 0) > 0:
        known["log10_far_hz"] = math.log10(known["far_hz"])
    if "far_hz" not in known and "log10_far_hz" in known:
        known["far_hz"] = 10.0 ** min(known["log10_far_hz"], 300)
    snr = known.get("snr", math.nan)
    identity = f"{known.get('channel')}@{known.get('gps_ns')}"
    if (search := known.get("search", BOUNCE)) != BOUNCE:
        identity += f"-{search}"
    if search == SPECTROGRAM and "log_odds" not in known and known.get("consistency", -1) >= 0:
        known["log_odds"] = -math.log(known["consistency"] or math.ulp(0))
    return parse_trigger({"v": VERSION, "id": identity, "seq": 0, "statistic": snr * snr} | known)
