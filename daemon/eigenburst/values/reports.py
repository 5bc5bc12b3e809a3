"""What the services publish: triggers, network events and statuses.

docs/formats.md explains each field. Another program may leave out any field that has a default.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from math import nan

from eigenburst_kernels.arrays import Floats

from . import gps
from .channels import NETWORK
from .evidence import Evidence
from .ranges import Range, clip_ranges, parts_during
from .searches import BOUNCE
from .segments import EXCLUDED, Segment, Span, analysed, clip, intersect

ALWAYS = (Segment(0, gps.MAX_NS),)
MAX_SNR = 1e150
"""The square of a greater one could overflow."""


@dataclass(frozen=True)
class Snippet:
    """Whitened strain about a trigger, in standard deviations of the noise."""

    start_ns: int
    rate: int
    samples: Floats


@dataclass(frozen=True, kw_only=True, slots=True)
class Candidate:
    """What a trigger and an event have in common. `seq` is 0 until one is given its number."""

    id: str = ""
    seq: int = 0
    channel: str
    gps_ns: int
    statistic: float
    snr: float
    flags: tuple[str, ...] = ()
    unknown: Mapping[str, object] = field(default_factory=dict, repr=False)
    """Keys of its message that this release cannot read. They are passed on unchanged."""
    omitted: frozenset[str] = field(default=frozenset(), repr=False)
    """Keys that its message lacked. They are not made up when it is passed on."""

    def __post_init__(self) -> None:
        if not self.id:
            object.__setattr__(self, "id", f"{self.channel}@{self.gps_ns}")


@dataclass(frozen=True, kw_only=True, slots=True)
class Trigger(Candidate):
    """A transient in one detector. `track` is pairs of seconds after the bounce and Hz."""

    search: str = BOUNCE
    threshold: float = nan
    amplitudes: tuple[float, ...] = ()
    far_hz: float = nan
    log10_far_hz: float = nan
    start_ns: int = 0
    end_ns: int = 0
    frequency_hz: float = nan
    consistency: float = nan
    kernel: str = ""
    measured_far_hz: float | None = None
    measured_far_is_bound: bool = False
    live_time_s: float = 0.0
    log_odds: float = nan
    evidence: Evidence | None = None
    track: tuple[tuple[float, float], ...] = ()
    snippet: Snippet | None = field(default=None, compare=False, repr=False)


@dataclass(frozen=True, kw_only=True)
class Event(Candidate):
    """Triggers that coincide in two or more detectors. Its rate is None if no livetime is known.

    Its triggers are all of one search. `companions` are the other coincidences of that moment.
    """

    channel: str = NETWORK
    detectors: tuple[str, ...] = ()
    triggers: tuple[Trigger, ...] = ()
    far_hz: float | None = None
    far_is_bound: bool | None = None
    live_time_s: float | None = None
    slides: int | None = None
    rank: float = nan
    coherent: bool = False
    far_triggers: float | None = None
    supersedes: tuple[str, ...] = ()
    search: str = BOUNCE
    companions: tuple["Event", ...] = ()
    skymap: str | None = None


def triggers_of(candidate: Trigger | Event | None) -> list[Trigger]:
    """An event's own, and then those of its companions."""
    if isinstance(candidate, Event):
        return [each for part in (candidate, *candidate.companions) for each in part.triggers]
    return [candidate] if candidate else []


@dataclass(frozen=True, kw_only=True)
class Status:
    """What every service says of itself each second."""

    channel: str = ""
    ready: bool = False
    seq: int | None = None
    journal: str | None = None
    journal_ok: bool = True
    end: bool = False


@dataclass(frozen=True, kw_only=True)
class SearchState:
    """One of a daemon's searches. It has been on, without a break, from `since_ns`."""

    name: str
    since_ns: int = 0
    complete_ns: int | None = None
    far_hz: float | None = None
    threshold: float | None = None
    range_kpc: float | None = None


@dataclass(frozen=True, kw_only=True)
class SearchStatus(Status):
    """With no `searches`, it is from a release that had only the bounce search."""

    state: str = ""
    gps_ns: int | None = None
    complete_ns: int | None = None
    live: tuple[Segment, ...] = ()
    far_hz: float | None = None
    threshold: float | None = None
    variance: float | None = None
    band_hz: tuple[float, ...] | None = None
    http_port: int | None = None
    searches: tuple[SearchState, ...] = ()


@dataclass(frozen=True, kw_only=True)
class NetworkStatus(Status):
    channel: str = NETWORK
    detectors: tuple[str, ...] = ()


@dataclass(frozen=True)
class TriggerSet:
    """One channel's triggers, and the account of the time in which they were found.

    `searches` says when each search was switched on, and `ranges` how far it could see, for
    whatever time that is on record.
    """

    channel: str
    triggers: list[Trigger]
    spans: list[Span]
    searches: Mapping[str, Sequence[Segment]] = field(default_factory=lambda: {BOUNCE: ALWAYS})
    ranges: Sequence[Range] = field(default_factory=list)

    def ranges_of(self, search: str, window: Segment) -> list[Range]:
        """For the parts of the window that the search analysed."""
        own = clip_ranges((each for each in self.ranges if each.search == search), *window)
        return [*parts_during(own, intersect(self.analysed_by(search), [window]))]

    def analysed_by(self, search: str) -> list[Segment]:
        return intersect(self.analysed, self.searches.get(search, ()))

    @property
    def analysed(self) -> list[Segment]:
        return analysed(self.spans)

    @property
    def extent_s(self) -> tuple[int, int]:
        """Whole GPS seconds that enclose everything but the time that a scan was not asked for.

        So the files of two parts of one archive get two names.
        """
        chosen = [span for span in self.spans if span.reason != EXCLUDED] or self.spans
        times = [time for span in chosen for time in span.segment]
        times += [trigger.gps_ns + side for trigger in self.triggers for side in (0, 1)]
        return min(times, default=0) // gps.NS, -(-max(times, default=0) // gps.NS)

    def within(self, start_ns: int, end_ns: int) -> "TriggerSet":
        triggers = [trigger for trigger in self.triggers if start_ns <= trigger.gps_ns < end_ns]
        spans, ranges = (
            clip(self.spans, start_ns, end_ns),
            clip_ranges(self.ranges, start_ns, end_ns),
        )
        return replace(self, triggers=triggers, spans=spans, ranges=ranges)
