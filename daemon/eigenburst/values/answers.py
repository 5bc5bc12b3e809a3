"""The answer to an alert: were we searching, what did we see, and how sure are we?"""

from collections.abc import Mapping
from dataclasses import dataclass, field

from .alerts import Alert
from .reports import Event, Trigger
from .segments import Segment

SIGNIFICANT = 0.01
"""A candidate stands out if its p-value is under this."""
BEYOND_RECORD, UNRECORDED = "beyond_record", "unrecorded"
"""Reasons for time that lies outside all the inputs, and for time of which they say nothing."""


@dataclass(frozen=True)
class SearchCoverage:
    """The share of the window that one search analysed, and its range if that is on record."""

    analysed: float
    range_kpc: float | None = None


@dataclass(frozen=True, kw_only=True)
class Coverage:
    """One detector's window. `not_analysed_s` gives the rest of it by reason."""

    channel: str
    analysed: float
    not_analysed_s: Mapping[str, float]
    searches: Mapping[str, SearchCoverage]

    @property
    def range_kpc(self) -> float | None:
        """That of the bounce search, or of the other if that alone analysed the window."""
        return next((own.range_kpc for own in self.searches.values() if own.analysed), None)


@dataclass(frozen=True, kw_only=True)
class Exclusion:
    """Within this distance, one search's class of signal would be found nine times in ten."""

    search: str
    distance_kpc: float
    assumptions: str


@dataclass(frozen=True, kw_only=True)
class Background:
    """For rising `scores`, the share of like windows of background whose best was at least that.

    `score` is that of the window itself, if it held a candidate. `label` says what a score is.
    """

    label: str
    scores: tuple[float, ...]
    shares: tuple[float, ...]
    windows: float
    score: float | None = None


@dataclass(frozen=True, kw_only=True)
class Answer:
    """`p_value` is 1 with no candidate, and None if nothing was analysed.

    `other_loud` are the loud candidates that are no part of `loudest`, the loudest first.
    """

    alert: Alert
    window: Segment
    detectors: Mapping[str, Coverage] = field(default_factory=dict)
    loudest: Trigger | Event | None = None
    other_loud: tuple[Trigger | Event, ...] = ()
    p_value: float | None = None
    p_is_bound: bool = False
    background: Background | None = None
    exclusions: tuple[Exclusion, ...] = ()
    notices: tuple[str, ...] = ()
