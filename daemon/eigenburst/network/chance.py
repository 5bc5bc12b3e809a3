"""The best candidate of a window, and the chance that any trial gives one as good in background.

The trials' scores do not compare. So each candidate is judged by the number of accidents as good
that are *due* in one window in its own trial, counting itself as one.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from eigenburst.values import gps
from eigenburst.values.answers import SIGNIFICANT, Background
from eigenburst.values.reports import Event, Trigger, triggers_of
from eigenburst.values.segments import total_ns
from eigenburst_kernels.arrays import Floats

from .events import Coincidence
from .joining import NO_ACCIDENT_HZ, led_by, together
from .singles import LOUD, Single
from .trials import Trial

_SAME_NS = gps.NS // 2
"""Triggers of two searches that lie this close in one detector are taken to be of one thing."""
_POINTS = 200
_LABEL = "−log₁₀ of the number as good that are due by chance in its own trial"


@dataclass(frozen=True)
class Verdict:
    """`other_loud` are the loud candidates that are no part of the best, the loudest first."""

    best: Trigger | Event | None
    p_value: float
    is_bound: bool
    background: Background | None
    other_loud: tuple[Trigger | Event, ...] = ()


@dataclass(frozen=True, eq=False)
class _Scale:
    trial: Trial

    @cached_property
    def _falling(self) -> tuple[Floats, Floats]:
        order = np.argsort(-self.trial.scores)
        due = np.cumsum([self.trial.floor, *self.trial.weights[order]])
        return -self.trial.scores[order], due

    @property
    def steps(self) -> Floats:
        """All the numbers due that a candidate could get, rising."""
        return self._falling[1]

    def due(self, score: float) -> float:
        return float(self.steps[np.searchsorted(self._falling[0], -score, side="right")])

    def due_within(self, most: Floats) -> Floats:
        """Of accidents that would get at most these numbers. None can get less than the floor."""
        return np.append(0, self.steps)[np.searchsorted(self.steps, most, side="right")]


@dataclass(frozen=True)
class _Judged:
    candidate: Single | Coincidence
    score: float
    due: float
    scale: _Scale

    @property
    def is_bound(self) -> bool:
        return self.due == self.scale.trial.floor

    @property
    def is_loud(self) -> bool:
        """A coincidence is loud if two of its triggers are."""
        if isinstance(self.candidate, Single):
            return max(self.score, self.candidate.loudness) >= LOUD
        return self.candidate.members[1].loudness >= LOUD

    @property
    def rate_hz(self) -> float:
        return self.due * gps.NS / total_ns(self.scale.trial.on)


def judge(trials: Sequence[Trial]) -> Verdict:
    scales = [_Scale(trial) for trial in trials]
    judged = [
        _Judged(candidate, score, scale.due(score), scale)
        for scale in scales
        for score, candidate in scale.trial.candidates
    ]
    if not judged:
        return Verdict(None, 1.0, False, _background(scales, None))
    best = min(judged, key=lambda each: (each.due, isinstance(each.candidate, Single), -each.score))
    # A short background cannot show how rare it is, but mere noise must not be named before it.
    if (clear := _clear_single(judged, best)) and _chance(scales, best.due) >= SIGNIFICANT:
        best = _best_with(clear, judged)
    named, chance = _named(best, judged), _chance(scales, best.due)
    return Verdict(
        named, chance, best.is_bound, _background(scales, best), _other_loud(named, judged)
    )


def _named(best: _Judged, judged: list[_Judged]) -> Trigger | Event:
    """A coincidence is joined by the other search's of that moment, if that is no mere accident.

    Where the background is too short to tell which is rarer, the louder leads. Their SNRs do not
    compare, since the spectrogram search gives a bounce a higher one than the bounce search does.
    """
    if isinstance(best.candidate, Single):
        return best.candidate.trigger
    parts = [(best.candidate.event(), best)] + [
        (each.candidate.event(), each)
        for each in sorted(judged, key=lambda each: (each.due, -each.score))
        if isinstance(each.candidate, Coincidence)
        and each.candidate.search != best.candidate.search
        and (each.is_bound or each.is_loud or each.rate_hz < NO_ACCIDENT_HZ)
    ]
    parts = [parts[at] for at in together([event for event, _ in parts])[0]]
    rarest = (event for event, each in parts if each is best or each.is_bound)
    lead = max(rarest, key=lambda event: event.statistic)
    return led_by(lead, [(event, each.rate_hz) for event, each in parts if event is not lead])


def _other_loud(best: Trigger | Event, judged: list[_Judged]) -> tuple[Trigger | Event, ...]:
    """They lost, most often for their likeness to a glitch, but one of them may be the signal."""
    told, others = [*map(Single.of, triggers_of(best))], []
    loud = [each.candidate for each in judged if each.is_loud]
    for each in sorted(loud, key=lambda each: -sum(m.loudness for m in _members(each))):
        if not any(_is_same(member, known) for member in _members(each) for known in told):
            told += _members(each)
            others.append(each.trigger if isinstance(each, Single) else each.event())
    return tuple(others)


def _is_same(single: Single, told: Single) -> bool:
    """Or the other search's fainter sighting of it."""
    reach_ns = _SAME_NS if single.search != told.search and single.loudness < told.loudness else 0
    return single.detector == told.detector and abs(single.gps_ns - told.gps_ns) <= reach_ns


def _members(candidate: Single | Coincidence) -> tuple[Single, ...]:
    return (candidate,) if isinstance(candidate, Single) else candidate.members


def _clear_single(judged: list[_Judged], best: _Judged) -> _Judged | None:
    """The loudest trigger that is far above both Gaussian noise and its background."""
    clear = [
        each
        for each in judged
        if isinstance(each.candidate, Single) and each.is_bound and each.score >= LOUD
    ]
    if any(each.candidate in _members(best.candidate) for each in clear):
        return None
    return max(clear, key=lambda each: each.score, default=None)


def _best_with(single: _Judged, judged: list[_Judged]) -> _Judged:
    holding = [each for each in judged if single.candidate in _members(each.candidate)]
    return min(holding, key=lambda each: (each.due, isinstance(each.candidate, Single)))


def _chances(scales: list[_Scale], due: Floats) -> Floats:
    return -np.expm1(-np.sum([scale.due_within(due) for scale in scales], axis=0))


def _chance(scales: list[_Scale], due: float) -> float:
    return float(_chances(scales, np.array([due]))[0])


def _background(scales: list[_Scale], best: _Judged | None) -> Background | None:
    if not (measured := [scale for scale in scales if math.isfinite(scale.trial.floor)]):
        return None
    least = min(scale.trial.floor for scale in measured)
    most = min(max(scale.steps[-1] for scale in measured), 10)
    own = best if best and math.isfinite(best.due) else None
    due = np.unique([*np.geomspace(least, max(most, least), _POINTS), *([own.due] if own else [])])
    due = due[due >= least][::-1]
    trials = [own.scale.trial] if own else [scale.trial for scale in measured]
    scores = (-np.log10(due)).tolist()
    return Background(
        label=_LABEL,
        scores=tuple(scores),
        shares=tuple(_chances(scales, due).tolist()),
        windows=max(trial.background_ns / total_ns(trial.on) for trial in trials),
        score=scores[due.tolist().index(own.due)] if own else None,
    )
