"""The sections of a report that need no figure."""

import math
from collections.abc import Iterator, Sequence

from eigenburst.analyses.followup.sentence import NOT_THE_RANGE, listed
from eigenburst.io.formats.printing import false_alarms
from eigenburst.values import gps
from eigenburst.values.alerts import Alert
from eigenburst.values.answers import BEYOND_RECORD, UNRECORDED, Answer, Coverage, SearchCoverage
from eigenburst.values.channels import detector_of
from eigenburst.values.reports import Event, Trigger
from eigenburst.values.searches import BOUNCE, SEARCHES, SPECTROGRAM

from .page import Banner, Section

_SOURCES = {"superk": "Super-Kamiokande", "snews": "SNEWS", "snews2": "SNEWS 2.0"}
_SIGNALS = {BOUNCE: "A rotating core's bounce", SPECTROGRAM: "A neutrino-driven explosion"}
_REASONS = {
    "settling": "the filters were settling",
    "insensitive": "less sensitive than usual",
    "missing": "no strain",
    "not_finite": "bad samples (not finite)",
    "zeros": "bad samples (zeros)",
    "frozen": "bad samples (frozen)",
    "out_of_range": "bad samples (out of range)",
    "state": "not observing",
    "overload": "the daemon was overloaded",
    "downtime": "the daemon was down",
    BEYOND_RECORD: "outside all the records",
    UNRECORDED: "there is no record of it",
}
_FLAGS = {
    "glitch": "It looks more like a glitch, a burst of the detector's own noise, than a supernova.",
    "injection": "A hardware injection was under way, so the observatory may have caused it.",
}
_LONGEST_NAME = 120


def moment(time_ns: int) -> str:
    return gps.format_utc(time_ns).replace("T", " ").replace("Z", " UTC")


def subject(alert: Alert) -> str:
    if alert.source == "typed":
        return "Gravitational-wave follow-up of a given time"
    return f"Gravitational-wave follow-up of a supernova alert from {_source(alert)}"


def banners(alert: Alert) -> Iterator[Banner]:
    if alert.retraction:
        yield Banner("retracted", "RETRACTED.", "The sender has withdrawn this alert.")
    if alert.drill:
        yield Banner("drill", "DRILL.", "This alert is a test. No supernova was reported.")


def revisions(history: Sequence[Alert]) -> Section:
    rows = [("Revision", "Issued", "What it said")]
    for place, alert in enumerate(history):
        issued = "not stated" if alert.issued_ns is None else moment(alert.issued_ns)
        rows.append((str(place + 1), issued, _news(alert)))
    return Section("revisions", "Revisions of the alert", table=rows)


def _news(alert: Alert) -> str:
    if alert.retraction or alert.gps_ns is None:
        return "Retracted."
    drill = "Drill. " if alert.drill else ""
    return f"{drill}Neutrinos at {moment(alert.gps_ns)}; direction {_direction(alert)}."


def about_alert(answer: Answer) -> Section:
    alert, (start_ns, end_ns) = answer.alert, answer.window
    facts = []
    if alert.source != "typed":
        facts += [("From", _source(alert)), ("Identifier", _short(alert.series))]
    if alert.gps_ns is not None:
        facts.append(("Time", f"{moment(alert.gps_ns)} (GPS {gps.format_ns(alert.gps_ns, 3)})"))
    if start_ns < end_ns:
        facts.append(("Window", f"GPS {gps.format_ns(start_ns, 3)} to {gps.format_ns(end_ns, 3)}"))
    facts.append(("Direction", _direction(alert)))
    if alert.distance_kpc is not None:
        facts.append(("Distance", kpc(alert.distance_kpc)))
    return Section("alert", "What was asked", facts=facts)


def _source(alert: Alert) -> str:
    return _SOURCES.get(alert.source) or _short(alert.source)


def _short(text: str) -> str:
    return text if len(text) <= _LONGEST_NAME else f"{text[:_LONGEST_NAME]}…"


def _direction(alert: Alert) -> str:
    if not (circle := alert.direction):
        return "not given"
    return (
        f"within {circle.radius_deg:.3g}° of RA {circle.ra_deg:.1f}°, Dec {circle.dec_deg:+.1f}° "
        f"({circle.containment:.0%})"
    )


def coverage(answer: Answer) -> Section:
    name, title = "coverage", "Were we searching?"
    if not answer.detectors:
        return Section(name, title, absent=["No detector has any record of this time."])
    used = {search for each in answer.detectors.values() for search in each.searches}
    searches = [*(each for each in SEARCHES if each in used), *sorted(used - {*SEARCHES})]
    rows = [("Detector", "Analysed", *(f"Range, {each} search" for each in searches))]
    for detector, own in answer.detectors.items():
        ranges = (_range(own.searches.get(search), own) for search in searches)
        rows.append((detector, share(own.analysed), *ranges))
    window_s = (answer.window.end_ns - answer.window.start_ns) / gps.NS
    note = f"The window is {window_s:g} s long."
    if searches:
        note += (
            " A range is the distance at which the search's typical signal would just reach its "
            "threshold, from the best direction and orientation. Most sources must be far nearer "
            "to stand out."
        )
    gaps = [
        f"{detector} did not analyse {_rest(own)}."
        for detector, own in answer.detectors.items()
        if own.not_analysed_s
    ]
    return Section(name, title, table=rows, points=gaps, note=note)


def share(part: float) -> str:
    """Rounding never makes it all or nothing."""
    if 0 < part < 0.01:
        return "under 1%"
    return "over 99%" if 0.99 < part < 1 else f"{part:.0%}"


def kpc(distance: float) -> str:
    return f"{float(f'{distance:.3g}'):g} kpc"


def _range(search: SearchCoverage | None, whole: Coverage) -> str:
    if not (search and search.analysed):
        return "–"
    text = "not on record" if search.range_kpc is None else kpc(search.range_kpc)
    same = share(search.analysed) == share(whole.analysed)
    return text if same else f"{text}, in {share(search.analysed)} of the window"


def _rest(own: Coverage) -> str:
    parts = (
        f"{seconds:.3g} s ({_REASONS.get(reason) or reason.replace('_', ' ')})"
        for reason, seconds in sorted(own.not_analysed_s.items(), key=lambda item: -item[1])
    )
    return ", ".join(parts)


def exclusions(answer: Answer) -> Section:
    named = [(_SIGNALS.get(each.search, each.search), each) for each in answer.exclusions]
    return Section(
        "exclusions",
        "How near would we have seen it?",
        "Within these distances, the signal would have been found nine times in ten. "
        + NOT_THE_RANGE,
        table=[("Signal", "Distance"), *((name, kpc(each.distance_kpc)) for name, each in named)],
        points=[each.assumptions for each in answer.exclusions],
    )


def notices(texts: Sequence[str]) -> Section:
    return Section("notices", "Bear in mind", points=list(dict.fromkeys(texts)))


def about_best(answer: Answer, loudest: Trigger | Event) -> Section:
    note = (
        "SNR is signal-to-noise ratio. The p-value, p, is the chance that noise alone gives a "
        "candidate as good in a window like this."
    )
    if answer.alert.source == "typed":
        note += " It does not apply if the time was chosen because of the candidate."
    return _about(loudest, "The best candidate", answer.alert.gps_ns, note)


def event_sentence(event: Event) -> str:
    who = listed(event.detectors or ["The network"])
    flags = f", flagged {', '.join(event.flags)}" if event.flags else ""
    return (
        f"{who} had a coincidence of the {event.search} search, with a network SNR of "
        f"{event.snr:.1f}{flags}. Its false-alarm rate is {rate(event)}."
    )


def superseded(successor: int) -> Banner:
    return Banner("superseded", "SUPERSEDED.", f"Event {successor} has taken this one's place.")


def about_event(event: Event) -> Section:
    note = (
        "The false-alarm rate is how often noise alone gives an event as good. There is no "
        "p-value, since this time was chosen because of the event. SNR is signal-to-noise ratio."
    )
    return _about(event, "The event", None, note)


def _about(candidate: Trigger | Event, title: str, alert_ns: int | None, note: str) -> Section:
    time = f"{moment(candidate.gps_ns)} (GPS {gps.format_ns(candidate.gps_ns)})"
    if alert_ns is not None:
        late_s = (candidate.gps_ns - alert_ns) / gps.NS
        time += f", {abs(late_s):.3f} s {'after' if late_s >= 0 else 'before'} the time asked about"
    is_event = isinstance(candidate, Event)
    facts = [
        ("Time", time),
        ("Search", candidate.search),
        ("Network SNR" if is_event else "SNR", f"{candidate.snr:.1f}"),
    ]
    if alert_ns is None or candidate.far_hz is not None:
        facts.append(("False alarms", rate(candidate)))
    facts += [("Flag", f"{flag}. {_FLAGS.get(flag, '')}") for flag in candidate.flags]
    for other in candidate.companions if isinstance(candidate, Event) else ():
        seen = f"by the {other.search} search in {'+'.join(other.detectors)}, SNR {other.snr:.1f}"
        facts.append(("Also seen", seen + f": {rate(other)}" * (other.far_hz is not None)))
    rows = [("Detector", "Arrival", "SNR", "Frequency", "Flags")]
    own = candidate.triggers if isinstance(candidate, Event) else (candidate,)
    rows += [_arrival(trigger, candidate.gps_ns) for trigger in own]
    return Section("candidate", title, facts=facts, table=rows, note=note)


def rate(candidate: Trigger | Event) -> str:
    return false_alarms(candidate).removeprefix("false alarms: ")


def _arrival(trigger: Trigger, origin_ns: int) -> tuple[str, str, str, str, str]:
    return (
        detector_of(trigger.channel),
        f"{1e3 * (trigger.gps_ns - origin_ns) / gps.NS:+.1f} ms",
        f"{trigger.snr:.1f}",
        f"{trigger.frequency_hz:.0f} Hz" if math.isfinite(trigger.frequency_hz) else "–",
        ", ".join(trigger.flags) or "none",
    )
