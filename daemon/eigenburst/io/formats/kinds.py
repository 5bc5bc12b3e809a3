"""Tell what a file holds, so that a mistyped output does not destroy it.

Kernels, strain and triggers all end in .h5, so the name is no guide.
"""

import gzip
import re
import zlib
from enum import StrEnum
from pathlib import Path

import h5py

from eigenburst.values.errors import InputError

from .reading import HDF5_MAGIC

SIMULATION_CHUNKS = (2**16,)
"""Strain that can grow in chunks of this size was written by `simulate`, in any release."""
_ENOUGH = 4096


class Kind(StrEnum):
    KERNEL = "a kernel"
    TRIGGERS = "triggers"
    SEGMENTS = "segments"
    SIMULATION = "simulated strain"
    RECORDING = "a recording"
    IMAGE = "a picture"
    REPORT = "a report"
    JOURNAL = "a journal or another database"
    DATA = "strain or other data"
    TEXT = "other text"


_STARTS = {
    rb"SQLite format 3\0": Kind.JOURNAL,
    rb"eigenburst-recording ": Kind.RECORDING,
    rb"IGWD|\x93NUMPY": Kind.DATA,
    # Before the looser patterns, which the text of an alert or a candidate could match.
    rb'<!doctype html>\n<html class="eigenburst-report"|\{"v": \d+, "alert"': Kind.REPORT,
    rb"\x89PNG|%PDF|\xff\xd8\xff|\s*<.*?\bsvg\b": Kind.IMAGE,
    rb'\{.*?"gps_ns": ?\d+.*?"statistic"|time\W+snr\W+frequency_hz|<\?xml.*sngl_burst': (
        Kind.TRIGGERS
    ),
    rb"# seg start stop|start,end,reason": Kind.SEGMENTS,
}


def keep_other_kinds(path: Path, kind: Kind | None) -> None:
    """Refuse to put a file of this kind in the place of one of another."""
    if kind not in (None, Kind.TEXT, Kind.DATA) and (held := kind_of(path)) not in (None, kind):
        raise InputError(
            f"{path}: holds {held}, which would be lost; name another file, or remove this one"
        )


def kind_of(path: Path) -> Kind | None:
    """None for a file that is absent, empty or damaged, or too slight to be anyone's work."""
    if not path.is_file():
        return None
    try:
        with path.open("rb") as file:
            start = file.read(_ENOUGH)
        if start.startswith(HDF5_MAGIC):
            return _of_hdf5(path)
        if start.startswith(b"\x1f\x8b"):
            with gzip.open(path) as unpacked:
                start = unpacked.read(_ENOUGH)
    except (PermissionError, BlockingIOError):  # The second: another program is writing it.
        return Kind.DATA
    except (OSError, EOFError, KeyError, RuntimeError, zlib.error):
        return None
    start = start.removeprefix(b"\xef\xbb\xbf")
    for pattern, kind in _STARTS.items():
        if re.match(pattern, start, re.DOTALL):
            return kind
    if re.search(r"\.segments\.txt$|_(SEGMENTS|ACCOUNT)-\d+-\d+\.txt$", path.name):
        return Kind.SEGMENTS
    if path.suffix.lower() in (".h5", ".hdf5", ".png", ".pdf", ".jpg", ".jpeg", ".rec"):
        return None
    return Kind.TEXT if len(start.split()) > 1 or len(start) > 64 else None


def _of_hdf5(path: Path) -> Kind | None:
    with h5py.File(path, "r") as file:
        if ("filters" in file or "maps" in file) and "catalogue" in file:
            return Kind.KERNEL
        if "triggers" in file:
            return Kind.TRIGGERS
        strain = file.get("strain") if len(file) == 1 else None
        layout = getattr(strain, "chunks", None), getattr(strain, "maxshape", None)
        if layout == (SIMULATION_CHUNKS, (None,)):
            return Kind.SIMULATION
        return Kind.DATA if len(file) else None
