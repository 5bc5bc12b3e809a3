"""Lists of GPS or UTC times: plain, in a column of a table, or as our own JSON Lines."""

import csv
import re
from pathlib import Path
from typing import NamedTuple

from eigenburst.values import gps
from eigenburst.values.errors import InputError

from .table import Dialect, content, read_text
from .triggers.text import read_json_lines

MAX_TIMES = 200_000
_GPS_COLUMNS = ("event_time", "peak_time", "time", "gps_time", "gpstime", "gps", "gps_ns")
_TIME_COLUMNS = (*_GPS_COLUMNS, "utc", "utc_time", "time_utc", "datetime", "date")
"""In order of preference."""
_MAX_LINE = 10_000


class Moment(NamedTuple):
    """A time, with whatever else its row says: `detector` may also be a channel's name."""

    gps_ns: int
    detector: str = ""
    snr: float | None = None
    injection: bool = False


def read_times(path: Path) -> list[Moment]:
    text = read_text(path)
    if text.count("\n") > MAX_TIMES:
        raise InputError(f"{path}: has over the limit of {MAX_TIMES} lines; shorten it")
    if text.lstrip().startswith("{"):
        return [
            Moment(each.gps_ns, each.channel, each.snr, "injection" in each.flags)
            for each in read_json_lines(path)
        ]
    lines = [(number, line) for number, line in enumerate(text.split("\n"), 1) if line.strip()]
    if any(len(line) > _MAX_LINE for _, line in lines):
        raise InputError(f"{path}: has lines over {_MAX_LINE} characters; give one time a line")
    try:
        moments = _table(path, lines)
    except csv.Error as error:
        raise InputError(f"{path}: is no table ({error}); give one time a line") from error
    if not moments:
        raise InputError(f"{path}: holds no GPS times; give one a line, such as 1126259462.42")
    return moments


def _table(path: Path, lines: list[tuple[int, str]]) -> list[Moment]:
    first = next((at for at, (_, line) in enumerate(lines) if _has_time(line)), len(lines))
    for at in reversed(range(first)):
        if header := _header(lines[at][1]):
            return _rows(path, lines[at + 1 :], *header)
    # With no header there is one column, so a comma can only be part of the number.
    rows = [(number, content(line).strip("\"',;| \t")) for number, line in lines]
    dialect = Dialect(";", "," if any(re.search(r",\d+$", cell) for _, cell in rows) else ".")
    return [
        Moment(_time(path, number, cell, dialect))
        for at, (number, cell) in enumerate(rows)
        if re.match(r"[-+.]*\d", cell) or (at >= first and _has_time(cell))
    ]


def _has_time(line: str) -> bool:
    """A row of data, as opposed to a title that may mention a time."""
    line = content(line)
    return bool(re.search(r"(^|[,;|\t\"])\s*(\d([,. '’]?\d){8}|\d{4}-\d\d-\d\d[T ]+\d)", line))


def _header(line: str) -> tuple[list[str], str | None] | None:
    """The columns' names and the delimiter, if this line names a column of times."""
    line = content(line.strip().lstrip("#%")).lower()
    delimiter = next((mark for mark in ";|\t," if mark in line), None)
    line = re.sub(r" *[(\[][^)\]]*[)\]]", "", line)
    if line.strip('"') in ("gps time", "utc time"):
        return ["gps_time"], None
    names = [name.replace(" ", "_") for name in _cells(line, delimiter)]
    # A comment may use the word "time" and be no header.
    is_prose = not delimiter and len(names) > 1 and not {"snr", "frequency", "ifo"} & {*names}
    return (names, delimiter) if {*names} & {*_TIME_COLUMNS} and not is_prose else None


def _cells(line: str, delimiter: str | None) -> list[str]:
    """Unlike a table of numbers, this one has empty cells and texts with spaces."""
    if delimiter:
        cells = next(csv.reader([line], delimiter=delimiter), [])
    else:
        cells = re.findall(r"\d{4}-\d\d-\d\d +\d\d?:\S+(?: UTC)?|\S+(?: UTC\b(?<=\d UTC))?", line)
    return [content(cell).strip("\"'") for cell in cells]


def _rows(
    path: Path, lines: list[tuple[int, str]], names: list[str], delimiter: str | None
) -> list[Moment]:
    column = next(name for name in _TIME_COLUMNS if name in names)
    rows = [
        (number, dict(zip(names, _cells(line, delimiter if names[1:] else ";"), strict=False)))
        for number, line in lines
        if content(line)
    ]
    commas = any(re.search(r"\d,(\d{1,2}|\d{4,})$", row.get(column, "")) for _, row in rows)
    dialect, moments = Dialect(delimiter, "," if commas else "."), []
    for number, row in rows:
        cell = row.get(column, "")
        # Empty rows, a row of units, a repeated header and a footer hold no time.
        if not (re.match(r"[-+.]*\d", cell) or any(map(_has_time, row.values()))):
            continue
        time_ns = _time(path, number, cell, dialect, 1 if column == "gps_ns" else gps.NS)
        if (
            time_ns % gps.NS == 0
            and 0 < (part := dialect.number(row.get(f"{column}_ns", "")) or 0) < gps.NS
        ):
            time_ns += round(part)
        moments.append(
            Moment(
                time_ns,
                (row.get("ifo") or row.get("detector") or row.get("channel", "")).upper(),
                dialect.number(row.get("snr", "")),
                "injection" in row.get("flags", "").lower().split(),
            )
        )
    return moments


def _time(path: Path, number: int, cell: str, dialect: Dialect, unit_ns: int = gps.NS) -> int:
    value = dialect.number(cell)
    # A date alone is no moment: its time of day would be in a column that we passed over.
    if value is None and re.match(r"\d{4}-\d\d-\d\d.*:", cell):
        try:
            return gps.parse_time(cell)
        except ValueError as error:
            raise InputError(f"{path}: line {number}: {error}") from error
    if value is None or not 0 <= value * unit_ns <= gps.MAX_NS:
        raise InputError(
            f"{path}: line {number} ({cell[:40]!r}) is no GPS time or UTC time; give one a line, "
            "such as 1126259462.42 or 2015-09-14T09:50:45.42Z, or a table with a column named time"
        )
    return round(value * unit_ns)
