"""An answer in words."""

import json
import math
from collections.abc import Iterator, Sequence

from eigenburst.io.formats.messages.answers import answer_map
from eigenburst.io.formats.printing import as_text
from eigenburst.io.logs import printable
from eigenburst.network.singles import Single
from eigenburst.values import gps
from eigenburst.values.alerts import Alert
from eigenburst.values.answers import SIGNIFICANT, Answer, Coverage
from eigenburst.values.channels import detector_of
from eigenburst.values.reports import Event, Trigger, triggers_of

NOT_THE_RANGE = (
    "Quote these distances, and not the ranges, for what would have been found. At the range, only "
    "a source in the best direction and orientation gives even the faintest trigger. Nine in ten "
    "must take in faint waveforms, poor directions and poor orientations, and be clear of noise."
)
_MEANINGS = {"injection": "a hardware injection was under way"}


def sentence(answer: Answer) -> str:
    """A drill or a retraction is marked at its start. It holds none of the alert's own text."""
    return printable(marks(answer.alert) + _finding(answer) + _louder(answer))


def marks(alert: Alert) -> str:
    return "RETRACTED: " * alert.retraction + "DRILL: " * alert.drill


def as_json(answer: Answer) -> str:
    """What `--json` prints, and what lies beside a report."""
    return json.dumps(answer_map(answer) | {"sentence": sentence(answer)}, default=repr)


def lines(answer: Answer) -> Iterator[str]:
    """The sentence, and then the detail."""
    yield sentence(answer)
    start, end = map(gps.format_ns, answer.window)
    yield f"window: GPS {start} to {end}"
    if circle := answer.alert.direction:
        yield (
            f"direction: RA {circle.ra_deg:g}°, Dec {circle.dec_deg:g}°, "
            f"{circle.containment:.0%} within {circle.radius_deg:g}°"
        )
    for name, coverage in answer.detectors.items():
        yield printable(f"{name}: {_covered(coverage)}")
        for search, own in coverage.searches.items():
            reach = "not on record" if own.range_kpc is None else f"{own.range_kpc:.3g} kpc"
            yield f"  {search} search: {_share(own.analysed)}" + f", range {reach}" * (
                own.analysed > 0
            )
    for trigger in triggers_of(answer.loudest):
        yield f"candidate: {as_text(trigger).strip()}"
    if answer.exclusions:
        yield NOT_THE_RANGE
    for each in answer.exclusions:
        yield (
            f"{each.search} search: would find nine in ten within {each.distance_kpc:.3g} kpc. "
            f"{each.assumptions}"
        )


def _asked_ns(answer: Answer) -> int:
    return sum(answer.window) // 2 if answer.alert.gps_ns is None else answer.alert.gps_ns


def _louder(answer: Answer) -> str:
    """A signal can be taken for a glitch, so a quiet answer must not hide a louder trigger."""
    if not answer.other_loud or (answer.p_value or 1) < SIGNIFICANT:
        return ""
    other = answer.other_loud[0]
    if _loudness(other) <= _loudness(answer.loudest):
        return ""
    return f" Louder, but ranked below it, is {_named(other, _asked_ns(answer))}."


def _loudness(candidate: Trigger | Event | None) -> float:
    return sum(Single.of(each).loudness for each in triggers_of(candidate))


def _finding(answer: Answer) -> str:
    end_ns = answer.window.end_ns
    time_ns = _asked_ns(answer)
    when = f"within {(end_ns - time_ns) / gps.NS:g} s of {gps.format_utc(time_ns)}"
    if answer.p_value is None:
        found = answer.loudest and f", though the record holds {_named(answer.loudest, time_ns)}"
        return f"There are no analysed data {when}, so we cannot tell{found or ''}."
    if all(own.analysed == 1 for own in answer.detectors.values()):
        analysed = f"{listed([*answer.detectors])} analysed all of that time"
    else:
        shares = [f"{n} {_share(own.analysed)}" for n, own in answer.detectors.items()]
        analysed = f"analysed: {', '.join(shares)}"
    if not answer.loudest:
        return f"No candidate was found {when} ({analysed})."
    best, chance = _named(answer.loudest, time_ns), _chance(answer.p_value, answer.p_is_bound)
    if answer.p_value < SIGNIFICANT:
        return f"A candidate stands out {when} ({analysed}): {best}, with {chance}."
    if answer.p_is_bound:
        told = "how rare it is" if answer.p_value == 1 else f"more than {chance}"
        return (
            f"The best candidate {when} ({analysed}) is {best}, and there is too little "
            f"background to say {told}."
        )
    return f"Nothing stands out {when} ({analysed}): the best is {best}, with {chance}."


def _named(candidate: Trigger | Event, time_ns: int) -> str:
    if isinstance(candidate, Event):
        what = f"coincidence of {listed(candidate.detectors)} with network SNR"
    else:
        what = f"trigger of {detector_of(candidate.channel)} alone with SNR"
    after_s = (candidate.gps_ns - time_ns) / gps.NS
    notes = [_MEANINGS.get(flag, f"flagged {flag}") for flag in candidate.flags]
    if isinstance(candidate, Event):
        notes += [f"the {each.search} search saw it too" for each in candidate.companions[:1]]
    return (
        f"a {candidate.search} {what} {candidate.snr:.1f}, {abs(after_s):.3f} s "
        f"{'before' if after_s < 0 else 'after'} that time" + f" ({'; '.join(notes)})" * bool(notes)
    )


def _chance(p_value: float, is_bound: bool) -> str:
    """It is rounded up, so that a bound stays true."""
    unit = 10.0 ** (math.floor(math.log10(max(p_value, 1e-300))) - 1)
    return f"p {'≤' if is_bound else '='} {math.ceil(p_value / unit - 1e-9) * unit:.2g}"


def _covered(coverage: Coverage) -> str:
    rest = ", ".join(f"{time_s:.2f} s {why}" for why, time_s in coverage.not_analysed_s.items())
    return f"{_share(coverage.analysed)} analysed" + f"; not analysed: {rest}" * bool(rest)


def _share(share: float) -> str:
    """Only all is 100%, and only none is 0%."""
    return f"{min(max(share, 0.01), 0.99) if 0 < share < 1 else share:.0%}"


def listed(names: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))
