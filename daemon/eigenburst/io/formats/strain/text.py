"""One sample a line, perhaps gzipped. GWOSC's header lines state the rate and the start."""

import re
from collections import deque
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import TextIO

import numpy as np

from eigenburst.io.formats.reading import DamagedFile, open_text
from eigenburst.io.formats.table import Dialect, content
from eigenburst.values import gps
from eigenburst_kernels.arrays import Floats

from . import series as common
from .series import Blocks, ReadOptions, Series, StrainFile

_MAX_LINE = 1000
_MAX_HEADER_LINES = 100


def open_text_strain(path: Path, options: ReadOptions) -> StrainFile:
    with open_text(path) as file:
        header, skip = _header(path, file)
    rate = re.search(r"(\d+) samples per second", header)
    start = re.search(r"starting GPS ([\d.]+)", header)
    duration = re.search(r"duration ([\d.]+)", header)
    rate_hz, start_ns = common.stated_timing(
        path,
        int(rate[1]) if rate else options.rate,
        gps.parse_seconds(start[1]) if start else options.start_ns,
    )
    common.refuse_unknown_flags(path, options.require, [])
    if duration:
        length = round(float(duration[1]) * rate_hz)
    else:
        with open_text(path) as file:
            length = sum(1 for _ in _samples(path, file, skip))
    series = Series(common.guessed_channel(header, path.name), start_ns, rate_hz, length).check(
        path
    )

    def read(start_ns: int, end_ns: int) -> Blocks:
        with open_text(path) as file:
            samples, done = _samples(path, file, skip), 0

            def fetch(low: int, high: int) -> Floats:
                nonlocal done
                deque(islice(samples, low - done), maxlen=0)
                done = high
                return np.fromiter(islice(samples, high - low), float)

            yield from series.blocks(fetch, start_ns, end_ns)
            if done == length and next(samples, None) is not None:
                raise DamagedFile(
                    f"{path}: holds more samples than its header states; mend the header"
                )

    return StrainFile(path, series.channel, rate_hz, [series.segment], read, named=False)


def _lines(file: TextIO) -> Iterator[str]:
    return iter(lambda: file.readline(_MAX_LINE), "")


def _number(text: str) -> float | None:
    text = text.strip(',;"\t ')
    return Dialect(None, "," if "," in text else ".").number(text)


def _header(path: Path, file: TextIO) -> tuple[str, int]:
    """The text before the first sample, and its number of lines."""
    lines = list(islice(_lines(file), _MAX_HEADER_LINES))
    for count, line in enumerate(lines):
        if _number(content(line)) is not None:
            return "".join(lines[:count]), count
    raise DamagedFile(
        f"{path}: is no strain file; give GWOSC or gwpy HDF5, GWF, .npy, a recording, or text with "
        "one sample a line"
    )


def _samples(path: Path, file: TextIO, skip: int) -> Iterator[float]:
    for number, line in enumerate(islice(_lines(file), skip, None), skip + 1):
        try:
            yield float(line)
        except ValueError:
            if not (text := content(line)).strip(",;"):
                continue
            if (value := _number(text)) is None:
                raise DamagedFile(
                    f"{path}: line {number} ({text[:40]!r}) is no number, "
                    "so the file is truncated or damaged; mend it"
                ) from None
            yield value
