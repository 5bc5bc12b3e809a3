"""Triggers, network events and answers to alerts as lines of text."""

import json
import math

from eigenburst.io.logs import printable
from eigenburst.values import gps, units
from eigenburst.values.bulletins import Bulletin
from eigenburst.values.reports import Event, Trigger
from eigenburst.values.searches import BOUNCE

from .messages.bulletins import bulletin_map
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
    parts.append(gps.format_utc(candidate.gps_ns))
    companions = candidate.companions if isinstance(candidate, Event) else ()
    if candidate.search != BOUNCE or companions:
        parts.append(f"{candidate.search} search")
    # The flags come before the rates, which mean little for a glitch or an injection.
    parts += [f"[{flag}]" for flag in candidate.flags]
    parts.append(false_alarms(candidate))
    # They are in order of rate, so the first of a search is its best.
    others = {each.search: each for each in companions[::-1] if each.search != candidate.search}
    for search, best in others.items():
        parts.append(f"also {search} search: {_rate(best.far_hz, best.far_is_bound) or 'unrated'}")
    if isinstance(candidate, Event) and candidate.skymap:
        parts.append(f"sky map {candidate.skymap}")
    if isinstance(candidate, Event) and candidate.supersedes:
        parts.append(f"supersedes {', '.join(candidate.supersedes)}")
    return printable("  ".join(parts))


def false_alarms(candidate: Trigger | Event) -> str:
    """The measured rate first, since real noise is not Gaussian."""
    if isinstance(candidate, Event):
        return f"false alarms: {_by_slides(candidate)}"
    rates = []
    if measured := _rate(candidate.measured_far_hz, candidate.measured_far_is_bound):
        rates.append(f"{measured} measured")
    if gaussian := _rate(candidate.far_hz):
        rates = [*(rates or ["not measured"]), f"{gaussian} if the noise were Gaussian"]
    return f"false alarms: {', '.join(rates) or 'unknown'}"


def _by_slides(event: Event) -> str:
    if not (rate := _rate(event.far_hz, event.far_is_bound)):
        return "unknown"
    few = event.far_triggers or 0
    caution = f" (resting on {round(few) or 1} trigger(s))" if 0 < few < _FEW_TRIGGERS else ""
    return f"{rate} measured by time slides{caution}"


def _rate(far_hz: float | None, is_bound: bool | None = False) -> str:
    if far_hz is None or math.isnan(far_hz):
        return ""
    return ("at most " if is_bound else "") + units.format_rate(far_hz)


def show(report: Trigger | Event | Bulletin, json_lines: bool) -> None:
    if not isinstance(report, Bulletin):
        line = as_json(report) if json_lines else as_text(report)
    elif json_lines:
        line = json.dumps(bulletin_map(report), default=repr, skipkeys=True)
    else:
        line = printable(f"{report.report}  revision {report.revision}  {report.text}")
    print(line, flush=True)
