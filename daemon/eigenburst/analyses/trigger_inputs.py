"""Triggers on record, with their livetime: in journals, trigger files, and folders of those."""

import logging
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from eigenburst.io.formats.folders import files_under
from eigenburst.io.formats.kinds import Kind, kind_of
from eigenburst.io.formats.triggers.names import StandardName
from eigenburst.io.formats.triggers.reading import FULLEST_FIRST, read_trigger_file
from eigenburst.io.formats.triggers.rows import NoTriggers
from eigenburst.io.store.journal import FILE_NAME, read_journal, triggers_in
from eigenburst.network.singles import search_of
from eigenburst.values import gps
from eigenburst.values.channels import detector_of
from eigenburst.values.errors import InputError
from eigenburst.values.reports import ALWAYS, Trigger, TriggerSet
from eigenburst.values.searches import BOUNCE, SEARCHES
from eigenburst.values.segments import Segment

MAX_FILES = 100_000
Analysed = list[tuple[Segment, float]]
"""Segments, each with log₁₀ of its threshold's FAR in Hz; 0 where that is not on record."""

log = logging.getLogger(__name__)


class Record(NamedTuple):
    """One search's triggers, and whatever is known of the time in which they were found.

    `searches` are all that its file shows to have run.
    """

    search: str
    detector: str
    triggers: list[Trigger]
    analysed: Analysed
    searches: frozenset[str]


def read_input(source: Path | TriggerSet) -> Iterator[Record]:
    """A record for each file, channel and search."""
    for each in sets_and_journals(source):
        yield from _from_journal(each) if isinstance(each, Path) else _records(each)


def sets_and_journals(
    source: Path | TriggerSet, needed: Segment = ALWAYS[0]
) -> Iterator[TriggerSet | Path]:
    """The contents of each trigger file, and the path of each journal.

    A file in a folder counts as empty if its name shows that it lies outside the `needed` time.
    """
    if isinstance(source, TriggerSet) or is_journal(source):
        yield source
    elif kind_of(source) == Kind.SEGMENTS:
        # As in `triggers/*`. It is still read as the livetime of the triggers beside it.
        log.warning("%s: holds segments, not triggers, so it is no input of its own", source)
    else:
        found = [*(_from_folder(source, needed) if source.is_dir() else read_trigger_file(source))]
        sets = [each for each in found if isinstance(each, TriggerSet)]
        triggers = [t for each in sets for t in each.triggers if search_of(t) == BOUNCE]
        if plain := sum(trigger.evidence is None for trigger in triggers):
            log.warning(
                "%s: %d of its %d trigger(s) lack the evidence for coherent ranking, and rank by "
                "loudness alone; HDF5 and JSON Lines of this release have it",
                *(source, plain, len(triggers)),
            )
        yield from found


def is_journal(path: Path) -> bool:
    return (path / FILE_NAME).exists() or kind_of(path) == Kind.JOURNAL


def unstated(found: TriggerSet) -> dict[str, Analysed]:
    """Each search's time, with no threshold on record."""
    return {name: [(each, 0.0) for each in found.analysed_by(name)] for name in found.searches}


def _records(found: TriggerSet) -> Iterator[Record]:
    return by_search(found.channel, found.triggers, unstated(found))


def by_search(
    channel: str, triggers: list[Trigger], analysed: dict[str, Analysed]
) -> Iterator[Record]:
    searches = frozenset((*analysed, *map(search_of, triggers)))
    for search in sorted(searches):
        own = [trigger for trigger in triggers if search_of(trigger) == search]
        if search in SEARCHES:
            yield Record(search, detector_of(channel), own, analysed.get(search, []), searches)
        elif own:
            log.warning(
                "%s: skipped %d trigger(s) of the search %r, which this release cannot pair",
                *(channel, len(own), search[:40]),
            )


def _from_file(path: Path, needed: Segment) -> list[TriggerSet]:
    name = StandardName.of(path.name)
    if name and (name.end_s * gps.NS < needed.start_ns or name.start_s * gps.NS > needed.end_ns):
        return [TriggerSet(name.channel, [], [], {})]
    return read_trigger_file(path)


def _from_journal(path: Path) -> Iterator[Record]:
    with read_journal(path) as journal:
        analysed = {
            channel: {name: journal.analysed_by_threshold(channel, name) for name in SEARCHES}
            for channel in journal.channels()
        }
        stored = triggers_in(journal, path)
    for channel, searched in analysed.items():
        were_on = {name: own for name, own in searched.items() if own} or {BOUNCE: []}
        yield from by_search(channel, [t for t in stored if t.channel == channel], were_on)


def _from_folder(folder: Path, needed: Segment) -> Iterator[TriggerSet | Path]:
    """An export that is there in several formats is read once, from the fullest."""
    files = files_under(folder, MAX_FILES)
    states = [path.parent for path in files if path.name == FILE_NAME]
    yield from states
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
                yield from _from_file(path, needed)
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
