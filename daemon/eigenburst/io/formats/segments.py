"""Lists of segments, as segwizard, GWOSC, spreadsheets and our own exports write them."""

import csv
import json
import logging
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from itertools import compress
from pathlib import Path
from typing import NamedTuple
from urllib.parse import quote, unquote

from eigenburst.values import gps
from eigenburst.values.errors import InputError
from eigenburst.values.ranges import Range
from eigenburst.values.segments import Reason, Segment

from .messages.ranges import parse_range, range_row
from .table import Dialect, content, read_text, utc_as_gps

_MAX_LINE = 10_000
_RECENT_NS = 10**8 * gps.NS
"""A number above this is a time since 1983, and so no row number or duration."""
_LEAST_IN_NS = 10**17
"""A number above this can only be a time in nanoseconds."""
_NAMES = {
    "start": r"t?(start|begin)|from",
    "end": r"t?(end|stop)|to|until",
    "duration": r"dur(ation)?|length",
    "reason": r"reason",
}
_SUMMARY = re.compile(r"\W*(grand |sub)?(totals?|sum|summe|mean|average)\b", re.IGNORECASE)
"""A spreadsheet's sums of starts and stops look like one more segment."""
_REMEDY = "write start and stop on each line, in GPS seconds or as 2015-09-14T09:50:45Z"

log = logging.getLogger(__name__)


@dataclass(frozen=True, slots=True)
class _Row:
    """`times` has each cell in nanoseconds, or None if it is no number of seconds."""

    number: int
    line: str
    cells: list[str]
    times: list[int | None]

    @property
    def recent(self) -> list[int]:
        return [at for at, time in enumerate(self.times) if (time or 0) >= _RECENT_NS]

    @property
    def is_worded(self) -> bool:
        return bool(re.match(r"\W*[^\W\d]", self.line))

    def at(self, column: int | None) -> int | None:
        return None if column is None or column >= len(self.times) else self.times[column]

    def fault(self, cause: str, remedy: str = _REMEDY) -> ValueError:
        return ValueError(f"line {self.number} ({self.line[:60]!r}) {cause}; {remedy}")


class _Columns(NamedTuple):
    start: int
    end: int | None = None
    duration: int | None = None
    reason: int | None = None


class SegmentFile:
    """A list of segments, read once. Each part is parsed, and may be refused, when it is asked for.

    An empty file is a list with no segments, and no fault.
    """

    def __init__(self, path: Path) -> None:
        self._path = path
        self._text = "" if path.is_file() and not path.stat().st_size else read_text(path)

    def segments(self) -> list[Segment]:
        """In the file's order, exact to the nanosecond. They may overlap.

        Of an account of time, these are the analysed segments.
        """
        path, text = self._path, self._text
        try:
            if text.lstrip().startswith("<"):
                raise ValueError(f"is XML or HTML, not a table; {_REMEDY}")
            is_json = re.match(r"\s*(\{|\[\s*\[)", text)
            segments = _table(path, _from_json(text) if is_json else text)
        except (ValueError, csv.Error) as error:
            raise InputError(f"{path}: {error}") from error
        if not segments:
            log.warning("%s: lists no segment", path)
        return segments

    def searches(self) -> dict[str, list[Segment]]:
        """What `search_comments` put in it."""
        searches: dict[str, list[Segment]] = {}
        for name, times in re.findall(r"^# search (\S+) on (\d.*)", self._text, re.MULTILINE):
            try:
                start, end = map(gps.parse_seconds, times.split())
            except ValueError:
                raise InputError(
                    f"{self._path}: the times of the search {name[:40]!r} are damaged; "
                    "mend that comment"
                ) from None
            searches.setdefault(unquote(name), []).append(Segment(start, end))
        return searches

    def ranges(self) -> list[Range]:
        return ranges_in(self._path, self._text)


def read_segments(path: Path) -> list[Segment]:
    return SegmentFile(path).segments()


def search_comments(searches: Mapping[str, Sequence[Segment]]) -> list[str]:
    """Lines that say when each search was on, and that other readers of segments pass over."""
    return [
        f"# search {quote(name)} on {gps.format_ns(start, 9)} {gps.format_ns(end, 9)}"
        for name, segments in searches.items()
        for start, end in segments
    ]


def range_comments(ranges: Iterable[Range]) -> list[str]:
    """As `search_comments`, for how far each search could see."""
    return [f"# range {json.dumps(range_row(each), separators=(',', ':'))}" for each in ranges]


def ranges_in(path: Path, text: str) -> list[Range]:
    """What `range_comments` put in the text of a file."""
    try:
        rows = re.findall(r'^# range (\[".*)', text, re.MULTILINE)
        return [parse_range(json.loads(row)) for row in rows]
    except (ValueError, RecursionError):
        raise InputError(f"{path}: a comment that gives a range is damaged; remove it") from None


def _from_json(text: str) -> str:
    """GWOSC's timelines hold pairs under `segments`, and gwpy's flags under `active`."""
    try:
        whole = json.loads(text, parse_float=str, parse_int=str)
        pairs = whole if isinstance(whole, list) else whole.get("segments", whole.get("active"))
        return "\n".join(" ".join([start, end]) for start, end in pairs)
    except (ValueError, TypeError, RecursionError):
        raise ValueError(f"is JSON with no list of pairs under `segments`; {_REMEDY}") from None


def _table(path: Path, text: str) -> list[Segment]:
    rows, header = [], None
    for number, line in enumerate(text.split("\n"), 1):
        if len(line) > _MAX_LINE:
            raise ValueError(f"line {number} has over {_MAX_LINE} characters; {_REMEDY}")
        if re.search(r"\d", content(line)):
            rows.append(_row(number, content(line)))
        elif not any(row.recent and not row.is_worded for row in rows[-1:]):
            header = _header(line) or header
    rows = _without_titles(path, rows)
    if not (rows or header) and re.search(r"\w", "".join(map(content, text.split("\n")))):
        raise ValueError(f"holds no table of segments; {_REMEDY}")
    _check_one_detector(rows)
    early = None if any(len(row.recent) > 1 for row in rows) else _columns_by_place(rows)
    segments, reasons, unlike = [], [], []
    for row in rows:
        named = header[1] if header and header[0] == len(row.cells) else None
        columns = named or early or _columns_by_size(row)
        segment = _segment(row, columns)
        if not _lasts(segment, row.at(columns.duration)):
            unlike.append((row, named))
        segments.append(segment)
        reasons.append("" if columns.reason is None else row.cells[columns.reason])
    if unlike:
        row, named = unlike[0]
        # Among commas, the odd number may well be the decimals of the stop.
        if named or len(unlike) < len(rows) or re.search(r",\d{9,},\d", row.line):
            raise row.fault("has a duration that is not its stop less its start", "mend it")
        log.warning("%s: the column after the stop is no duration; leaving it out", path)
    if _is_account(path, {*reasons}):
        return [*compress(segments, (reason == Reason.ANALYSED for reason in reasons))]
    return segments


def _row(number: int, line: str) -> _Row:
    if re.fullmatch(r"[\d. ]+", line):
        cells = line.split()
        return _Row(number, line, cells, [*map(_nanoseconds, cells)])
    try:
        plain = utc_as_gps(line)
    except ValueError as error:
        raise ValueError(f"line {number}: {error}") from None
    plain = re.sub(r"[][()]| \.\.\.(?= )", "", plain)
    dialect = Dialect.of([plain])
    cells = dialect.cells(plain)
    row = _Row(number, line, cells, [_nanoseconds(dialect.plain(cell)) for cell in cells])
    if re.search(r"(?<![\d.,])\d[.,]\d{2,5}E\+09", line):
        raise row.fault("has a time that a spreadsheet rounded", "save it with all its digits")
    return row


def _nanoseconds(cell: str) -> int | None:
    try:
        value = Decimal(cell)
        time_ns = value if value >= _LEAST_IN_NS else value * gps.NS
        return round(time_ns) if 0 <= time_ns <= gps.MAX_NS else None
    except ArithmeticError:
        return None


def column_roles(names: list[str]) -> dict[str, int]:
    """The places of the columns whose names mean start, end, duration and reason."""
    plain = [re.sub(r"^seg(ment)?[_ ]?(?=.)", "", _bare(name).strip()) for name in names]
    return {
        role: at
        for at, name in reversed([*enumerate(plain)])
        for role, pattern in _NAMES.items()
        if re.fullmatch(pattern, name)
    }


def _bare(names: str) -> str:
    """Without units, quotes, and the words that only say that these are times."""
    names = re.sub(r"[(\[][^)\]]*[)\]]|[\"']", "", names).lower()
    return re.sub(r"(?<![a-z])(gps|utc)[_ ]?|[_ ]?(time|gps|utc)\b|_n?s\b", "", names)


def _header(line: str) -> tuple[int, _Columns] | None:
    """How many columns a line names, and which of them matter."""
    line = _bare(content(line.strip().lstrip("#%")))
    delimiter = next((mark for mark in ";|\t," if mark in line), None)
    names = [name.strip() for name in line.split(delimiter)]
    places = column_roles(names)
    # A comment such as "start and stop" is no header.
    if "start" in places and {"end", "duration"} & {*places} and not {"and", "the"} & {*names}:
        return len(names), _Columns(**places)
    return None


def _without_titles(path: Path, rows: list[_Row]) -> list[_Row]:
    """Titles and footers may hold numbers, and a title even times."""
    first = next((at for at, row in enumerate(rows) if row.recent and not row.is_worded), 0)
    for row in rows[:first]:
        if row.is_worded and not _SUMMARY.match(row.line):
            _check_title(path, row, rows[first])
    rows = [row for at, row in enumerate(rows) if at >= first or not row.is_worded]
    rows = [row for row in rows if not _SUMMARY.match(row.line)]
    return [
        row
        for row in rows
        if re.search(r"\d{7}|\d:\d\d", row.line)
        or row.recent
        or not (row.is_worded or re.search(r"[^\W\d]{3}", row.line))
        or (not any(each.recent for each in rows[-3:]) and _is_labelled_pair(row))
    ]


def _check_title(path: Path, title: _Row, below: _Row) -> None:
    """The first segment must not be lost because a word, such as NaN, stands at its start."""
    if len(title.cells) == len(below.cells) and title.recent[-1:] == below.recent[-1:]:
        raise title.fault("is a damaged segment or a title", "mend it, or put # before it")
    if len(title.recent) > 1:
        log.warning("%s: line %d has times, but is taken as a title", path, title.number)


def _is_labelled_pair(row: _Row) -> bool:
    return len(row.cells) == 3 and None not in row.times[:2]


def _check_one_detector(rows: list[_Row]) -> None:
    seen: set[str] = set()
    for row in rows:
        seen.update(cell[:2] for cell in row.cells if re.fullmatch(r"[A-Z]1(:.*)?", cell))
        if len(seen) > 1:
            raise row.fault(f"mixes {' and '.join(sorted(seen))}", "give each detector its file")


def _columns_by_size(row: _Row) -> _Columns:
    recent = row.recent
    if len(recent) == 2 and recent[0] + 1 == recent[1]:
        return _Columns(recent[0], recent[1], recent[1] + 1)
    if len(recent) > 1:
        raise row.fault(
            "could be read in several ways", "name the columns start and stop in a header"
        )
    raise row.fault("is no segment")


def _columns_by_place(rows: list[_Row]) -> _Columns | None:
    """For times near GPS 0, which look like row numbers and durations."""
    widths = {len(row.cells) for row in rows}
    counts = any(
        all(row.at(0) == at * gps.NS for at, row in enumerate(rows, first)) for first in (0, 1)
    )
    if widths == {2} and not (counts and len(rows) > 1):
        return _Columns(0, 1)
    if widths == {3} and all(
        _lasts(Segment(row.at(0) or 0, row.at(1) or 0), row.at(2)) for row in rows
    ):
        return _Columns(0, 1, 2)
    return _Columns(1, 2, 3) if widths == {4} or (widths == {3} and counts) else None


def _segment(row: _Row, columns: _Columns) -> Segment:
    start, end, duration = map(row.at, columns[:3])
    if columns.end is None and start is not None and duration is not None:
        end = start + duration
    if start is None or end is None or end > gps.MAX_NS:
        raise row.fault("is no segment")
    if end < start:
        raise row.fault(
            "ends before it starts", "mend it, or name the columns start and duration in a header"
        )
    return Segment(start, end)


def _lasts(segment: Segment, duration_ns: int | None) -> bool:
    """To within the rounding of a duration to whole seconds."""
    return duration_ns is None or abs(segment.end_ns - segment.start_ns - duration_ns) < gps.NS


def _is_account(path: Path, reasons: set[str]) -> bool:
    """A list of vetoes may give reasons too, and must lose no row by that."""
    is_named = "_ACCOUNT-" in path.name and "" not in reasons
    return Reason.ANALYSED in reasons or is_named or reasons <= {*Reason, "pruned"}
