"""Tell triggers from strain among the inputs of a follow-up, and gather what they hold."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from eigenburst.analyses.scan.chunks import needed_for
from eigenburst.analyses.scan.given_kernels import GivenKernel, one_a_search
from eigenburst.analyses.scan.times import Times, parts_in
from eigenburst.analyses.trigger_inputs import is_journal, sets_and_journals
from eigenburst.io.formats.folders import files_under
from eigenburst.io.formats.kinds import Kind, kind_of
from eigenburst.io.formats.segments import SegmentFile
from eigenburst.io.formats.strain.collection import Collection, open_channels
from eigenburst.io.formats.strain.listing import MAX_FILES
from eigenburst.io.formats.strain.series import ReadOptions
from eigenburst.io.formats.triggers.names import StandardName
from eigenburst.io.formats.triggers.reading import FULLEST_FIRST
from eigenburst.io.store.journal import FILE_NAME
from eigenburst.values.channels import detector_of
from eigenburst.values.errors import InputError
from eigenburst.values.reports import TriggerSet
from eigenburst.values.segments import Reason, Segment, Span, intersect, merge
from eigenburst_kernels import Kernel

from . import nearby, searching
from .nearby import Nearby, widened

Input = Path | TriggerSet | Collection
_DEEP_HZ = 0.1
"""Triggers on record that reach this FAR leave little for a new search of their strain to find."""


@dataclass
class Gathered:
    """`kernels` has the bounce kernel with which each detector's strain was searched."""

    parts: list[Nearby] = field(default_factory=list)
    strain: list[Collection] = field(default_factory=list)
    kernels: dict[str, Kernel] = field(default_factory=dict)
    notices: list[str] = field(default_factory=list)


def gather(
    inputs: Iterable[Input],
    window: Segment,
    kernels: Sequence[GivenKernel],
    reading: ReadOptions,
    segments: Sequence[tuple[str, Path]] = (),
) -> Gathered:
    """`segments` gives a detector's livetime where its triggers come with none."""
    gathered, paths, unused = Gathered(), [], {*segments}
    for source in inputs:
        if isinstance(source, Collection):
            gathered.strain.append(source)
        elif isinstance(source, Path) and _is_strain(source):
            paths.append(source)
        elif not (parts := _recorded(source, window, segments, unused)):
            gathered.notices.append(f"{source}: holds no trigger and no time of any detector")
        else:
            gathered.parts += parts
    gathered.notices += [
        f"--segments {name}={path}: is not used, as no input of {name} lacks its livetime"
        for name, path in sorted(unused)
    ]
    kernels, passed_over = one_a_search(kernels)
    gathered.notices += passed_over
    if paths:
        needed = needed_for(Times.of(spans=[widened(window, searching.REACH_NS)]))
        collections, notices = open_channels(
            paths,
            replace(reading, preferred_rate=kernels[0].kernel.bank.rate if kernels else None),
            tolerant=True,
            needed=lambda time: bool(parts_in(needed, time)),
        )
        gathered.strain += collections
        gathered.notices += notices
    elif reading != ReadOptions():
        gathered.notices.append(
            "the options for reading strain are not used, as no input is strain"
        )
    if kernels and not gathered.strain:
        gathered.notices.append("--kernel: is not used, as no input is strain")
    for files in gathered.strain:
        searched, used = searching.from_strain(files, kernels, window, gathered.notices)
        gathered.kernels |= {detector_of(files.channel): k for k in used if isinstance(k, Kernel)}
        gathered.parts = _each_moment_once(gathered.parts, searched)
    return gathered


def _recorded(
    source: Path | TriggerSet,
    window: Segment,
    segments: Sequence[tuple[str, Path]],
    unused: set[tuple[str, Path]],
) -> list[Nearby]:
    parts: list[Nearby] = []
    for each in sets_and_journals(source, widened(window, nearby.REACH_NS)):
        if isinstance(each, Path):
            parts += nearby.from_journal(each, window)
            continue
        own = [pair for pair in segments if pair[0] == detector_of(each.channel) and not each.spans]
        unused.difference_update(own)
        parts.append(nearby.from_set(_with_livetime(each, [path for _, path in own]), window))
    return parts


def _with_livetime(found: TriggerSet, paths: list[Path]) -> TriggerSet:
    if not paths:
        return found
    listed, stated = list[Segment](), defaultdict[str, list[Segment]](list)
    for file in map(SegmentFile, paths):
        listed += (own := file.segments())
        for search, on in (file.searches() or found.searches).items():
            stated[search] += intersect(on, own)
    spans = [Span(*segment, Reason.ANALYSED) for segment in merge(listed)]
    return replace(found, spans=spans, searches={name: merge(on) for name, on in stated.items()})


def _is_strain(path: Path) -> bool:
    """A folder is read as triggers if it holds any."""
    if not path.exists():
        raise InputError(f"{path}: no such file or folder; give journals, trigger files or strain")
    if is_journal(path):
        return False
    if path.is_dir():
        return not any(map(_holds_triggers, files_under(path, MAX_FILES)))
    if (kind := kind_of(path)) in (Kind.KERNEL, Kind.IMAGE):
        raise InputError(f"{path}: holds {kind}; give journals, trigger files or strain")
    name = path.name.lower()
    if name.endswith((".json", ".xml", ".xml.gz")) or (name.endswith(".csv") and kind is None):
        return False
    return not (kind in (Kind.SEGMENTS, Kind.TRIGGERS) or _holds_triggers(path))


def _holds_triggers(path: Path) -> bool:
    name = path.name.lower()
    if name == FILE_NAME or name.endswith(".jsonl") or StandardName.of(path.name):
        return True
    return name.endswith(FULLEST_FIRST) and kind_of(path) == Kind.TRIGGERS


def _each_moment_once(parts: list[Nearby], searched: Nearby) -> list[Nearby]:
    """Where triggers are on record for the same time, they count if their search was deep."""
    detector = detector_of(searched.found.channel)
    own = [part for part in parts if detector_of(part.found.channel) == detector]
    others = [part for part in parts if detector_of(part.found.channel) != detector]
    for part in own:
        deep = {each.search for each in part.found.triggers if each.far_hz >= _DEEP_HZ}
        searched = searched.without(_time_of(part, deep))
    taken = _time_of(searched, searched.analysed)
    return [*others, *(part.without(taken) for part in own), searched]


def _time_of(part: Nearby, searches: Iterable[str]) -> dict[str, list[Segment]]:
    return {name: [segment for segment, _ in part.analysed.get(name, ())] for name in searches}
