"""Triggers as CSV and JSON Lines, and the account of time as text."""

import csv
import json
from pathlib import Path

from eigenburst.io.formats.messages.maps import MAX_HEADER_BYTES, BadMessage
from eigenburst.io.formats.messages.reports import as_message, parse_trigger
from eigenburst.io.formats.reading import open_text
from eigenburst.values import gps
from eigenburst.values.errors import InputError
from eigenburst.values.reports import Trigger, TriggerSet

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


def write_csv(found: TriggerSet, path: Path) -> None:
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(["time", *_NUMBERS, "measured_far_is_bound", *_TEXTS, "flags"])
        for trigger in found.triggers:
            texts = [*(getattr(trigger, key) for key in _TEXTS), " ".join(trigger.flags)]
            numbers = [
                *(getattr(trigger, key) for key in _NUMBERS),
                int(trigger.measured_far_is_bound),
            ]
            writer.writerow([gps.format_ns(trigger.gps_ns, 9), *numbers, *map(_inert, texts)])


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
    path.write_text("\n".join(["# seg start stop duration", *rows, ""]))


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
