"""Triggers as CSV and JSON Lines, and the account of time as text."""

import csv
import json
import re
from pathlib import Path
from typing import Any, TextIO

from eigenburst.io.formats.messages.maps import MAX_HEADER_BYTES, BadMessage
from eigenburst.io.formats.messages.reports import as_message, parse_trigger
from eigenburst.io.formats.reading import open_text
from eigenburst.io.formats.segments import range_comments, search_comments
from eigenburst.io.formats.table import Dialect
from eigenburst.values import gps
from eigenburst.values.errors import InputError
from eigenburst.values.reports import Trigger, TriggerSet
from eigenburst.values.segments import Span

from .rows import NoTriggers, trigger_of
from .searches import to_state

_NUMBERS = (
    "snr",
    "frequency_hz",
    "statistic",
    "threshold",
    "far_hz",
    "measured_far_hz",
    "consistency",
    "seq",
    "gps_ns",
    "start_ns",
    "end_ns",
)
_TEXTS = ("channel", "id", "kernel")
_LATER_NUMBERS = ("log10_far_hz", "live_time_s", "log_odds")
"""These come last, since scripts pick the columns of the first release by number."""
_MOST_TITLES = 20
_WHOLE = ("seq", "start_ns", "end_ns")


def write_csv(found: TriggerSet, path: Path) -> None:
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(
            [
                "time",
                *_NUMBERS,
                "measured_far_is_bound",
                *_TEXTS,
                "flags",
                *_LATER_NUMBERS,
                "search",
                "track",
            ]
        )
        for trigger in found.triggers:
            texts = [*(getattr(trigger, key) for key in _TEXTS), " ".join(trigger.flags)]
            numbers = [
                *(getattr(trigger, key) for key in _NUMBERS),
                int(trigger.measured_far_is_bound),
            ]
            time = gps.format_ns(trigger.gps_ns, 9)
            later = (getattr(trigger, key) for key in _LATER_NUMBERS)
            track = " ".join(f"{after_s}:{hz}" for after_s, hz in trigger.track)
            last = trigger.search, track
            writer.writerow([time, *numbers, *map(_inert, texts), *later, *map(_inert, last)])


def _inert(text: str) -> str:
    """A spreadsheet would run text that starts like a formula."""
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text


def write_json_lines(found: TriggerSet, path: Path) -> None:
    with path.open("w", encoding="utf-8") as file:
        file.writelines(json.dumps(as_message(trigger)) + "\n" for trigger in found.triggers)


def write_segments(found: TriggerSet, path: Path) -> None:
    """The analysed time, in the four columns of segwizard."""
    rows = [
        f"{index} " + " ".join(gps.format_ns(time, 9) for time in (start, end, end - start))
        for index, (start, end) in enumerate(found.analysed)
    ]
    comments = search_comments(to_state(found)) + range_comments(found.ranges)
    path.write_text("\n".join(["# seg start stop duration", *comments, *rows, ""]))


def write_account(found: TriggerSet, path: Path) -> None:
    """All time on record, with the reason for what was not analysed."""
    rows = [
        f"{gps.format_ns(span.start_ns, 9)},{gps.format_ns(span.end_ns, 9)},{span.reason}"
        for span in found.spans
    ]
    path.write_text("\n".join(["start,end,reason", *rows, ""]))


def read_json_lines(path: Path) -> list[Trigger]:
    if path.is_file() and not path.stat().st_size:
        return []
    triggers = []
    with open_text(path) as file:
        for number, line in enumerate(iter(lambda: file.readline(MAX_HEADER_BYTES), ""), 1):
            try:
                triggers += [parse_trigger(json.loads(line))] if line.strip() else []
            except (ValueError, RecursionError) as error:
                cause = error if isinstance(error, BadMessage) else "it is not JSON"
                raise InputError(
                    f"{path}: line {number} is no trigger ({cause}); "
                    "give a journal, or a file from `scan -o FILE.jsonl`"
                ) from error
    return triggers


def read_csv(path: Path) -> list[Trigger]:
    """Our own CSV, even after a spreadsheet has saved it again."""
    with open_text(path) as file:
        first, names, delimiter = _header(path, file)
        rows, triggers = csv.reader(file, delimiter=delimiter, skipinitialspace=True), []
        for row in rows:
            cells = [cell.strip() for cell in row]
            try:
                if any(cells) and len(cells) != len(names):
                    raise ValueError("it has not as many cells as the header")
                if any(cells):
                    triggers.append(_from_cells(dict(zip(names, cells, strict=True))))
            except (ValueError, ArithmeticError) as error:
                raise InputError(
                    f"{path}: line {first + rows.line_num} is no trigger ({error}); mend it"
                ) from error
        return triggers


def _header(path: Path, file: TextIO) -> tuple[int, list[str], str]:
    """Its line's number, the columns' names and the delimiter."""
    for number in range(1, _MOST_TITLES + 2):
        line = file.readline(MAX_HEADER_BYTES).lower()
        delimiter = max(",;\t|", key=line.count)
        names = [name.strip(' "\n').replace(" ", "_") for name in line.split(delimiter)]
        if {"time", "snr", "channel"} <= {*names}:
            return number, names, delimiter
    raise NoTriggers(
        f"{path}: line 1 is no trigger, and no header names time, snr and channel; "
        "give a journal, or a file from `scan -o` or `export`"
    )


def _from_cells(row: dict[str, str]) -> Trigger:
    dialect = Dialect(None, "," if "," in row["snr"] else ".")
    fields: dict[str, Any] = {
        key: dialect.number(row.get(key, "")) for key in (*_NUMBERS, *_LATER_NUMBERS)
    }
    fields |= {key: int(row[key]) if row.get(key, "").isdigit() else None for key in _WHOLE}
    time_in_id, _, search = row.get("id", "").rpartition("@")[2].partition("-")
    # The id still tells the search if that column has been cut.
    fields["search"] = search if search.isidentifier() else None
    texts = (key for key in (*_TEXTS, "search") if row.get(key))
    fields |= {key: re.sub(r"^'(?=\s*[-=+@])", "", row[key]) for key in texts}
    points = (point.partition(":") for point in row.get("track", "").lstrip("'").split())
    fields["track"] = [[float(after_s), float(hz)] for after_s, _, hz in points] or None
    # A spreadsheet rounds long numbers, but leaves the time in the id alone.
    exact = [int(cell) for cell in (time_in_id, row.get("gps_ns", "")) if cell.isdigit()]
    fields["gps_ns"] = exact[0] if exact else gps.parse_time(dialect.plain(row["time"]))
    fields["flags"] = row.get("flags", "").split()
    fields["measured_far_is_bound"] = row.get("measured_far_is_bound") == "1"
    return trigger_of(fields)


def read_account(path: Path) -> list[Span]:
    """What `write_account` wrote."""
    with open_text(path) as file:
        return [
            Span(gps.parse_seconds(row["start"]), gps.parse_seconds(row["end"]), row["reason"])
            for row in csv.DictReader(file)
        ]
