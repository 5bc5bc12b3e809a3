"""Triggers and network events as lines of text."""

import json
import math

from eigenburst.io.logs import printable
from eigenburst.values import gps, units
from eigenburst.values.reports import Event, Trigger

from .messages.reports import as_message

_FEW_TRIGGERS = 9.5


def as_json(candidate: Trigger | Event) -> str:
    return json.dumps(as_message(candidate), default=repr)


def as_text(candidate: Trigger | Event) -> str:
    parts = [
        f"{candidate.seq:>4}",
        "+".join(candidate.detectors) if isinstance(candidate, Event) else candidate.channel,
        gps.format_ns(candidate.gps_ns),
        f"SNR {candidate.snr:5.1f}",
    ]
    if isinstance(candidate, Trigger) and math.isfinite(candidate.frequency_hz):
        parts.append(f"{candidate.frequency_hz:4.0f} Hz")
    bound = "at most " if isinstance(candidate, Event) and candidate.far_is_bound else ""
    far_hz = candidate.far_hz
    far = "unknown" if far_hz is None or math.isnan(far_hz) else units.format_rate(far_hz)
    if isinstance(candidate, Event) and 0 < (candidate.far_triggers or 0) < _FEW_TRIGGERS:
        far += f" (resting on {round(candidate.far_triggers or 0) or 1} trigger(s))"
    parts += [f"false alarms: {bound}{far}", *(f"[{flag}]" for flag in candidate.flags)]
    if isinstance(candidate, Event) and candidate.supersedes:
        parts.append(f"supersedes {', '.join(candidate.supersedes)}")
    return printable("  ".join(parts))


def show(candidate: Trigger | Event, json_lines: bool) -> None:
    print(as_json(candidate) if json_lines else as_text(candidate), flush=True)
