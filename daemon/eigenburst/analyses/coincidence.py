"""Coincidences among triggers on record: in journals, or in files that `scan` or `export` wrote."""

import logging
import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import chain
from pathlib import Path

from eigenburst.io.formats.segments import SegmentFile
from eigenburst.network.background import Background
from eigenburst.network.events import Coincidence, find_coincidences
from eigenburst.network.joining import UNSETTLED_NS, joined, together, with_trials
from eigenburst.network.singles import Single
from eigenburst.network.sites import Windows
from eigenburst.values import gps
from eigenburst.values.errors import InputError
from eigenburst.values.far import SAME_THRESHOLD
from eigenburst.values.reports import Event, Trigger, TriggerSet
from eigenburst.values.searches import SEARCHES, SPECTROGRAM
from eigenburst.values.segments import Segment, intersect, merge, total_ns

from .trigger_inputs import Analysed, Record, read_input

log = logging.getLogger(__name__)

_EDGE_NS = gps.NS // 10
_ENOUGH = 20
"""If this many triggers are due, the faintest of them shows what the threshold was."""


@dataclass(frozen=True)
class _Records:
    """One search's triggers and livetime in each detector. `shared` if another ran beside it."""

    windows: Windows
    singles: dict[str, list[Single]]
    analysed: dict[str, Analysed]
    shared: bool
    _backgrounds: dict[tuple[tuple[str, float], ...], Background] = field(default_factory=dict)

    @cached_property
    def coincidences(self) -> list[Coincidence]:
        return find_coincidences(chain(*self.singles.values()), self.windows)

    def thresholds_at(self, time_ns: int, edge_ns: int) -> dict[str, float]:
        """Of the detectors that analysed that time, or else some within `edge_ns` of it."""
        found = {}
        for name, segments in self.analysed.items():
            for edge in sorted({_EDGE_NS, edge_ns}):
                if near := [
                    limit
                    for (start, end), limit in segments
                    if start - edge <= time_ns < end + edge
                ]:
                    found[name] = round(max(near), 1)
                    break
        return found

    def may_have_been_on(self, time_ns: int) -> bool:
        """In two detectors. One with no livetime on record could have been on at any time."""
        unknown = sum(not self.analysed.get(name) for name in self.singles)
        return unknown + len(self.thresholds_at(time_ns, UNSETTLED_NS)) >= 2

    def background_at(self, time_ns: int, edge_ns: int) -> Background:
        limits = tuple(self.thresholds_at(time_ns, edge_ns).items())
        if limits not in self._backgrounds:
            segments = {name: self.as_deep_as(name, limit) for name, limit in limits}
            made = Background(self.singles, segments, self.windows, self.coincidences)
            self._backgrounds[limits] = made
        return self._backgrounds[limits]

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
    files = [list(read_input(path)) for path in paths]
    detectors = dict.fromkeys(record.detector for record in chain(*files))
    if len(detectors) + files.count([]) < 2:
        raise InputError(
            f"the inputs hold only {', '.join(detectors) or 'one detector'}; "
            "give two or more detectors"
        )
    searches = _load([*chain(*files)], segments, windows)
    others = {}
    if background:
        loaded = _load([record for path in background for record in read_input(path)], (), windows)
        others = {name: _other_background(searches[name], loaded[name]) for name in SEARCHES}
    parts = [
        _rated(each, searches, others) for own in searches.values() for each in own.coincidences
    ]
    events = [joined(parts[place] for place in group) for group in together(parts)]
    events.sort(key=lambda event: event.gps_ns)
    if unknown := sum(event.far_hz is None for event in events):
        log.warning(
            "no livetime is given for %d event(s), so their rate is unknown; "
            "use journals, files from `scan -o`, or --segments",
            unknown,
        )
    log.info("%d event(s)", len(events))
    return [replace(event, seq=seq) for seq, event in enumerate(events, 1)]


def _load(
    records: list[Record], segments: Iterable[tuple[str, Path]], windows: Windows
) -> dict[str, _Records]:
    searches = {
        name: _of_search([each for each in records if each.search == name], windows.of(name))
        for name in SEARCHES
    }
    for detector, path in segments:
        file = SegmentFile(path)
        listed, stated = file.segments(), file.searches()
        for name in _searches_for(detector, path, records):
            own = intersect(listed, stated.get(name, ())) if stated else listed
            searches[name].analysed[detector] += [(segment, 0) for segment in own]
    return searches


def _searches_for(detector: str, path: Path, records: list[Record]) -> list[str]:
    """Those whose livetime a list of segments is: the ones that all its inputs show to have run."""
    own = [each for each in records if each.detector == detector]
    lacking = [each for each in own if not each.analysed]
    if not own:
        log.warning("--segments %s=%s: is not used, as no input is of %s", detector, path, detector)
    elif not lacking:
        log.warning(
            "--segments %s=%s: is added to the livetime that the triggers came with", detector, path
        )
    shown = [each.searches for each in lacking or own]
    common = [name for name in SEARCHES if shown and all(name in each for each in shown)]
    for name in sorted({each.search for each in lacking or own} - {*common}):
        log.warning(
            "--segments %s=%s: is not used for the %s search, which not every input shows",
            *(detector, path, name),
        )
    return common


def _of_search(records: list[Record], windows: Windows) -> _Records:
    return _Records(windows, *by_detector(records), any(len(each.searches) > 1 for each in records))


def by_detector(records: list[Record]) -> tuple[dict[str, list[Single]], dict[str, Analysed]]:
    """The triggers and the livetime in the records of one search."""
    triggers: defaultdict[str, dict[str, Trigger]] = defaultdict(dict)
    analysed: defaultdict[str, Analysed] = defaultdict(list)
    loosest: defaultdict[str, float] = defaultdict(float)
    for _, detector, found, _, _ in records:
        # A trigger that is given twice counts once, in the form that ranks best.
        known = triggers[detector]
        known.update((each.id, each) for each in found if each.evidence or each.id not in known)
        loosest[detector] = max(loosest[detector], _loosest_hz(found))
    for _, detector, found, searched, searches in records:
        # A file from `scan` does not state its threshold, but its triggers betray a stricter one.
        own_hz, livetime_s = _loosest_hz(found), total_ns(merge(s for s, _ in searched)) / gps.NS
        if _is_stricter(own_hz, loosest[detector], livetime_s, len(searches) > 1):
            most = math.log10(max(own_hz, 1e-300))
            searched = [(segment, limit or most) for segment, limit in searched]
        analysed[detector] += searched
    singles = {name: [*map(Single.of, by_id.values())] for name, by_id in triggers.items()}
    return singles, analysed


def _loosest_hz(triggers: Iterable[Trigger]) -> float:
    return max((10 ** (1 - Single.of(trigger).loudness) for trigger in triggers), default=0)


def _is_stricter(own_hz: float, other_hz: float, livetime_s: float, shared: bool) -> bool:
    """Do triggers whose greatest FAR is `own_hz` lack the many that `other_hz` would give?

    A search that `shared` its rate with another has just half of it, which must not go unseen.
    """
    lacking = 1 / 4 if shared else 1 / 2
    return own_hz < other_hz * (1 - lacking) and 2 * lacking * other_hz * livetime_s > _ENOUGH


def _rated(
    coincidence: Coincidence, searches: dict[str, _Records], others: dict[str, Background]
) -> Event:
    """By the backgrounds of other data, if there are any."""
    time_ns = coincidence.members[0].gps_ns
    on = [name for name, records in searches.items() if records.may_have_been_on(time_ns)]
    edge_ns = UNSETTLED_NS if SPECTROGRAM in on else _EDGE_NS

    def background(search: str) -> Background:
        return others.get(search) or searches[search].background_at(time_ns, edge_ns)

    return with_trials(
        background(coincidence.search).rated(coincidence),
        (background(name).accidents_hz for name in on if name != coincidence.search),
    )


def _other_background(records: _Records, other: _Records) -> Background:
    segments, search = {}, records.windows.search
    # A search that only one detector ran gives no events, and so needs no background.
    for name, singles in records.singles.items() if len(records.singles) > 1 else ():
        if not other.analysed.get(name):
            raise InputError(
                f"--background: has no triggers with livetime of {name} from the {search} search; "
                "give a journal, or a file from `scan -o`, for each detector"
            )
        loosest = max((1 - single.loudness for single in singles), default=-math.inf)
        segments[name] = other.as_deep_as(name, min(loosest, 0))
        livetime_s = total_ns(merge(segments[name])) / gps.NS
        _check_alike(name, singles, other.singles[name], livetime_s, other.shared)
    background = Background(other.singles, segments, records.windows)
    if records.coincidences and not background.livetime_s:
        raise InputError("--background: its detectors share no livetime; give data of one time")
    return background


def _check_alike(
    name: str, singles: list[Single], others: list[Single], livetime_s: float, shared: bool
) -> None:
    """Refuse a background that would make the events look rarer than they are."""
    if not singles:
        return
    far_hz, other_hz = (_loosest_hz(s.trigger for s in each) for each in (singles, others))
    if not livetime_s or _is_stricter(other_hz, far_hz, livetime_s, shared):
        raise InputError(
            f"--background: {name} was searched at a stricter threshold than in the inputs, "
            "so its noise would look too quiet; search both at the same --far"
        )
    if others and {each.catalogue for each in singles} - {each.catalogue for each in others}:
        raise InputError(
            f"--background: its triggers of {name} are of another catalogue or an earlier release, "
            "so their ranks do not compare; search both with the same kernel"
        )
