"""Neutrino alerts: Super-Kamiokande's JSON, SNEWS's VOEvent and SNEWS 2.0's JSON.

An alert is untrusted text. Only its time is essential: any other part that cannot be used is left
out, with a remark that says so.
"""

import json
import math
import re
from collections.abc import Callable, Mapping
from dataclasses import asdict
from pathlib import Path
from typing import Any, TypeVar
from xml.etree.ElementTree import Element, ParseError

from defusedxml import DefusedXmlException, ElementTree

from eigenburst.values import gps
from eigenburst.values.alerts import Alert, Direction
from eigenburst.values.errors import InputError

from .messages.maps import Message, brief
from .reading import encoding_of, first_bytes

MAX_BYTES = 2**16
MAX_DEPTH = 16
_MAX_SERIES = 100
_KINDS = "Super-Kamiokande's JSON, SNEWS's VOEvent or SNEWS 2.0's JSON"
_REAL_TENSES, _DRILL_TENSES = ("current", "archival"), ("test", "injection")
_SNEWS_CONTAINMENT = 0.68
"""A VOEvent does not state it. Of the usual values, this one narrows the sky least."""
_STRINGS = re.compile(r'"(?:[^"\\]|\\.)*+"?', re.DOTALL)
T = TypeVar("T")


class BadAlert(InputError):
    """The text quotes little of the alert, and that escaped."""


def read_alert(path: Path) -> Alert:
    raw = first_bytes(path, MAX_BYTES + 1)
    try:
        return parse_alert(raw)
    except BadAlert as error:
        raise BadAlert(f"{path}: {error}") from error


def parse_alert(raw: bytes) -> Alert:
    if len(raw) > MAX_BYTES:
        raise BadAlert(f"is over the limit of {MAX_BYTES // 1024} KiB for an alert")
    # Only ASCII matters in an alert, so letters of an unknown code page may be garbled.
    text = raw.decode(encoding_of(raw[:256]), "replace").strip("\ufeff\0\x1a \t\r\n")
    if text.startswith("<"):
        return _snews(_xml(text))
    fields = _json(text) if text.startswith("{") else {}
    if "neutrino_times" in fields:
        return _snews2(fields)
    if {"trigger_time", "alert_tense", "mission"} & fields.keys():
        return _superk(fields)
    cause = f"no neutrino alert (it starts {text[:20]!r})" if text else "empty"
    raise BadAlert(f"is {cause}; give {_KINDS}")


def alert_map(alert: Alert) -> Message:
    utc = None if alert.gps_ns is None else gps.format_utc(alert.gps_ns, 6)
    return asdict(alert) | {"utc": utc, "remarks": list(alert.remarks)}


def _superk(fields: Mapping[str, Any]) -> Alert:
    mission = fields.get("mission", "Super-Kamiokande")
    if not re.sub("[^a-z]", "", str(mission).lower()).startswith(("superk", "sk")):
        raise BadAlert(f"is a notice of {brief(mission)}; give {_KINDS}")
    parts = _Parts(fields)
    tense = _word(fields.get("alert_tense"))
    if tense not in _REAL_TENSES + _DRILL_TENSES:
        parts.remarks.append(f"alert_tense is {brief(tense)}, so the alert is taken as real.")
    retraction = _word(fields.get("alert_type")) == "retraction"
    time_ns = parts.neutrino_time("trigger_time", retraction)
    distance_mpc = parts.optional("luminosity_distance", lambda value: _number(value, 1e-9, 1e3))
    return Alert(
        source="superk",
        series=parts.series("id", time_ns),
        gps_ns=time_ns,
        issued_ns=parts.optional("alert_datetime", _utc),
        number=parts.optional("record_number", _count),
        direction=parts.direction("ra", "dec", "ra_dec_error", "containment_probability", 0.9),
        distance_kpc=None if distance_mpc is None else 1e3 * distance_mpc,
        drill=tense in _DRILL_TENSES,
        retraction=retraction,
        remarks=tuple(parts.remarks),
    )


def _snews(root: Element) -> Alert:
    fields: dict[str, Any] = {
        param.get("name", ""): param.get("value", param.findtext("{*}Value"))
        for param in root.iterfind(".//{*}Param")
    }
    if root.tag.rpartition("}")[2] != "VOEvent":
        raise BadAlert(f"is XML but no VOEvent; give {_KINDS}")
    if "snews" not in root.get("ivorn", "").lower() and fields.get("Packet_Type") != "149":
        raise BadAlert(f"is a VOEvent, but not from SNEWS; give {_KINDS}")
    for name in "ISOTime", "C1", "C2", "Error2Radius":
        fields[name] = root.findtext(f"{{*}}WhereWhen//{{*}}{name}")
    fields["Date"] = root.findtext("{*}Who/{*}Date")
    parts = _Parts(fields)
    cited = [_word(each.get("cite")) for each in root.iterfind("{*}Citations/{*}EventIVORN")]
    retraction = parts.is_set("Retraction") or "retraction" in cited
    time_ns = parts.neutrino_time("ISOTime", retraction)
    pointed = parts.is_set("RADec_valid")
    return Alert(
        source="snews",
        series=parts.series("TrigID", time_ns),
        gps_ns=time_ns,
        issued_ns=parts.optional("Date", _utc),
        number=parts.optional("Pkt_Ser_Num", _count),
        direction=parts.direction("C1", "C2", "Error2Radius", None, _SNEWS_CONTAINMENT)
        if pointed
        else None,
        drill=_word(root.get("role")) == "test" or any(map(parts.is_set, ("Test", "InternalTest"))),
        retraction=retraction,
        remarks=tuple(parts.remarks),
    )


def _snews2(fields: Mapping[str, Any]) -> Alert:
    """Its `id` changes with each notice, so a series is named by the time of its neutrinos."""
    kind = re.split(r"[\s_]+", _word(fields.get("alert_type")))
    retraction, listed = "retraction" in kind, fields["neutrino_times"]
    if not isinstance(listed, list):
        raise BadAlert(f"neutrino_times must be a list of UTC times, not {brief(listed)}")
    times, faults = [], []
    for each in listed:
        try:
            times.append(_utc(each))
        except ValueError as error:
            faults.append(str(error))
    if not times and not retraction:
        raise BadAlert(f"neutrino_times holds no time{f': {faults[0]}' if faults else ''}")
    parts = _Parts(fields)
    if faults:
        parts.remarks.append(f"{len(faults)} of neutrino_times could not be used: {faults[0]}.")
    return Alert(
        source="snews2",
        series=gps.format_utc(min(times), 0) if times else parts.series("id", None),
        gps_ns=min(times, default=None),
        issued_ns=parts.optional("sent_time", _utc),
        drill=kind[0] == "test",
        retraction=retraction,
        remarks=tuple(parts.remarks),
    )


class _Parts:
    """Takes values from a notice's fields, and keeps a remark on each that is of no use."""

    def __init__(self, fields: Mapping[str, Any]) -> None:
        self._fields = fields
        self.remarks: list[str] = []

    def optional(self, name: str, parse: Callable[[Any], T]) -> T | None:
        if (value := self._fields.get(name)) is None:
            return None
        try:
            return parse(value)
        except ValueError as error:
            self.remarks.append(f"{name} was not used: {error}.")
            return None

    def is_set(self, name: str) -> bool:
        return bool(self.optional(name, _truth))

    def neutrino_time(self, name: str, retraction: bool) -> int | None:
        if retraction:
            return self.optional(name, _utc)
        if self._fields.get(name) is None:
            raise BadAlert(f"has no {name}, which gives the time of the neutrinos")
        try:
            return _utc(self._fields[name])
        except ValueError as error:
            raise BadAlert(f"{name}: {error}") from None

    def series(self, name: str, time_ns: int | None) -> str:
        if series := self.optional(name, _identifier):
            return series
        if time_ns is None:
            raise BadAlert(f"is a retraction with no {name} and no time, so it names no alert")
        self.remarks.append(f"There is no usable {name}, so the alert is named by its time.")
        return gps.format_utc(time_ns, 0)

    def direction(
        self, ra: str, dec: str, radius: str, containment: str | None, usual: float
    ) -> Direction | None:
        limits = {ra: (0.0, 360.0), dec: (-90.0, 90.0), radius: (1e-6, 180.0)}
        if all(self._fields.get(name) is None for name in limits):
            return None
        if containment and self._fields.get(containment) is not None:
            limits[containment] = 0.01, 0.999999
        numbers = []
        for name, (low, high) in limits.items():
            value = self._fields.get(name)
            try:
                # An ellipse is two radii and an angle. The circle around it is safe.
                if name == radius and isinstance(value, list) and value:
                    numbers.append(max(_number(axis, low, high) for axis in value[:2]))
                else:
                    numbers.append(_number(value, low, high))
            except ValueError as error:
                self.remarks.append(f"The direction was not used, because of {name}: {error}.")
                return None
        return Direction(numbers[0] % 360, numbers[1], numbers[2], (*numbers, usual)[3])


def _word(value: object) -> str:
    return value.strip().lower() if isinstance(value, str) else ""


def _truth(value: object) -> bool:
    if _word(value) not in ("true", "false", "1", "0"):
        raise ValueError(f"{brief(value)} is neither true nor false")
    return _word(value) in ("true", "1")


def _number(value: Any, low: float, high: float) -> float:
    try:
        number = math.nan if isinstance(value, bool) else float(value)
    except (TypeError, ValueError, OverflowError):
        number = math.nan
    if not low <= number <= high:
        raise ValueError(f"{brief(value)} is no number from {low:g} to {high:g}")
    return number


def _count(value: object) -> int:
    if not (number := _number(value, 0, 1e9)).is_integer():
        raise ValueError(f"{brief(value)} is no whole number")
    return int(number)


def _utc(value: object) -> int:
    """A bare number or a date alone would be read as some time, but not that of the neutrinos."""
    if isinstance(value, str) and ":" in value and len(value) < 80:
        try:
            return gps.parse_time(value)
        except ValueError:
            pass
    raise ValueError(f"{brief(value)} is no UTC time, such as 2023-08-01T00:00:01.5Z")


def _identifier(value: object) -> str:
    if isinstance(value, list) and value:  # GCN's schema allows several names for one event.
        value = value[0]
    text = str(value).strip() if type(value) in (str, int) else ""
    if not (0 < len(text) <= _MAX_SERIES and text.isprintable()):
        raise ValueError(f"{brief(value)} is no name of up to {_MAX_SERIES} printable characters")
    return text


def _json(text: str) -> dict[str, Any]:
    depth = 0
    for mark in re.findall(r"[\[\]{}]", _STRINGS.sub("", text)):
        depth += 1 if mark in "[{" else -1
        if depth > MAX_DEPTH:
            raise BadAlert(f"is nested deeper than the limit of {MAX_DEPTH} levels")
    try:
        fields: dict[str, Any] = json.loads(text, object_pairs_hook=_without_conflicts)
    except BadAlert:
        raise
    except ValueError as error:
        raise BadAlert(
            f"is not valid JSON ({str(error)[:100]}); mend it, or copy it again"
        ) from None
    return fields


def _without_conflicts(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    fields: dict[str, Any] = {}
    for name, value in pairs:
        if name in fields and fields[name] != value:
            raise BadAlert(f"gives {brief(name)} twice, with different values")
        fields[name] = value
    return fields


def _xml(text: str) -> Element:
    # The text is decoded already, and an editor that saved it anew leaves the declaration stale.
    text = re.sub(r"^<\?xml[^>]*>", "", text)
    try:
        root: Element = ElementTree.fromstring(text, forbid_dtd=True)
    except DefusedXmlException:
        raise BadAlert("has a DTD or entities, which are not allowed in an alert") from None
    except (ParseError, ValueError) as error:
        raise BadAlert(
            f"is not valid XML ({str(error)[:100]}); mend it, or copy it again"
        ) from None
    level = [root]
    for _ in range(MAX_DEPTH):
        level = [child for parent in level for child in parent]
    if level:
        raise BadAlert(f"is nested deeper than the limit of {MAX_DEPTH} levels")
    return root
