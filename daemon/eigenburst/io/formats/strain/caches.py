"""Lists of frame files: LAL's caches (.lcf), Virgo's frame lists (.ffl), and plain lists."""

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import TextIO
from urllib.parse import unquote

from eigenburst.io.formats.reading import check_size, open_text
from eigenburst.values import gps
from eigenburst.values.errors import InputError
from eigenburst.values.segments import Segment

MAX_MIB = 256
_MAX_LINE = 5000
_TIMES = r"(?P<start>\d+\.?\d*|-)\s+(?P<length>\d+\.?\d*|-)"
_ENDING = r"\.(?i:gwf|hdf5?|h5|ffl|lcf)"
_FORMS = (
    re.compile(rf"[A-Z-][\w-]*\s+\S+\s+{_TIMES}\s+(?P<place>\S*/.*|.*{_ENDING})"),
    re.compile(rf"(?P<place>.*?{_ENDING})(?:\s+{_TIMES}(?:\s+[\d.]+){{0,2}})?"),
)
_URL = re.compile(r"([A-Za-z][\w+.-]+)://([^/]*)(.*)")


@dataclass(frozen=True)
class CacheEntry:
    """`path` is None for a file on another machine. `segment` is its time, if the line has it."""

    place: str
    path: Path | None
    segment: Segment | None


def is_cache(path: Path) -> bool:
    """Told by the first entry, since caches go by many endings."""
    with suppress(InputError), open_text(path) as file:
        return any(_match(line) for _, line in islice(_lines(file), 1))
    return False


def read_cache(path: Path) -> list[CacheEntry]:
    check_size(path, MAX_MIB, "a frame cache")
    entries = []
    with open_text(path) as file:
        for number, line in _lines(file):
            if not (found := _match(line)):
                raise InputError(
                    f"{path}: line {number} ({line[:40]!r}) names no frame file, as the first "
                    "does; mend or remove it"
                )
            place, segment = found["place"], None
            if {found["start"], found["length"]}.isdisjoint({None, "-"}):
                start, length = map(gps.parse_seconds, found.group("start", "length"))
                segment = Segment(start, start + length) if length else None
            entries.append(CacheEntry(place, _local(place, path.parent), segment))
    return entries


def _lines(file: TextIO) -> Iterator[tuple[int, str]]:
    for number, line in enumerate(iter(lambda: file.readline(_MAX_LINE), ""), 1):
        if (text := line.strip()) and not text.startswith("#"):
            yield number, text


def _match(line: str) -> re.Match[str] | None:
    if "\0" in line:
        return None
    return next((found for form in _FORMS if (found := form.fullmatch(line))), None)


def _local(place: str, folder: Path) -> Path | None:
    """A relative path starts from the cache's folder, or failing that from the working one."""
    names = [place.removeprefix("file:")]
    if url := _URL.fullmatch(place):
        if url[1].lower() != "file" or url[2].lower() not in ("", "localhost"):
            return None
        # Not every program that writes a cache escapes its URLs.
        names = [unquote(url[3]), url[3]]
    paths = [base / name for name in names for base in (folder, Path())]
    with suppress(OSError):
        return next((path for path in paths if path.exists()), paths[0])
    return paths[0]
