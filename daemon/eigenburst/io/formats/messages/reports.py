"""Trigger, event and status messages. docs/formats.md is their specification.

Each table below lists a message's keys in order, with the function that reads each. A new key
needs a line here and a field in `values.reports`.
"""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import msgpack

from eigenburst.values import gps
from eigenburst.values.channels import NETWORK, check_channel
from eigenburst.values.evidence import Evidence
from eigenburst.values.reports import (
    MAX_SNR,
    Candidate,
    Event,
    NetworkStatus,
    SearchState,
    SearchStatus,
    Status,
    Trigger,
)
from eigenburst.values.segments import Segment

from .evidence import evidence_map, read_evidence
from .maps import VERSION, BadMessage, Message, check_version, unpack

Reader = Callable[[Any], Any]
"""Gives a key's value as its field holds it, or raises TypeError or ValueError."""


def _of_type(*types: type) -> Reader:
    def read(value: Any) -> Any:
        if type(value) not in types:
            raise TypeError(value)
        return value

    return read


def _or_none(read: Reader) -> Reader:
    return lambda value: None if value is None else read(value)


def _list_of(read: Reader) -> Reader:
    return lambda values: tuple(map(read, _of_type(list)(values)))


def _time(value: Any) -> int:
    if not 0 <= _whole(value) <= gps.MAX_NS:
        raise ValueError(value)
    return value


def _port(value: Any) -> int:
    if not 0 < _whole(value) < 2**16:
        raise ValueError(value)
    return value


def _pair(value: Any) -> tuple[float, float]:
    first, second = _list_of(_number)(value)
    return first, second


def _snr(value: Any) -> float:
    if not 0 <= _number(value) <= MAX_SNR:
        raise ValueError(value)
    return value


_text, _whole, _number, _truth = _of_type(str), _of_type(int), _of_type(int, float), _of_type(bool)
_IDENTITY: dict[str, Reader] = {
    "id": _text,
    "seq": _whole,
    "channel": lambda name: check_channel(_text(name)),
    "gps_ns": _time,
}
_NOTHING: frozenset[str] = frozenset()
"""Shared, since a day's triggers would otherwise hold tens of megabytes of empty sets."""
_REQUIRED = (*_IDENTITY, "statistic", "snr")
_KEYS: dict[type, dict[str, Reader]] = {
    Trigger: _IDENTITY
    | {
        "statistic": _number,
        "threshold": _number,
        "snr": _snr,
        "amplitudes": _list_of(_number),
        "far_hz": _number,
        "log10_far_hz": _number,
        "start_ns": _whole,
        "end_ns": _whole,
        "frequency_hz": _number,
        "consistency": _number,
        "kernel": _text,
        "flags": _list_of(_text),
        "measured_far_hz": _or_none(_number),
        "measured_far_is_bound": _truth,
        "live_time_s": _number,
        "log_odds": _number,
        "evidence": _or_none(read_evidence),
        "search": _text,
        "track": _list_of(_pair),
    },
    Event: _IDENTITY
    | {
        "detectors": _list_of(_text),
        "statistic": _number,
        "snr": _snr,
        "far_hz": _or_none(_number),
        "far_is_bound": _or_none(_truth),
        "live_time_s": _or_none(_number),
        "slides": _or_none(_whole),
        "flags": _list_of(_text),
        "triggers": _list_of(lambda message: parse_trigger(message)),
        "rank": _number,
        "coherent": _truth,
        "far_triggers": _or_none(_number),
        "supersedes": _list_of(_text),
        "search": _text,
        "companions": _list_of(lambda message: _companion(message)),
        "skymap": _or_none(_text),
    },
    SearchStatus: {
        "channel": _text,
        "state": _text,
        "ready": bool,
        "seq": _whole,
        "journal": _text,
        "journal_ok": _truth,
        "gps_ns": _time,
        "complete_ns": _time,
        "live": _list_of(lambda pair: Segment(*_list_of(_time)(pair))),
        "far_hz": _number,
        "threshold": _number,
        "variance": _number,
        "band_hz": _list_of(_number),
        "http_port": _port,
        "end": bool,
        "searches": _list_of(lambda message: _search_state(message)),
    },
    SearchState: {
        "name": _text,
        "since_ns": _time,
        "complete_ns": _time,
        "far_hz": _number,
        "threshold": _number,
        "range_kpc": _number,
    },
    NetworkStatus: {
        "channel": _text,
        "ready": bool,
        "detectors": _list_of(_text),
        "seq": _whole,
        "journal": _text,
        "journal_ok": _truth,
        "end": bool,
    },
}
_TOPICS = {Trigger: "trigger", Event: "event", SearchStatus: "status", NetworkStatus: "status"}


def as_message(report: Candidate | Status) -> Message:
    """The map that goes out, on the wire or as JSON."""
    message = {key: _plain(getattr(report, key)) for key in _KEYS[type(report)]}
    if isinstance(report, Candidate) and (report.omitted or report.unknown):
        message = {key: message[key] for key in message if key not in report.omitted}
        message.update(report.unknown)
    return {"v": VERSION} | message


def encode_report(report: Candidate | Status) -> list[bytes]:
    topic = f"{_TOPICS[type(report)]}.{report.channel}"
    return [topic.encode(), msgpack.packb(as_message(report))]


def decode_report(frames: Sequence[bytes]) -> Trigger | Event | Status | None:
    """None for a kind of report that this release does not know."""
    if len(frames) != 2:
        raise BadMessage(f"a report has 2 frames, not {len(frames)}")
    topic, message = frames[0].partition(b".")[0], unpack(frames[1])
    if topic == b"status":
        kind = NetworkStatus if message.get("channel") == NETWORK else SearchStatus
        return kind(**_readable(message, _KEYS[kind]))
    return parse_candidate(message) if topic in (b"trigger", b"event") else None


def parse_candidate(message: object) -> Trigger | Event:
    if isinstance(message, dict) and "triggers" in message:
        return Event(**_candidate_fields(message, _KEYS[Event]))
    return parse_trigger(message)


def parse_trigger(message: object) -> Trigger:
    return Trigger(**_candidate_fields(message, _KEYS[Trigger]))


def _candidate_fields(message: object, keys: Mapping[str, Reader]) -> dict[str, Any]:
    if not isinstance(message, dict):
        raise BadMessage("a trigger must be a map")
    check_version(message)
    fields = _readable(message, keys)
    for key in _REQUIRED:
        if key not in fields:
            raise BadMessage(f"a trigger's {key} is missing, of the wrong type or out of range")
    return fields | {
        "unknown": {key: message[key] for key in message if key not in fields and key != "v"},
        "omitted": frozenset(keys.keys() - message.keys()) or _NOTHING,
    }


def _companion(message: object) -> Event:
    if _of_type(dict)(message).get("companions"):
        raise ValueError("a companion has none of its own")
    return Event(**_candidate_fields(message, _KEYS[Event]))


def _search_state(message: object) -> SearchState:
    return SearchState(**_readable(_of_type(dict)(message), _KEYS[SearchState]))


def _readable(message: Message, keys: Mapping[str, Reader]) -> dict[str, Any]:
    fields = {}
    for key, read in keys.items():
        try:
            fields[key] = read(message[key])
        except (KeyError, TypeError, ValueError):
            continue
    return fields


def _plain(value: object) -> object:
    if type(value) in (float, int, str):
        return value
    if isinstance(value, tuple):
        return [_plain(item) for item in value]
    if isinstance(value, Evidence):
        return evidence_map(value)
    if isinstance(value, SearchState):
        return {key: getattr(value, key) for key in _KEYS[SearchState]}
    return as_message(value) if isinstance(value, Candidate) else value
