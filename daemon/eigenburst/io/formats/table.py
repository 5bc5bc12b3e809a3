"""Tables of numbers as people, spreadsheets and Fortran programs save them."""

import csv
import logging
import re
import unicodedata
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from eigenburst.values import gps
from eigenburst.values.errors import InputError
from eigenburst_kernels.arrays import Floats

from .reading import check_size, first_bytes, open_text

MAX_MIB = 32
_MAX_LINE = 10_000
_COMMENT = re.compile(r"[#%!]|//")
_FAILED_FORMULA = re.compile(r'#(?:N/A|(?:DIV/0|VALUE|REF|NUM|NULL)!|NAME\?)(?=[",;|\t]|\s*$)')
"""A spreadsheet's error is a cell with no number, and no comment."""
_WORD = re.compile(r"[^\W\d]{4}|Hz")
_ODD_CHARACTERS = str.maketrans("−–\xa0\u202f\ufffd", "--   ", "\ufeff\u200b\x1a")
_FORTRAN_EXPONENT = re.compile(r"(?<=[\d.])(?:[dDqQ](?=[-+]?\d)|(?=[-+]\d{3}$))")
_TOUCHING = re.compile(r"(?<=[eEdD][-+]\d\d)(?=-)")
"""In fixed-width columns, a minus sign can take the place of the space."""
_GROUPED = re.compile(
    r"[-+]?[1-9]\d{0,2}(?P<mark>[,. '’])\d{3}(?:(?P=mark)\d{3})*(?:(?!(?P=mark))[.,]\d*)?"
)
_UTC = re.compile(
    r"\d{4}-\d\d-\d\d(?:[T ] *\d\d?:\d\d(?::\d\d(?:\.\d+|,\d+(?=[Z\";\t]|$))?)?"
    r"(?:[-+]\d\d(?::?\d\d)?)?)?(?: ?(?:Z|UTC|GMT))?",
    re.IGNORECASE,
)

log = logging.getLogger(__name__)


class NoTable(InputError):
    """The file holds something else altogether, as opposed to a table with a fault in it."""


@dataclass(frozen=True)
class Dialect:
    """`delimiter` is None for runs of white space."""

    delimiter: str | None
    decimal: str

    @classmethod
    def of(cls, lines: list[str]) -> "Dialect":
        def most(pattern: str) -> bool:
            return 2 * sum(bool(re.search(pattern, line)) for line in lines) > len(lines)

        delimiter = next((mark for mark in ";|\t" if most(re.escape(mark))), None)
        if not delimiter and most(",") and (most(r'\.|"|, ') or not most(r"\d\s+[-+]?\d")):
            delimiter = ","
        cells = [cell for line in lines for cell in cls(delimiter, ".").cells(line)]
        marks = Counter(
            found[1] for cell in cells if (found := re.search(r"([.,])\d+([eEdD].*)?$", cell))
        )
        plainly = any(
            re.fullmatch(r"[-+]?\d+,\d+", cell) and not _GROUPED.fullmatch(cell) for cell in cells
        )
        return cls(delimiter, "," if plainly or marks[","] > marks["."] else ".")

    def cells(self, line: str) -> list[str]:
        if self.delimiter is None:
            return [cell.strip('"') for cell in _TOUCHING.sub(" ", line).split()]
        row = next(csv.reader([line], delimiter=self.delimiter, skipinitialspace=True), [])
        cells = [cell.strip().strip("'") for cell in row]
        if self.delimiter == "\t":
            # Tabs also serve as plain padding, doubled or mixed with spaces.
            return [
                part
                for cell in cells
                for part in ([cell] if _GROUPED.fullmatch(cell) else cell.split())
            ]
        return cells

    def plain(self, cell: str) -> str:
        """A number as Python spells it, with all its digits."""
        grouped = _GROUPED.fullmatch(cell)
        if grouped and (grouped["mark"] != self.decimal or cell.count(self.decimal) > 1):
            cell = cell.replace(grouped["mark"], "")
        return _FORTRAN_EXPONENT.sub("e", cell.replace(",", "."))

    def number(self, cell: str) -> float | None:
        try:
            return float(self.plain(cell))
        except ValueError:
            return None

    def row(self, line: str) -> dict[int, float]:
        """The cells that hold numbers, by column."""
        numbers = enumerate(self.number(cell) for cell in self.cells(line))
        return {column: number for column, number in numbers if number is not None}


def content(line: str) -> str:
    """A line without its comment, and with typographic signs and spaces made plain."""
    line = (
        line
        if line.isascii() and "\x1a" not in line
        else unicodedata.normalize("NFKC", line).translate(_ODD_CHARACTERS)
    )
    line = _FAILED_FORMULA.sub("NaN", line) if "#" in line else line
    return _COMMENT.split(line, maxsplit=1)[0].strip()


def utc_as_gps(line: str) -> str:
    """With each UTC time as GPS seconds, spelled with neither a space nor a decimal mark."""
    return _UTC.sub(lambda found: f"{gps.parse_time(found[0])}e-9", line)


def read_table(path: Path) -> Floats:
    """The columns that hold numbers, as rows of the result. Titles and footers are passed over."""
    return read_titled_table(path, 2)[0]


def read_titled_table(path: Path, least_columns: int) -> tuple[Floats, str]:
    """As `read_table`, and the text above the first row, comments included."""
    text = read_text(path)
    lines = text.split("\n")
    numbered = [(number, kept) for number, line in enumerate(lines, 1) if (kept := content(line))]
    if any(len(line) > _MAX_LINE for _, line in numbered):
        raise NoTable(f"{path}: has lines over {_MAX_LINE} characters; give one sample a line")
    sample = [line for _, line in numbered[:: len(numbered) // 60 + 1] if re.search(r"\d", line)]
    dialect = Dialect.of(sample)
    if least_columns == 1 and _is_one_column_with_commas(sample):
        dialect = Dialect(None, ",")
    shapes = Counter(tuple(dialect.row(line)) for line in sample)
    columns = next((shape for shape, _ in shapes.most_common(1)), ())
    # Above a single column, a title such as `4096 samples` has the shape of a row.
    may_have_words = len(columns) > 1 or 2 * sum(map(bool, map(_WORD.search, sample))) > len(sample)
    rows = (
        i
        for i, (_, line) in enumerate(numbered)
        if dialect.row(line).keys() >= {*columns} and (may_have_words or not _WORD.search(line))
    )
    if len(columns) < least_columns or (first := next(rows, None)) is None:
        wanted = "with two or more columns of numbers" if least_columns > 1 else "of numbers"
        raise NoTable(f"{path}: holds no table {wanted}; check the file")
    if first and any(value % 1 for value in dialect.row(numbered[first - 1][1]).values()):
        log.warning(
            "%s: line %d is not like the rows below it; taking it as a title",
            path,
            numbered[first - 1][0],
        )
    table = _plain(numbered[first:], dialect, columns)
    if table is None:
        table = _careful(path, numbered[first:], dialect, columns)
    if (
        not text.endswith("\n")
        and abs(table[-1, -1]) > 1e6 * np.abs(table[:-1, -1]).max(initial=0) > 0
    ):
        raise InputError(
            f"{path}: ends in the middle of a number, so it is truncated; copy it again"
        )
    # A line such as `1000 2` can give the size of the table.
    if (
        len(table) > 2
        and np.any(np.abs(table[0]) > 1e6 * np.abs(table[1:]).max(axis=0))
        and np.all(table[0] % 1 == 0)
    ):
        table = table[1:]
    return table.T, "\n".join(lines[: numbered[first][0] - 1])


def _is_one_column_with_commas(sample: list[str]) -> bool:
    """`3,5` could also be two columns, but then the first would rise."""
    found = [re.fullmatch(r"([-+]?\d+)(,\d+)?([eEdD][-+]?\d+)?", line) for line in sample]
    wholes = [float(each[1]) for each in found if each]
    return (
        2 * len(wholes) > len(sample)
        and any(each and each[2] for each in found)
        and not trend(np.array(wholes))
    )


def trend(column: Floats) -> int:
    """1 if a column rises, -1 if it falls, allowing repeats and a few steps back; else 0."""
    values = column[np.isfinite(column)]
    steps, tenth = np.sign(np.diff(values)), len(values) // 10 + 1
    for sign in 1, -1:
        forward, back = np.sum(steps == sign), np.sum(steps == -sign)
        if forward > 0.3 * len(steps) and back <= 0.1 * forward:
            # Both tails of a narrow pulse can run one way too, but it ends where it began.
            travel = sign * (np.median(values[-tenth:]) - np.median(values[:tenth]))
            return sign if not back or travel > 1e-3 * np.ptp(values) else 0
    return 0


def read_text(path: Path) -> str:
    first_bytes(path)
    check_size(path, MAX_MIB, "a table")
    with open_text(path) as file:
        text = file.read(MAX_MIB * 2**20 + 1)
    if len(text) > MAX_MIB * 2**20:
        raise InputError(f"{path}: unpacks to over the limit of {MAX_MIB} MiB; shorten it")
    if "\0" in text:
        raise NoTable(f"{path}: is not a text file; save it as text or CSV")
    return text


def _plain(
    lines: list[tuple[int, str]], dialect: Dialect, columns: tuple[int, ...]
) -> Floats | None:
    """The quick way, for a clean table."""
    try:
        table = np.loadtxt([line for _, line in lines], delimiter=dialect.delimiter, ndmin=2)
    except ValueError:
        return None
    return table if dialect.decimal == "." and table.shape[1] == len(columns) else None


def _careful(
    path: Path, lines: list[tuple[int, str]], dialect: Dialect, columns: tuple[int, ...]
) -> Floats:
    rows = []
    for number, line in lines:
        row = dialect.row(line)
        if row.keys() >= {*columns}:
            rows.append([row[column] for column in columns])
        elif (row or re.match(r"[-+.]*\d", line)) and not _is_footer(line, number, lines):
            raise InputError(
                f"{path}: line {number} ({line[:40]!r}) lacks a number that the others have, "
                "so the "
                "file is truncated or damaged; mend or remove the line"
            )
    return np.array(rows)


def _is_footer(line: str, number: int, lines: list[tuple[int, str]]) -> bool:
    return number >= lines[-3:][0][0] and bool(_WORD.search(line))
