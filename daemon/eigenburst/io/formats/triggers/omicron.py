"""HDF5 in Omicron's layout: one compound dataset of triggers, and one of analysed segments.

Ranking needs more than a row can hold, so the group `eigenburst` has each trigger's whole message.
"""

import json
import re
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from eigenburst.io.formats.messages.ranges import parse_range, range_row
from eigenburst.io.formats.messages.reports import as_message, parse_trigger
from eigenburst.io.formats.reading import reporting_damage
from eigenburst.values import gps
from eigenburst.values.errors import InputError
from eigenburst.values.reports import Trigger, TriggerSet
from eigenburst.values.segments import Reason, Segment, Span

from .names import StandardName
from .rows import NoTriggers, trigger_of
from .searches import to_state

MAX_MIB = 4096
_MESSAGES, _SEGMENTS_NS = "eigenburst/messages", "eigenburst/segments_ns"
_SEARCHES, _RANGES = "eigenburst/searches", "eigenburst/ranges"
_OMICRON = (
    "time",
    "frequency",
    "tstart",
    "tend",
    "fstart",
    "fend",
    "snr",
    "q",
    "amplitude",
    "phase",
)
_EXTRA = ("statistic", "threshold", "far_hz", "measured_far_hz", "consistency")
_ROW = np.dtype(
    [
        *((name, "f8") for name in _OMICRON + _EXTRA),
        ("gps_ns", "i8"),
        ("seq", "i8"),
        ("glitch", "u1"),
        ("search", "S32"),
    ]
)


def write_omicron(found: TriggerSet, path: Path) -> None:
    with h5py.File(path, "w") as file:
        file["triggers"] = np.array([_row(trigger) for trigger in found.triggers], _ROW)
        file["segments"] = np.array(
            [(start / gps.NS, end / gps.NS) for start, end in found.analysed],
            [("start", "f8"), ("end", "f8")],
        )
        file.attrs["channel"] = found.channel
        file[_SEGMENTS_NS] = np.array(found.analysed, "i8").reshape(-1, 2)
        if searches := to_state(found):
            file[_SEARCHES] = np.frombuffer(json.dumps(searches).encode(), np.uint8)
        if found.ranges:
            rows = np.frombuffer(json.dumps([*map(range_row, found.ranges)]).encode(), np.uint8)
            file.create_dataset(_RANGES, data=rows, compression="gzip", fletcher32=True)
        lines = b"".join(json.dumps(as_message(each)).encode() + b"\n" for each in found.triggers)
        checked = {"compression": "gzip", "fletcher32": True} if lines else {}
        file.create_dataset(_MESSAGES, data=np.frombuffer(lines, np.uint8), **checked)


def _row(trigger: Trigger) -> tuple[object, ...]:
    """A trigger is no tile of a Q transform.

    So that tools can draw one, it gets an octave's width.
    """
    frequency = trigger.frequency_hz
    time, start, end = (getattr(trigger, key) / gps.NS for key in ("gps_ns", "start_ns", "end_ns"))
    tile = (
        time,
        frequency,
        start,
        end,
        frequency / 2**0.5,
        frequency * 2**0.5,
        trigger.snr,
        2**0.5,
        0.0,
        0.0,
    )
    return (
        *tile,
        *(getattr(trigger, key) for key in _EXTRA),
        trigger.gps_ns,
        trigger.seq,
        "glitch" in trigger.flags,
        trigger.search.encode(),
    )


def read_omicron(path: Path) -> TriggerSet:
    """The table says which triggers there are, so that one which was cut down stays so.

    The set has no `searches` unless the file states them.
    """
    with reporting_damage(path), h5py.File(path, "r") as file:
        columns = getattr(getattr(file.get("triggers"), "dtype", None), "names", None) or ()
        if not {"time", "snr"} <= {*columns}:
            raise NoTriggers(
                f"{path}: is HDF5 with no table of triggers; if it is strain, run "
                "`eigenburst scan` on it with -o, and give that file"
            )
        channel = _channel(path, file.attrs.get("channel"))
        lines = _array(path, file, _MESSAGES).tobytes().splitlines()
        messages = map(parse_trigger, map(json.loads, lines))
        whole: dict[object, Trigger] = {}
        for each in messages:
            whole[each.gps_ns, each.seq, each.search] = whole[each.gps_ns, each.seq, None] = each
        triggers = []
        for values in _array(path, file, "triggers").tolist():
            row = dict(zip(columns, values, strict=True))
            if isinstance(row.get("search"), bytes):
                row["search"] = row["search"].decode(errors="replace")
            key = row.get("gps_ns"), row.get("seq"), row.get("search")
            triggers.append(whole.get(key) or _trigger(channel, row))
        segments = _array(path, file, _SEGMENTS_NS).tolist() or [
            (_ns(start), _ns(end)) for start, end in _array(path, file, "segments").tolist()
        ]
        stated = dict(json.loads(_array(path, file, _SEARCHES).tobytes() or b"{}"))
        searches = {name: [Segment(int(a), int(b)) for a, b in stated[name]] for name in stated}
        spans = [Span(start, end, Reason.ANALYSED) for start, end in segments]
        rows = json.loads(_array(path, file, _RANGES).tobytes() or b"[]")
        return TriggerSet(channel, triggers, spans, searches, [*map(parse_range, rows)])


def _channel(path: Path, stated: object) -> str:
    """gwpy saves a table without the file's attributes, and then only the name is left."""
    if stated:
        return stated.decode() if isinstance(stated, bytes) else str(stated)
    if name := StandardName.of(path.name):
        return name.channel
    if detector := re.match(r"[A-Z]\d(?![A-Za-z0-9])", path.name):
        return f"{detector[0]}:{path.stem[3:].partition('-')[0] or 'STRAIN'}"
    raise InputError(f"{path}: states no channel; start its name with the detector, as in H1-")


def _array(path: Path, file: h5py.File, name: str) -> Any:
    if name not in file:
        return np.empty(0, np.uint8)
    if file[name].nbytes > MAX_MIB * 2**20:
        raise InputError(f"{path}: {name} is over the limit of {MAX_MIB} MiB; export less time")
    return file[name][()]


def _ns(seconds: float) -> int:
    return gps.parse_seconds(repr(seconds))


def _trigger(channel: str, row: dict[str, Any]) -> Trigger:
    return trigger_of(
        {key: row.get(key) for key in (*_EXTRA, "snr", "seq", "search")}
        | {
            "channel": channel,
            "gps_ns": row.get("gps_ns") or _ns(row["time"]),
            "start_ns": _ns(row.get("tstart", row["time"])),
            "end_ns": _ns(row.get("tend", row["time"])),
            "frequency_hz": row.get("frequency"),
            "flags": ["glitch"] if row.get("glitch") else [],
        }
    )
