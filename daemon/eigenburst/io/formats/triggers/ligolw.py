"""LIGO_LW XML with a `sngl_burst` table, which the `ligolw` extra writes."""

import csv
import gzip
from pathlib import Path
from types import SimpleNamespace
from typing import Any
from xml.etree import ElementTree
from xml.sax.xmlreader import AttributesImpl

from eigenburst import __version__
from eigenburst.io.formats.reading import open_text
from eigenburst.io.formats.segments import range_comments, ranges_in
from eigenburst.values import gps
from eigenburst.values.errors import missing_extra
from eigenburst.values.ranges import Range
from eigenburst.values.reports import Trigger, TriggerSet
from eigenburst.values.searches import BOUNCE
from eigenburst.values.segments import Reason, Segment, Span

from .names import detector_name
from .rows import NoTriggers, trigger_of
from .searches import Searches, to_state

_PROGRAM, _FLAG = "eigenburst", "EIGENBURST_ANALYSED"
_PROCESS = {"process_id": "int_8s", "program": "lstring", "version": "lstring", "ifos": "lstring"}
_BURST = {
    "process:process_id": "int_8s",
    "event_id": "int_8s",
    "ifo": "lstring",
    "search": "lstring",
    "channel": "lstring",
    "peak_time": "int_4s",
    "peak_time_ns": "int_4s",
    "start_time": "int_4s",
    "start_time_ns": "int_4s",
    "duration": "real_4",
    "peak_frequency": "real_4",
    "central_freq": "real_4",
    "snr": "real_4",
    "confidence": "real_4",
    "chisq": "real_8",
}
_DEFINER = {
    "process:process_id": "int_8s",
    "segment_def_id": "int_8s",
    "ifos": "lstring",
    "name": "lstring",
    "version": "int_4s",
    "comment": "lstring",
}
_TIMES = dict.fromkeys(("start_time", "start_time_ns", "end_time", "end_time_ns"), "int_4s")
_SEGMENT = {
    "process:process_id": "int_8s",
    "segment_id": "int_8s",
    "segment_definer:segment_def_id": "int_8s",
} | _TIMES
_SUMMARY = {
    "process:process_id": "int_8s",
    "segment_sum_id": "int_8s",
    "segment_definer:segment_def_id": "int_8s",
} | _TIMES


def library() -> Any:
    try:
        from igwn_ligolw import ligolw
    except ImportError as error:
        raise missing_extra("ligolw", "writing LIGO_LW") from error
    return ligolw


def write_ligolw(found: TriggerSet, path: Path, zipped: bool = False) -> None:
    ligolw = library()
    document = ligolw.Document()
    root = document.appendChild(ligolw.LIGO_LW())
    if found.ranges:
        comment = root.appendChild(ligolw.Comment())
        comment.pcdata = "\n".join(["", *range_comments(found.ranges), ""])
    extent = [tuple(second * gps.NS for second in found.extent_s)]
    flags = [(_FLAG, "time that was searched", found.analysed)]
    flags += [
        (f"{_FLAG}_{name.upper()}", name, found.analysed_by(name)) for name in to_state(found)
    ]
    detector = detector_name(found.channel)
    tables: dict[str, tuple[dict[str, str], list[Any]]] = {
        "process": (_PROCESS, [(0, _PROGRAM, __version__, detector)]),
        "sngl_burst": (_BURST, [_burst(found, trigger) for trigger in found.triggers]),
        "segment_definer": (
            _DEFINER,
            [(0, at, detector, name, 1, comment) for at, (name, comment, _) in enumerate(flags)],
        ),
        "segment_summary": (_SUMMARY, _segments([extent] * len(flags))),
        "segment": (_SEGMENT, _segments([segments for _, _, segments in flags])),
    }
    for name, (columns, rows) in tables.items():
        root.appendChild(_table(ligolw, name, columns, rows))
    with (
        gzip.open(path, "wt", encoding="utf-8")
        if zipped
        else path.open("w", encoding="utf-8") as file
    ):
        document.write(file)


def _burst(found: TriggerSet, trigger: Trigger) -> tuple[object, ...]:
    """`confidence` is −log₁₀ of the Gaussian rate in Hz, and `chisq` the consistency value."""
    names = (
        detector_name(found.channel),
        _PROGRAM if trigger.search == BOUNCE else f"{_PROGRAM}_{trigger.search}",
        found.channel.partition(":")[2] or found.channel,
    )
    times = *divmod(trigger.gps_ns, gps.NS), *divmod(trigger.start_ns, gps.NS)
    duration, frequency = (
        (trigger.end_ns - trigger.start_ns) / gps.NS,
        trigger.frequency_hz,
    )
    return (
        0,
        trigger.seq,
        *names,
        *times,
        duration,
        frequency,
        frequency,
        trigger.snr,
        -trigger.log10_far_hz,
        trigger.consistency,
    )


def _segments(by_flag: list[list[Any]]) -> list[tuple[int, ...]]:
    flagged = [(flag, segment) for flag, segments in enumerate(by_flag) for segment in segments]
    return [
        (0, index, flag, *divmod(start, gps.NS), *divmod(end, gps.NS))
        for index, (flag, (start, end)) in enumerate(flagged)
    ]


def _table(ligolw: Any, name: str, columns: dict[str, str], rows: list[Any]) -> Any:
    """Built by hand, since the library's ready-made tables need all of LALSuite."""
    table = ligolw.Table(AttributesImpl({"Name": f"{name}:table"}))
    for column, kind in columns.items():
        table.appendChild(ligolw.Column(AttributesImpl({"Name": column, "Type": kind})))
    table.appendChild(
        ligolw.Table.Stream(
            AttributesImpl({"Name": f"{name}:table", "Delimiter": ",", "Type": "Local"})
        )
    )
    attributes = [column.rpartition(":")[2] for column in columns]
    table.extend(SimpleNamespace(**dict(zip(attributes, row, strict=True))) for row in rows)
    return table


def read_ligolw(path: Path) -> tuple[list[Trigger], list[Span], Searches, list[Range]]:
    """Only what we wrote: other programs give `confidence` other meanings."""
    with open_text(path) as file:
        root = ElementTree.parse(file)
        tables = {
            table.get("Name", "").removesuffix(":table"): _rows(table)
            for table in root.iter("Table")
        }
        programs = {row.get("program") for row in tables.get("process", ())}
        if "sngl_burst" not in tables or _PROGRAM not in programs:
            raise NoTriggers(f"{path}: is XML with no triggers of eigenburst; check the file")
        names = {
            row["segment_def_id"]: row["comment"]
            for row in tables.get("segment_definer", ())
            if row.get("name", "").startswith(f"{_FLAG}_")
        }
        spans: list[Span] = []
        searches: dict[str, list[Segment]] = {name: [] for name in names.values()}
        for row in tables.get("segment", ()):
            segment = Segment(_ns(row, "start_time"), _ns(row, "end_time"))
            if name := names.get(row.get("segment_definer:segment_def_id", "")):
                searches[name].append(segment)
            else:
                spans.append(Span(*segment, Reason.ANALYSED))
        ranges = ranges_in(path, root.findtext("Comment", ""))
        return [*map(_trigger, tables["sngl_burst"])], spans, searches, ranges


def _rows(table: ElementTree.Element) -> list[dict[str, str]]:
    names = [column.get("Name", "") for column in table.iter("Column")]
    lines = [line.strip() for line in table.findtext("Stream", "").split("\n") if line.strip()]
    rows = csv.reader(lines, escapechar="\\", doublequote=False)
    return [dict(zip(names, row, strict=False)) for row in rows]


def _ns(row: dict[str, str], column: str) -> int:
    return int(row[column]) * gps.NS + int(row[f"{column}_ns"])


def _trigger(row: dict[str, str]) -> Trigger:
    start_ns = _ns(row, "start_time")
    return trigger_of(
        {
            "channel": f"{row['ifo']}:{row['channel']}",
            "search": row.get("search", "").partition(f"{_PROGRAM}_")[2] or None,
            "seq": int(row["event_id"]),
            "gps_ns": _ns(row, "peak_time"),
            "start_ns": start_ns,
            "end_ns": start_ns + round(float(row["duration"]) * gps.NS),
            "snr": float(row["snr"]),
            "frequency_hz": float(row["peak_frequency"]),
            "log10_far_hz": -float(row["confidence"]),
            "consistency": float(row["chisq"]),
        }
    )
