"""Text with a sample on each line, perhaps gzipped. GWOSC's header states its rate and start."""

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
from .series import Blocks, NoStrain, ReadOptions, Series, StrainFile
from .text_table import MAX_LINE, find_layout, open_table

_MAX_HEADER_LINES = 100


def open_text_strain(path: Path, options: ReadOptions) -> StrainFile:
    with open_text(path) as file:
        lines = list(islice(_lines(file), _MAX_HEADER_LINES))
    singles = [at for at, line in enumerate(lines) if _number(content(line)) is not None]
    # A header may have a lone number or a pair in it, so the last lines decide.
    last = [at for at, line in enumerate(lines) if re.search(r"\d", content(line))][-5:]
    if 2 * len({*last} & {*singles}) <= len(last) and (layout := find_layout(path, lines)):
        channel = common.guessed_channel(*lines[: layout.skip], path.name)
        return open_table(path, layout, channel, options)
    if not singles:
        raise NoStrain(
            f"{path}: is no strain file; give HDF5 from GWOSC, gwpy or PyCBC, GWF, a frame cache, "
            ".npy, a recording, or text with one sample a line"
        )
    skip = singles[0]
    header = "".join(lines[:skip])
    rate = re.search(r"(\d+) samples per second", header)
    start = re.search(r"starting GPS ([\d.]+)", header)
    duration = re.search(r"duration ([\d.]+)", header)
    rate_hz, start_ns = common.stated_timing(
        path,
        int(rate[1]) if rate else options.rate,
        gps.parse_seconds(start[1]) if start else options.start_ns,
    )
    common.refuse_states(path, options)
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
    return iter(lambda: file.readline(MAX_LINE), "")


def _number(text: str) -> float | None:
    text = text.strip(',;"\t ')
    return Dialect(None, "," if "," in text else ".").number(text)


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
