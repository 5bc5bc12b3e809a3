"""Open the listed files, and decide which failures may be passed over with a notice."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from eigenburst.io.formats.reading import DamagedFile
from eigenburst.values.channels import UNKNOWN_DETECTOR, detector_of, is_detector
from eigenburst.values.errors import InputError
from eigenburst.values.segments import Segment, merge

from .listing import Entry, Origin, some
from .series import NoChannel, NoStrain, StrainFile, guessed_channel

_MOST_NOTICES = 20


@dataclass
class Opened:
    """`deeper` are the files in subfolders, if there is strain above them as well."""

    files: list[StrainFile] = field(default_factory=list)
    deeper: list[StrainFile] = field(default_factory=list)
    failed: list[Entry] = field(default_factory=list)
    notices: list[str] = field(default_factory=list)
    lacking: NoChannel | None = None
    """The first failure for want of a channel."""


def open_entries(
    entries: Sequence[Entry], opener: Callable[[Path], StrainFile], tolerant: bool, channel: str
) -> Opened:
    """Where there is strain above them, nothing in the subfolders is an error.

    `channel` is the one that was asked for, or is empty.
    """
    opened, has_upper = Opened(), False
    failures: list[tuple[Entry, InputError]] = []
    for entry in sorted(entries, key=lambda entry: entry.origin is Origin.SUBFOLDER):
        is_extra = has_upper and entry.origin is Origin.SUBFOLDER
        try:
            if entry.problem:
                raise DamagedFile(entry.problem)
            (opened.deeper if is_extra else opened.files).append(opener(entry.path))
            has_upper |= entry.origin is not Origin.SUBFOLDER
        except InputError as error:
            if not (is_extra or _may_pass(error, entry, tolerant)):
                raise
            # Without its traceback, which would hold on to what was read of the file.
            failures.append((entry, type(error)(str(error))))
            if isinstance(error, NoChannel) and not (is_extra or opened.lacking):
                opened.lacking = error
    if not opened.files:
        first = min((error for _, error in failures), key=lambda e: isinstance(e, NoStrain))
        others = f" (none of the other {len(entries) - 1} files can be used either)"
        raise opened.lacking or (type(first)(f"{first}{others}") if entries[1:] else first)
    opened.failed = [entry for entry, _ in failures]
    opened.notices = _notices(failures, channel)
    return opened


def _notices(failures: list[tuple[Entry, InputError]], channel: str) -> list[str]:
    """Files that were never meant to be read share a line, so that they hide no real loss."""
    notices, harmless = [], defaultdict(list)
    for entry, error in failures:
        if isinstance(error, NoChannel) and channel and not _may_be_of(entry.path, channel):
            harmless[f"as another site's, without {channel}"].append(entry.path)
        elif isinstance(error, NoStrain) and entry.origin is not Origin.NAMED and not entry.claim:
            harmless["as no strain (scan one alone to see why)"].append(entry.path)
        else:
            is_gap = isinstance(error, DamagedFile | NoChannel)
            notices.append(f"{error} ({'it counts as a gap' if is_gap else 'it is passed over'})")
    if len(notices) > _MOST_NOTICES:
        notices[_MOST_NOTICES:] = [f"{len(notices) - _MOST_NOTICES} more file(s) cannot be used"]
    return notices + [f"{some(paths)}: passed over, {why}" for why, paths in harmless.items()]


def _may_pass(error: InputError, entry: Entry, tolerant: bool) -> bool:
    if isinstance(error, NoChannel):
        return True
    if isinstance(error, NoStrain) and entry.origin in (Origin.FOLDER, Origin.SUBFOLDER):
        return True
    return tolerant and isinstance(error, DamagedFile)


def claims(entries: Iterable[Entry], channel: str) -> list[Segment]:
    """The time that these files should hold, unless their names are of other sites."""
    return merge(each.claim for each in entries if each.claim and _may_be_of(each.path, channel))


def _may_be_of(path: Path, channel: str) -> bool:
    detector = detector_of(channel)
    if detector == UNKNOWN_DETECTOR or not is_detector(detector):
        return True
    if sites := re.match(r"([A-Z]+)-", path.name):
        return detector[0] in sites[1]
    return detector_of(guessed_channel(path.name)) in (detector, UNKNOWN_DETECTOR)
