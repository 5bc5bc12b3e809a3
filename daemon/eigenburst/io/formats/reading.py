"""Open files for reading, whatever their compression and encoding, with one kind of error."""

import codecs
import gzip
import io
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple, TextIO

from eigenburst.values.errors import InputError

HDF5_MAGIC = b"\x89HDF\r\n\x1a\n"
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


class DamagedFile(InputError):
    """The file is at fault, not the options: a search of many files can go on without it."""


class Stamp(NamedTuple):
    """It changes when the file is written, replaced or made readable."""

    inode: int
    size: int
    changed_ns: int

    @classmethod
    def of(cls, status: os.stat_result) -> "Stamp":
        return cls(status.st_ino, status.st_size, status.st_ctime_ns)


@contextmanager
def reporting_damage(path: Path) -> Iterator[None]:
    """Libraries fail on a damaged file in many ways; make them all one line that names it."""
    try:
        yield
    except InputError:
        raise
    except PermissionError as error:
        raise DamagedFile(f"{path}: may not be read; check its permissions") from error
    except Exception as error:
        cause = " ".join(str(error).split())[:200] or type(error).__name__
        raise DamagedFile(f"{path}: is truncated or damaged ({cause}); copy it again") from error


def first_bytes(path: Path, count: int = 64) -> bytes:
    if not path.exists():
        raise InputError(f"{path}: no such file; check the path")
    if not path.is_file():
        raise InputError(f"{path}: is not an ordinary file; name a file")
    with reporting_damage(path), path.open("rb") as file:
        if start := file.read(count):
            return start
    raise DamagedFile(f"{path}: is empty; copy it again")


def check_size(path: Path, limit_mib: int, kind: str) -> None:
    if path.stat().st_size > limit_mib * 2**20:
        raise InputError(f"{path}: is over the limit of {limit_mib} MiB for {kind}; shorten it")


@contextmanager
def open_text(path: Path) -> Iterator[TextIO]:
    """Only digits matter in our text files, so letters of an unknown code page may be garbled."""
    zipped = first_bytes(path).startswith(b"\x1f\x8b")
    with reporting_damage(path), gzip.open(path) if zipped else path.open("rb") as file:
        encoding = encoding_of(file.read(256))
        file.seek(0)
        yield io.TextIOWrapper(file, encoding, errors="replace")


def encoding_of(start: bytes) -> str:
    for mark, encoding in _MARKS.items():
        if start.startswith(mark):
            return encoding
    for offset, encoding in (1, "utf-16-le"), (0, "utf-16-be"):
        if start[offset::2].count(0) > 0.4 * len(start):
            return encoding
    return "utf-8-sig"
