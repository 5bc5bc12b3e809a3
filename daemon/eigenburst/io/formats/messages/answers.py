"""The answer to an alert, as a map. docs/followup.md explains each key."""

from dataclasses import asdict

from eigenburst.io.formats.alerts import alert_map
from eigenburst.values.answers import Answer, Coverage

from .maps import Message
from .reports import as_message

VERSION = 1


def answer_map(answer: Answer) -> Message:
    background = answer.background
    return {
        "v": VERSION,
        "alert": alert_map(answer.alert),
        "drill": answer.alert.drill,
        "retraction": answer.alert.retraction,
        "start_ns": answer.window.start_ns,
        "end_ns": answer.window.end_ns,
        "detectors": {name: _coverage_map(own) for name, own in answer.detectors.items()},
        "loudest": answer.loudest and as_message(answer.loudest),
        "other_loud": [as_message(each) for each in answer.other_loud],
        "p_value": answer.p_value,
        "p_is_bound": answer.p_is_bound,
        "background": background
        and asdict(background) | {"scores": [*background.scores], "shares": [*background.shares]},
        "exclusions": [asdict(each) for each in answer.exclusions],
        "notices": list(answer.notices),
    }


def _coverage_map(coverage: Coverage) -> Message:
    return {
        "channel": coverage.channel,
        "analysed": coverage.analysed,
        "range_kpc": coverage.range_kpc,
        "not_analysed_s": dict(coverage.not_analysed_s),
        "searches": {name: asdict(own) for name, own in coverage.searches.items()},
    }
