"""Take over from the exports that a folder already holds of the same channel and time.

Tools such as hveto stack every file that they find, so no trigger may be in two of them. But an
earlier export may hold what the new one lacks: other time, or triggers that were pruned since.
"""

import logging
import math
from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import count
from operator import attrgetter
from pathlib import Path

from eigenburst.io.formats.segments import SegmentFile
from eigenburst.values import gps
from eigenburst.values.channels import UNKNOWN_DETECTOR, is_detector
from eigenburst.values.errors import InputError
from eigenburst.values.ranges import in_order, parts_during
from eigenburst.values.reports import ALWAYS, Trigger, TriggerSet
from eigenburst.values.searches import SPECTROGRAM
from eigenburst.values.segments import (
    EXCLUDED,
    Reason,
    Span,
    clip,
    contains,
    extend,
    intersect,
    merge,
    subtract,
)

from . import text
from .names import StandardName, detector_name, standard_name
from .reading import FULLEST_FIRST, read_trigger_file

_SAME_NS = 40_000_000
"""Two searches of the same data find one transient at times this close."""
_SAME_SPECTROGRAM_NS = gps.NS // 2
_NO_VERDICT = {
    Reason.MISSING,
    Reason.SETTLING,
    Reason.NO_NOISE_ESTIMATE,
    Reason.UNREADABLE,
    Reason.OVERLOAD,
    Reason.DOWNTIME,
    "pruned",
    EXCLUDED,
}
"""These reasons, unlike a veto, say nothing against an earlier search of the same time."""
_TIME = attrgetter("gps_ns")

log = logging.getLogger(__name__)


@dataclass
class Takeover:
    """What is to be in the folder, in place of the `old` files.

    Attributes
    ----------
    found
        The new export, with whatever the earlier ones add within its time.
    rest
        What they hold before and after it.
    suffixes
        The formats that they were in.
    unique
        Those of the old files that hold something which none of the new ones will.
    """

    found: TriggerSet
    rest: list[TriggerSet] = field(default_factory=list)
    suffixes: list[str] = field(default_factory=list)
    old: list[Path] = field(default_factory=list)
    unique: list[Path] = field(default_factory=list)

    def set_aside(self) -> None:
        """Under names that tools which look for triggers pass over."""
        for path in self.unique:
            names = (path.with_name(f"{path.name}.superseded{n or ''}") for n in count())
            aside = path.rename(next(name for name in names if not name.exists()))
            log.warning("%s: holds what the new files do not; kept it as %s", path, aside.name)


def plan_takeover(folder: Path, found: TriggerSet, has_triggers: bool) -> Takeover:
    """`has_triggers` is False if only segments are asked for."""
    exports = [_Export(files, found.channel) for files in _overlapping(folder, found)]
    if not exports:
        return Takeover(found)
    suffixes = [*dict.fromkeys(suffix for each in exports for suffix in each.formats)]
    earlier = TriggerSet(found.channel, [], [], {})
    for each in exports:
        # Segments that came with no triggers would pass for quiet time beside ours.
        if each.whole and (each.formats or not (has_triggers or suffixes)):
            earlier = _layered(each.whole, earlier)
    start_ns, end_ns = (second * gps.NS for second in found.extent_s)
    sides = earlier.within(0, start_ns), earlier.within(end_ns, gps.MAX_NS)
    rest = [side for side in sides if side.spans or side.triggers]
    found = _layered(found, earlier.within(start_ns, end_ns))
    sets = found, *rest
    snrs = {(each.search, each.gps_ns): each.snr for kept in sets for each in kept.triggers}
    return Takeover(
        found,
        rest,
        suffixes,
        [path for each in exports for path in each.files.values()],
        [path for each in exports if not each.is_in(snrs, sets) for path in each.files.values()],
    )


def _overlapping(folder: Path, found: TriggerSet) -> list[dict[str, Path]]:
    """The files of each export that overlaps ours, or overlaps one that does. Oldest first."""
    ours = StandardName.of(standard_name(found, ".h5"))
    channels = {ours.channel} if ours else set()
    if is_detector(found.channel):  # The first release took such a channel to be of no detector.
        channels.add(f"{UNKNOWN_DETECTOR}:{found.channel}")
    exports: defaultdict[tuple[int, int], dict[str, Path]] = defaultdict(dict)
    for path in folder.iterdir():
        name = StandardName.of(path.name)
        if name and name.channel in channels and path.is_file():
            exports[name.start_s, name.end_s][name.ending] = path
    # In half seconds, so that extents which only touch are not joined.
    halves = merge((2 * start, 2 * end - 1) for start, end in (*exports, found.extent_s))
    reach = [each for each in halves if each[0] <= 2 * found.extent_s[0] < each[1]]
    return sorted(
        (files for (start, _), files in exports.items() if contains(reach, 2 * start)),
        key=lambda files: max(path.stat().st_mtime_ns for path in files.values()),
    )


class _Export:
    """The files of one earlier export. `whole` is None if they cannot be carried over."""

    def __init__(self, files: dict[str, Path], channel: str) -> None:
        self.files = files
        self.formats = [suffix for suffix in FULLEST_FIRST if suffix in files]
        self._sets: list[TriggerSet] = []
        self.whole: TriggerSet | None = None
        try:
            self.whole = self._read(channel)
        except InputError as error:
            log.warning("%s", str(error).rpartition("; ")[0])

    def _read(self, channel: str) -> TriggerSet:
        # LIGO_LW puts a detector before a channel that has none.
        names = channel, f"{UNKNOWN_DETECTOR}:{channel}", f"{detector_name(channel)}:{channel}"
        for suffix in self.formats:
            for each in read_trigger_file(self.files[suffix]):
                if each.triggers and each.channel not in names:
                    raise InputError(f"{self.files[suffix]}: is of {each.channel}; move it")
                self._sets.append(each)
        fullest = self._sets[0] if self._sets else TriggerSet(channel, [], [])
        spans = fullest.spans
        if path := self.files.get("_ACCOUNT.txt"):
            spans = text.read_account(path)
            # A scan of part of its files also lists the rest, which its name does not claim.
            if name := StandardName.of(path.name):
                spans = clip(spans, name.start_s * gps.NS, name.end_s * gps.NS)
        searches, ranges = fullest.searches, fullest.ranges
        if path := self.files.get("_SEGMENTS.txt"):
            listed = SegmentFile(path)
            if "_ACCOUNT.txt" not in self.files:
                spans = [Span(*segment, Reason.ANALYSED) for segment in listed.segments()]
            searches, ranges = listed.searches() or searches, listed.ranges() or ranges
        ranges = in_order(ranges)
        return replace(fullest, channel=channel, spans=spans, searches=searches, ranges=ranges)

    def is_in(self, snrs: dict[tuple[str, int], float], sets: Sequence[TriggerSet]) -> bool:
        """Are all its triggers among those with these times and SNRs, and all its livetime?"""
        return (
            self.whole is not None
            and not any(
                subtract(
                    self.whole.analysed_by(name),
                    (segment for each in sets for segment in each.analysed_by(name)),
                )
                for name in self.whole.searches
            )
            and all(
                math.isclose(
                    trigger.snr, snrs.get((trigger.search, trigger.gps_ns), -1), rel_tol=1e-6
                )
                for each in self._sets
                for trigger in each.triggers
            )
        )


def _layered(new: TriggerSet, old: TriggerSet) -> TriggerSet:
    """The new account prevails, but for time that it has no verdict on and the old one has."""
    firm = [span for span in new.spans if span.reason not in _NO_VERDICT]
    searched = [span for span in old.spans if span.reason not in _NO_VERDICT]
    spans: list[Span] = []
    for layer in firm, searched, new.spans, old.spans:
        taken = [span.segment for span in spans]
        for reason in dict.fromkeys(span.reason for span in layer):
            own = (span.segment for span in layer if span.reason == reason)
            spans += [Span(*segment, reason) for segment in subtract(own, taken)]
    joined: list[Span] = []
    for span in sorted(spans, key=attrgetter("start_ns")):
        extend(joined, span)
    decided, ours = merge(span.segment for span in firm), sorted(new.triggers, key=_TIME)
    kept = [
        trigger
        for trigger in old.triggers
        if not (contains(decided, trigger.gps_ns) or _has_one_near(ours, trigger))
    ]
    theirs = subtract((span.segment for span in searched), decided)
    searches = {
        name: merge(
            subtract(new.searches.get(name, ()), theirs)
            + intersect(old.searches.get(name, ()), theirs)
        )
        for name in (*new.searches, *old.searches)
    }
    ranges = in_order(
        parts_during(new.ranges, subtract(ALWAYS, theirs)), parts_during(old.ranges, theirs)
    )
    triggers = sorted(ours + kept, key=_TIME)
    return replace(new, triggers=triggers, spans=joined, searches=searches, ranges=ranges)


def _has_one_near(triggers: Sequence[Trigger], other: Trigger) -> bool:
    """One of the same search."""
    reach = _SAME_SPECTROGRAM_NS if other.search == SPECTROGRAM else _SAME_NS
    low = bisect_left(triggers, other.gps_ns - reach, key=_TIME)
    high = bisect_right(triggers, other.gps_ns + reach, key=_TIME)
    return any(each.search == other.search for each in triggers[low:high])
