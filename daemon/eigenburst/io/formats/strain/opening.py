"""Open the listed files, and decide which failures may be passed over with a notice."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from eigenburst.io.formats.reading import DamagedFile
from eigenburst.values.channels import UNKNOWN_DETECTOR, detector_of
from eigenburst.values.errors import InputError
from eigenburst.values.segments import Segment, merge

from .listing import Entry, Origin
from .series import NoChannel, NoStrain, StrainFile, guessed_channel

_MOST_OF_A_KIND = 5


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
    entries: Sequence[Entry], opener: Callable[[Path], StrainFile], tolerant: bool
) -> Opened:
    """Where there is strain above them, nothing in the subfolders is an error."""
    opened = Opened()
    errors: defaultdict[type, list[InputError]] = defaultdict(list)
    has_upper = False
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
            errors[type(error)].append(type(error)(str(error)))
            opened.failed.append(entry)
            if isinstance(error, NoChannel) and not (is_extra or opened.lacking):
                opened.lacking = error
    if not opened.files:
        raise opened.lacking or (errors.get(DamagedFile) or next(iter(errors.values())))[0]
    for kind, alike in errors.items():
        outcome = "it counts as a gap" if kind is DamagedFile else "it is passed over"
        shown = alike if kind is DamagedFile and len(alike) <= 100 else alike[:_MOST_OF_A_KIND]
        opened.notices += [f"{error} ({outcome})" for error in shown]
        if more := len(alike) - len(shown):
            opened.notices.append(f"{more} more file(s) like that are passed over")
    return opened


def _may_pass(error: InputError, entry: Entry, tolerant: bool) -> bool:
    if isinstance(error, NoChannel):
        return True
    if isinstance(error, NoStrain) and entry.origin in (Origin.FOLDER, Origin.SUBFOLDER):
        return True
    return tolerant and isinstance(error, DamagedFile)


def claims(entries: Iterable[Entry], channel: str) -> list[Segment]:
    """The time that these files should hold, unless their names are of other sites."""
    detector = detector_of(channel)

    def is_ours(name: str) -> bool:
        if sites := re.match(r"([A-Z]+)-", name):
            return detector[0] in sites[1]
        return detector_of(guessed_channel(name)) in (detector, UNKNOWN_DETECTOR)

    return merge(
        entry.claim
        for entry in entries
        if entry.claim and (detector == UNKNOWN_DETECTOR or is_ours(entry.path.name))
    )
