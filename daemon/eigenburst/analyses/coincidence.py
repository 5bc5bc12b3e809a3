"""Coincidences among triggers on record: in journals, or in files that `scan` wrote."""

import logging
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import cache
from itertools import chain
from pathlib import Path

from eigenburst.io.formats.reading import first_bytes
from eigenburst.io.formats.triggers.export import segments_beside
from eigenburst.io.formats.triggers.text import read_json_lines, read_segments
from eigenburst.io.store.journal import SQLITE_MAGIC, read_journal, triggers_in
from eigenburst.network.background import Background
from eigenburst.network.events import Coincidence, find_coincidences
from eigenburst.network.singles import Single
from eigenburst.network.sites import Windows
from eigenburst.values import gps
from eigenburst.values.channels import detector_of
from eigenburst.values.errors import InputError
from eigenburst.values.far import SAME_THRESHOLD
from eigenburst.values.reports import Event, Trigger
from eigenburst.values.segments import Segment

log = logging.getLogger(__name__)

_EDGE_NS = gps.NS // 10
Analysed = list[tuple[Segment, float]]
"""Segments, each with log₁₀ of its threshold's FAR in Hz; 0 where that is not on record."""


def recorded_events(
    paths: Iterable[Path], segments: Iterable[tuple[str, Path]], windows: Windows
) -> list[Event]:
    """`segments` gives a detector's livetime where its triggers come with none."""
    triggers: defaultdict[str, dict[str, Trigger]] = defaultdict(dict)
    analysed: defaultdict[str, Analysed] = defaultdict(list)
    empty = 0
    for path in paths:
        parts = list(_read(path))
        empty += not parts
        for detector, found, searched in parts:
            triggers[detector].update((trigger.id, trigger) for trigger in found)
            analysed[detector] += searched
    for detector, path in segments:
        analysed[detector] += [(segment, 0) for segment in read_segments(path)]
    if len(triggers) + empty < 2:
        raise InputError(
            f"the inputs hold only {', '.join(triggers) or 'one detector'}; "
            "give two or more detectors"
        )
    singles = {name: [*map(Single.of, by_id.values())] for name, by_id in triggers.items()}
    events = _rated(
        find_coincidences(chain(*singles.values()), windows), singles, analysed, windows
    )
    if unknown := sum(event.far_hz is None for event in events):
        log.warning(
            "no livetime is given for %d event(s), so their rate is unknown; "
            "use journals, `scan -o FILE.jsonl`, or --segments",
            unknown,
        )
    log.info("%d event(s)", len(events))
    return [replace(event, seq=seq) for seq, event in enumerate(events, 1)]


def _rated(
    coincidences: list[Coincidence],
    singles: dict[str, list[Single]],
    analysed: dict[str, Analysed],
    windows: Windows,
) -> list[Event]:
    """Each from the time searched at least as deeply as its own: the rest would pass for quiet."""

    @cache
    def background(*limits: tuple[str, float]) -> Background:
        segments = {
            name: [segment for segment, own in analysed[name] if own >= limit - SAME_THRESHOLD]
            for name, limit in limits
        }
        return Background(singles, segments, windows)

    def limits_at(time_ns: int) -> Iterator[tuple[str, float]]:
        for name, segments in analysed.items():
            if near := [
                limit
                for (start, end), limit in segments
                if start - _EDGE_NS <= time_ns < end + _EDGE_NS
            ]:
                yield name, round(max(near), 1)

    return [background(*limits_at(each.members[0].gps_ns)).rated(each) for each in coincidences]


def _read(path: Path) -> Iterator[tuple[str, list[Trigger], Analysed]]:
    """Each detector in a file, with its triggers and whatever is known of its livetime."""
    if path.is_dir() or (
        (not path.is_file() or path.stat().st_size) and first_bytes(path).startswith(SQLITE_MAGIC)
    ):
        with read_journal(path) as journal:
            analysed = {name: journal.analysed_by_threshold(name) for name in journal.channels()}
            stored = triggers_in(journal, path)
        for channel, searched in analysed.items():
            yield detector_of(channel), [t for t in stored if t.channel == channel], searched
        return
    by_detector = defaultdict(list)
    for trigger in read_json_lines(path):
        by_detector[detector_of(trigger.channel)].append(trigger)
    beside = segments_beside(path)
    segments = read_segments(beside) if len(by_detector) == 1 and beside.is_file() else []
    for detector, triggers in by_detector.items():
        yield detector, triggers, [(segment, 0) for segment in segments]
