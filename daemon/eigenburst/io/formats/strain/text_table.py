"""Text with a time and a sample on each line, as gwpy, PyCBC and pandas write it."""

import re
from collections import Counter, deque
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache, partial
from itertools import islice
from pathlib import Path
from typing import TextIO

import numpy as np

from eigenburst.io.formats.reading import DamagedFile, Stamp, open_text
from eigenburst.io.formats.table import Dialect, content
from eigenburst_kernels.arrays import Floats

from . import series as common
from . import timed
from .series import Blocks, NoStrain, ReadOptions, StrainFile

MAX_LINE = 1000
_Rows = Iterator[tuple[int, str]]


@dataclass(frozen=True)
class Layout:
    """`skip` counts the lines of the header, and `columns` are those of the time and the strain."""

    dialect: Dialect
    skip: int
    columns: tuple[int, int]


def find_layout(path: Path, lines: list[str]) -> Layout | None:
    """From the first lines of a file. None if they are no table of numbers."""
    sample = [text for line in lines if re.search(r"\d", text := content(line))][-20:]
    dialect = Dialect.of(sample)
    rows = [row for row in map(dialect.row, sample) if len(row) > 1]
    if len(rows) < 2:
        return None
    counts = Counter(column for row in rows for column in row)
    filled = sorted(column for column, count in counts.items() if 2 * count > len(rows))
    if len(filled) > 2 and np.all(np.diff([row.get(filled[0], 0) for row in rows]) == 1):
        del filled[0]  # It only numbers the rows.
    if len(filled) != 2:
        raise NoStrain(
            f"{path}: has {len(filled)} columns of numbers; keep only the time and the strain"
        )
    time, strain = filled
    rises = [np.all(np.diff([row[at] for row in rows if at in row]) > 0) for at in filled]
    if rises == [False, True]:
        time, strain = strain, time
    skip = next(
        at for at, line in enumerate(lines) if _is_row(content(line), dialect, time, strain)
    )
    if skip and dialect.row(content(lines[skip - 1])).get(strain, 0) % 1:
        raise _damaged(path, skip, content(lines[skip - 1]))
    return Layout(dialect, skip, (time, strain))


def _is_row(text: str, dialect: Dialect, time: int, strain: int) -> bool:
    """pandas and spreadsheets leave the cell of a NaN empty."""
    row = dialect.row(text)
    return time in row and (strain in row or dialect.cells(text)[strain:][:1] == [""])


def _damaged(path: Path, number: int, text: str) -> DamagedFile:
    return DamagedFile(
        f"{path}: line {number} ({text[:40]!r}) is no time and sample, "
        "so the file is truncated or damaged; mend it"
    )


def open_table(path: Path, layout: Layout, channel: str, options: ReadOptions) -> StrainFile:
    found = _stretches(path, layout, Stamp.of(path.stat()))
    stretches = timed.placed(path, found, channel, options)
    common.refuse_states(path, options)

    def read(start_ns: int, end_ns: int) -> Blocks:
        with open_text(path) as file:
            rows, done = _rows(file, layout), 0

            def fetch(first: int, low: int, high: int) -> Floats:
                nonlocal done
                deque(islice(rows, first + low - done), maxlen=0)
                done = first + high
                return _numbers(path, list(islice(rows, high - low)), layout)[:, 1]

            for first, series in stretches:
                yield from series.blocks(partial(fetch, first), start_ns, end_ns)

    segments = [series.segment for _, series in stretches]
    return StrainFile(path, channel, stretches[0][1].rate, segments, read, named=False)


@lru_cache(maxsize=16)
def _stretches(path: Path, layout: Layout, stamp: Stamp) -> timed.Stretches:
    """Kept, since each chunk of a scan opens the file again. `stamp` tells if it has changed."""
    with open_text(path) as file:
        rows = _rows(file, layout)
        batches = iter(lambda: list(islice(rows, timed.BATCH)), [])
        return timed.find_stretches(path, (_numbers(path, each, layout)[:, 0] for each in batches))


def _rows(file: TextIO, layout: Layout) -> _Rows:
    """The lines that start with a number, which leaves out repeated headers and footers."""
    lines = enumerate(iter(lambda: file.readline(MAX_LINE), ""), 1)
    for number, line in islice(lines, layout.skip, None):
        if line[0].isdigit() or re.match(r"[-+.,;|\"'\s]*(\d|(?i:nan|inf)\b)", content(line)):
            yield number, line


def _numbers(path: Path, rows: list[tuple[int, str]], layout: Layout) -> Floats:
    dialect, (time, strain) = layout.dialect, layout.columns
    if rows and dialect.decimal == ".":
        with suppress(ValueError):
            lines = [line for _, line in rows]
            return np.loadtxt(lines, delimiter=dialect.delimiter, usecols=(time, strain), ndmin=2)
    table = np.empty((len(rows), 2))
    for at, (number, line) in enumerate(rows):
        text = content(line)
        row = dialect.row(text)
        if (time not in row or strain not in row) and not _is_row(text, dialect, time, strain):
            raise _damaged(path, number, text)
        table[at] = row[time], row.get(strain, np.nan)
    return table
