"""What is tried in a window about a known time, and what the same gives in like background.

A *trial* is one search in one detector, or in the coincidences of one set of detectors.
docs/followup.md has the method.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import reduce
from itertools import chain, combinations, pairwise

import numpy as np

from eigenburst.values.searches import SPECTROGRAM
from eigenburst.values.segments import Segment, contains, intersect, merge, total_ns
from eigenburst_kernels.arrays import Floats

from .events import Coincidence, find_coincidences
from .singles import Columns, Single
from .sites import Windows
from .slides import most_slides, slide

_BUDGET, _SPECTROGRAM_BUDGET = 2500, 20_000
_HEADROOM = 1
"""More slides of a pair of tiers could reach this far above the highest rank that it gave."""
_LOG_ODDS_AT_10_HZ = 3
"""Gaussian noise gives a bounce's log odds about this much above 2.3 times its loudness."""
_FLAGGED_CREDIT = 3
_ALIKE = 4
"""Backgrounds are alike if their lengths are within this factor."""
_Scored = list[tuple[float, Single | Coincidence]]


@dataclass(frozen=True)
class Observation:
    """One search in one detector: its on-source and off-source time, and the triggers of each.

    The on-source time is in the window, and the off-source time is the background that is like it.
    """

    on: list[Segment]
    off: list[Segment]
    inside: list[Single]
    outside: list[Single]

    @property
    def singles(self) -> list[Single]:
        return self.outside + self.inside


@dataclass(frozen=True, eq=False)
class Trial:
    """The candidates in the window with their scores, and the accidents of the background.

    Attributes
    ----------
    on, background_ns
        The part of the window that is tried, and the time in the background with all its slides.
    scores, weights
        Of each accident. A weight is how many such are due in one window.
    """

    on: list[Segment]
    background_ns: int
    candidates: _Scored
    scores: Floats
    weights: Floats

    @property
    def floor(self) -> float:
        """The weight of one accident. It makes the chance 1 in n + 1, with n like windows."""
        return _weight(self.on, self.background_ns)


def trials_of(observations: Mapping[str, Observation], windows: Windows) -> list[Trial]:
    """Those of one search. Trials of a kind count as one if their backgrounds are alike."""
    observations = {name: each for name, each in sorted(observations.items()) if each.on}
    shifts = windows.sight.log_volumes([*observations]) if windows.sight else {}
    columns = {name: Columns(name, each.singles) for name, each in observations.items()}
    alone = [
        _alone(each, columns[name], shifts.get(name, 0)) for name, each in observations.items()
    ]
    together = [
        _together(
            {name: observations[name] for name in names},
            {n: columns[n] for n in names},
            on,
            windows,
        )
        for names, on in _networks(observations).items()
    ]
    return [*_pooled(together), *_pooled(alone)]


def credits(detector: str, singles: Sequence[Single]) -> Floats:
    """Each trigger's loudness, as far as its odds against a glitch bear it out."""
    return _credits(Columns(detector, singles), singles)


def _credits(columns: Columns, singles: Sequence[Single]) -> Floats:
    flagged = np.array(
        [each.search != SPECTROGRAM and "glitch" in each.trigger.flags for each in singles], bool
    )
    plain = np.where(flagged, np.minimum(columns.credit, _FLAGGED_CREDIT), columns.credit)
    weighed = (columns.log_odds - _LOG_ODDS_AT_10_HZ) / math.log(10)
    return np.where(columns.catalogue == 0, plain, weighed)


def _weight(on: list[Segment], background_ns: int) -> float:
    return math.log1p(total_ns(on) / background_ns) if background_ns > 0 else math.inf


def _alone(observation: Observation, columns: Columns, log_volume: float) -> Trial:
    scores = _credits(columns, observation.singles) + log_volume / math.log(10)
    outside, inside = np.split(scores, [len(observation.outside)])
    background_ns = total_ns(observation.off)
    weights = np.full(len(outside), _weight(observation.on, background_ns))
    candidates: _Scored = [*zip(inside.tolist(), observation.inside, strict=True)]
    return Trial(observation.on, background_ns, candidates, outside, weights)


def _networks(observations: Mapping[str, Observation]) -> dict[tuple[str, ...], list[Segment]]:
    """Each set of two or more detectors that were on together, and when.

    A further detector is left out if it would cost the others most of their background.
    """

    def shared_ns(names: Sequence[str]) -> int:
        return total_ns(_shared([observations[name].off for name in names]))

    edges = sorted({edge for each in observations.values() for part in each.on for edge in part})
    networks = defaultdict[tuple[str, ...], list[Segment]](list)
    for start, end in pairwise(edges):
        names = tuple(name for name, each in observations.items() if contains(each.on, start))
        while len(names) > 2:
            fewer = max(combinations(names, len(names) - 1), key=shared_ns)
            if shared_ns(names) * _ALIKE > shared_ns(fewer):
                break
            names = fewer
        if len(names) > 1:
            networks[names].append(Segment(start, end))
    return {names: merge(parts) for names, parts in networks.items()}


def _together(
    observations: Mapping[str, Observation],
    columns: Mapping[str, Columns],
    on: list[Segment],
    windows: Windows,
) -> Trial:
    """The window's own triggers are slid against the background too, which can only add to it.

    Otherwise a loud trigger with a chance partner would pass for rare, whenever a short background
    happened to hold none as loud.
    """
    off = _shared([each.off for each in observations.values()])
    singles = [single for each in observations.values() for single in each.inside]
    candidates: _Scored = [
        (each.rank, each)
        for each in find_coincidences(singles, windows)
        if any(contains(on, member.gps_ns) for member in each.members)
    ]
    if (slides := most_slides(off, windows)) < 1:
        return Trial(on, 0, candidates, np.zeros(0), np.zeros(0))
    ring = merge([*off, *on])
    firsts_inside = np.array([len(each.outside) for each in observations.values()])
    budget = _SPECTROGRAM_BUDGET if windows.search == SPECTROGRAM else _BUDGET
    # In each slide, the window is met by itself for part of the time, and that is left out.
    share = total_ns(on) / total_ns(ring)
    scores, weights = [], []
    for pair in combinations(columns, 2):
        for made in slide(pair, columns, dict.fromkeys(columns, ring), windows, budget):
            ranks = made.ranks[np.sum(made.rows >= firsts_inside, axis=1) < 2]
            if made.count < slides and len(ranks):
                ranks = np.append(ranks, ranks.max() + _HEADROOM)
            scores.append(ranks)
            weights.append(np.full(len(ranks), share / (1 - share**2) / made.count))
    background_ns = slides * total_ns(off)
    return Trial(on, background_ns, candidates, np.concatenate(scores), np.concatenate(weights))


def _pooled(trials: list[Trial]) -> Iterator[Trial]:
    """So a detector with little background takes nothing from what the others can show."""
    left = sorted(trials, key=lambda trial: -trial.background_ns)
    while left:
        alike = [each for each in left if each.background_ns * _ALIKE >= left[0].background_ns]
        left = left[len(alike) :]
        yield replace(
            alike[-1],
            on=merge(chain(*(each.on for each in alike))),
            candidates=[*chain(*(each.candidates for each in alike))],
            scores=np.concatenate([each.scores for each in alike]),
            weights=np.concatenate([each.weights for each in alike]),
        )


def _shared(lists: list[list[Segment]]) -> list[Segment]:
    return reduce(intersect, lists)
