"""Triggers on record, with their livetime: in journals, trigger files, and folders of those."""

import logging
from collections.abc import Iterator
from pathlib import Path

from eigenburst.io.formats.folders import files_under
from eigenburst.io.formats.kinds import Kind, kind_of
from eigenburst.io.formats.triggers.reading import FULLEST_FIRST, read_trigger_file
from eigenburst.io.formats.triggers.rows import NoTriggers
from eigenburst.io.store.journal import FILE_NAME, read_journal, triggers_in
from eigenburst.values.channels import detector_of
from eigenburst.values.errors import InputError
from eigenburst.values.reports import Trigger, TriggerSet
from eigenburst.values.segments import Segment

MAX_FILES = 100_000
Analysed = list[tuple[Segment, float]]
"""Segments, each with log₁₀ of its threshold's FAR in Hz; 0 where that is not on record."""
Record = tuple[str, list[Trigger], Analysed]
"""A detector, its triggers, and whatever is known of the time in which they were found."""

log = logging.getLogger(__name__)


def read_input(source: Path | TriggerSet) -> Iterator[Record]:
    """A record for each file and channel."""
    if isinstance(source, TriggerSet):
        yield _record(source)
    elif (source / FILE_NAME).exists() or kind_of(source) == Kind.JOURNAL:
        yield from _from_journal(source)
    elif kind_of(source) == Kind.SEGMENTS:
        # As in `triggers/*`. It is still read as the livetime of the triggers beside it.
        log.warning("%s: holds segments, not triggers, so it is no input of its own", source)
    else:
        records = list(_from_folder(source)) if source.is_dir() else _from_file(source)
        triggers = [trigger for _, found, _ in records for trigger in found]
        if plain := sum(trigger.evidence is None for trigger in triggers):
            log.warning(
                "%s: %d of its %d trigger(s) lack the evidence for coherent ranking, and rank by "
                "loudness alone; HDF5 and JSON Lines of this release have it",
                *(source, plain, len(triggers)),
            )
        yield from records


def _record(found: TriggerSet) -> Record:
    return detector_of(found.channel), found.triggers, [(each, 0) for each in found.analysed]


def _from_file(path: Path) -> list[Record]:
    return [*map(_record, read_trigger_file(path))]


def _from_journal(path: Path) -> Iterator[Record]:
    with read_journal(path) as journal:
        analysed = {name: journal.analysed_by_threshold(name) for name in journal.channels()}
        stored = triggers_in(journal, path)
    for channel, searched in analysed.items():
        yield detector_of(channel), [t for t in stored if t.channel == channel], searched


def _from_folder(folder: Path) -> Iterator[Record]:
    """An export that is there in several formats is read once, from the fullest."""
    files = files_under(folder, MAX_FILES)
    states = [path.parent for path in files if path.name == FILE_NAME]
    for state in states:
        yield from _from_journal(state)
    files = [path for path in files if not any(state in path.parents for state in states)]
    read: set[str] = set()
    others = []
    for path in sorted(files, key=_fullness):
        if (kind := kind_of(path)) == Kind.SEGMENTS:
            continue
        if _fullness(path) == len(FULLEST_FIRST) or kind not in (Kind.TRIGGERS, None):
            others.append(path)
        elif (stem := str(path).removesuffix(".gz").rpartition(".")[0]) not in read:
            try:
                yield from _from_file(path)
                read.add(stem)
            except NoTriggers:
                others.append(path)
    if not (read or states):
        raise InputError(
            f"{folder}: has no journal and no trigger file; give a state folder, or one that "
            "`export` or `scan -o` wrote to"
        )
    if others:
        names = ", ".join(str(path.relative_to(folder)) for path in others[:3])
        log.warning("%s: skipped %d other file(s), such as %s", folder, len(others), names)


def _fullness(path: Path) -> int:
    places = (at for at, suffix in enumerate(FULLEST_FIRST) if path.name.lower().endswith(suffix))
    return next(places, len(FULLEST_FIRST))
