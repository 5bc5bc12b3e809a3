"""Coincidences among triggers on record: in journals, or in files that `scan` or `export` wrote."""

import logging
import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache
from itertools import chain
from pathlib import Path

from eigenburst.io.formats.segments import read_segments
from eigenburst.network.background import Background
from eigenburst.network.events import Coincidence, find_coincidences
from eigenburst.network.singles import Single
from eigenburst.network.sites import Windows
from eigenburst.values import gps
from eigenburst.values.errors import InputError
from eigenburst.values.far import SAME_THRESHOLD
from eigenburst.values.reports import Event, Trigger, TriggerSet
from eigenburst.values.segments import Segment, merge, total_ns

from .trigger_inputs import Analysed, read_input

log = logging.getLogger(__name__)

_EDGE_NS = gps.NS // 10
_ENOUGH = 20
"""If this many triggers are due, the faintest of them shows what the threshold was."""


@dataclass(frozen=True)
class _Records:
    """Each detector's triggers and livetime. `empty` counts the files that held no trigger."""

    singles: dict[str, list[Single]]
    analysed: dict[str, Analysed]
    empty: int

    def thresholds_at(self, time_ns: int) -> Iterator[tuple[str, float]]:
        for name, segments in self.analysed.items():
            if near := [
                limit
                for (start, end), limit in segments
                if start - _EDGE_NS <= time_ns < end + _EDGE_NS
            ]:
                yield name, round(max(near), 1)

    def as_deep_as(self, name: str, limit: float) -> list[Segment]:
        """The time searched at least this deeply: the rest would pass for quiet in the slides."""
        return [segment for segment, own in self.analysed[name] if own >= limit - SAME_THRESHOLD]


def recorded_events(
    paths: Iterable[Path | TriggerSet],
    segments: Iterable[tuple[str, Path]],
    windows: Windows,
    background: Sequence[Path | TriggerSet] = (),
) -> list[Event]:
    """Each input is a file or a folder, or triggers in memory with their account of time.

    `segments` gives a detector's livetime where its triggers come with none.

    The time slides are made of the `background` files, or else of the inputs themselves.
    """
    records = _load(paths, segments)
    if len(records.singles) + records.empty < 2:
        raise InputError(
            f"the inputs hold only {', '.join(records.singles) or 'one detector'}; "
            "give two or more detectors"
        )
    coincidences = find_coincidences(chain(*records.singles.values()), windows)
    if background:
        events = _rated_by_other_data(coincidences, records, _load(background, ()), windows)
    else:
        events = _rated(coincidences, records, windows)
    if unknown := sum(event.far_hz is None for event in events):
        log.warning(
            "no livetime is given for %d event(s), so their rate is unknown; "
            "use journals, files from `scan -o`, or --segments",
            unknown,
        )
    log.info("%d event(s)", len(events))
    return [replace(event, seq=seq) for seq, event in enumerate(events, 1)]


def _load(paths: Iterable[Path | TriggerSet], segments: Iterable[tuple[str, Path]]) -> _Records:
    triggers: defaultdict[str, dict[str, Trigger]] = defaultdict(dict)
    analysed: defaultdict[str, Analysed] = defaultdict(list)
    files = [list(read_input(path)) for path in paths]
    loosest: defaultdict[str, float] = defaultdict(float)
    for detector, found, _ in chain(*files):
        # A trigger that is given twice counts once, in the form that ranks best.
        known = triggers[detector]
        known.update((each.id, each) for each in found if each.evidence or each.id not in known)
        loosest[detector] = max(loosest[detector], _loosest_hz(found))
    for detector, found, searched in chain(*files):
        # A file from `scan` does not state its threshold, but its triggers betray a stricter one.
        own_hz, livetime_s = _loosest_hz(found), total_ns(merge(s for s, _ in searched)) / gps.NS
        if _is_stricter(own_hz, loosest[detector], livetime_s):
            most = math.log10(max(own_hz, 1e-300))
            searched = [(segment, limit or most) for segment, limit in searched]
        analysed[detector] += searched
    own = {name for name, searched in analysed.items() if searched}
    lacking = {name for name, _, searched in chain(*files) if not searched}
    for detector, path in segments:
        if detector not in triggers:
            log.warning(
                "--segments %s=%s: is not used, as no input is of %s", detector, path, detector
            )
        elif detector in own - lacking:
            log.warning(
                "--segments %s=%s: is added to the livetime that the triggers came with",
                *(detector, path),
            )
        analysed[detector] += [(segment, 0) for segment in read_segments(path)]
    singles = {name: [*map(Single.of, by_id.values())] for name, by_id in triggers.items()}
    return _Records(singles, analysed, files.count([]))


def _loosest_hz(triggers: Iterable[Trigger]) -> float:
    return max((10 ** (1 - Single.of(trigger).loudness) for trigger in triggers), default=0)


def _is_stricter(own_hz: float, other_hz: float, livetime_s: float) -> bool:
    """Do triggers whose greatest FAR is `own_hz` lack the many that `other_hz` would give?"""
    return own_hz < other_hz / 2 and other_hz * livetime_s > _ENOUGH


def _rated(coincidences: list[Coincidence], records: _Records, windows: Windows) -> list[Event]:
    @cache
    def background(*limits: tuple[str, float]) -> Background:
        segments = {name: records.as_deep_as(name, limit) for name, limit in limits}
        return Background(records.singles, segments, windows, coincidences)

    return [
        background(*records.thresholds_at(each.members[0].gps_ns)).rated(each)
        for each in coincidences
    ]


def _rated_by_other_data(
    coincidences: list[Coincidence], records: _Records, other: _Records, windows: Windows
) -> list[Event]:
    segments = {}
    for name, singles in records.singles.items():
        if not other.analysed.get(name):
            raise InputError(
                f"--background: has no triggers with livetime of {name}; "
                "give a journal, or a file from `scan -o`, for each detector"
            )
        loosest = max((1 - single.loudness for single in singles), default=-math.inf)
        segments[name] = other.as_deep_as(name, min(loosest, 0))
        _check_alike(name, singles, other.singles[name], total_ns(merge(segments[name])) / gps.NS)
    background = Background(other.singles, segments, windows)
    if coincidences and not background.livetime_s:
        raise InputError("--background: its detectors share no livetime; give data of one time")
    return [background.rated(each) for each in coincidences]


def _check_alike(name: str, singles: list[Single], others: list[Single], livetime_s: float) -> None:
    """Refuse a background that would make the events look rarer than they are."""
    if not singles:
        return
    far_hz, other_hz = (_loosest_hz(s.trigger for s in each) for each in (singles, others))
    if not livetime_s or _is_stricter(other_hz, far_hz, livetime_s):
        raise InputError(
            f"--background: {name} was searched at a stricter threshold than in the inputs, "
            "so its noise would look too quiet; search both at the same --far"
        )
    if others and {each.catalogue for each in singles} - {each.catalogue for each in others}:
        raise InputError(
            f"--background: its triggers of {name} are of another catalogue or an earlier release, "
            "so their ranks do not compare; search both with the same kernel"
        )
