"""Prove, for each sixteenth of a second, that a bounce within range would have been published.

A catalogue waveform at the stated range is put through the filters and the normaliser in force,
and set against the noise that is passing. Time fails the check, and is `insensitive`, if

- that waveform's statistic would be under half of what the threshold needs;
- the noise is under half of what is assumed, so that the threshold is far too strict for it;
- the filters are waiting to be refitted to noise that is far from their own; or
- the statistic is well above the threshold, or is vetoed, and no trigger came of it.

The time about a trigger always passes, since whatever came then has been reported.
"""

from collections import deque
from dataclasses import dataclass

import numpy as np

from eigenburst.engine.clock import bin_length
from eigenburst.values.segments import Reason, Segment, intersect, merge, subtract
from eigenburst_kernels.arrays import Floats
from eigenburst_kernels.statistics.slices import judge_slices

from .normalising import Normalising
from .peaks import Run

_SLICES_PER_S = 16
_HALF_VOTE = 4
"""A slice fails if most of those within this many of it do, so no short transient makes it."""
_MARGIN = 2
_FIT = (1 / 4, 3)
"""The variances that pass. Well before either end, `changes` sees that a refit is due."""
_WELL_ABOVE = 1.5
_TIMING_S = 0.03
_ONE_BURST_S = 0.1


@dataclass(frozen=True)
class PassingNoise:
    """`energy` is Σ w y² before normalising, at one sample in the bank's step from `start` on.

    Its mean in the kernel's own noise is `usual`.
    """

    start: int
    energy: Floats
    usual: float
    normalising: Normalising


class _Limits:
    """For each time bin, the most and the least that the mean energy of a slice may be.

    From the most on a bounce would be missed, and below the least the noise is too low. Chance can
    put a few slices beyond each, so they are not added together.
    """

    def __init__(self, normalising: Normalising, usual: float) -> None:
        self.of, levels, response = normalising, normalising.levels, normalising.response
        assumed, fits = levels.variance, response > 1 / _MARGIN
        if normalising.tracking:
            fits &= (assumed > _FIT[0]) & (assumed < _FIT[1])
        else:
            assumed = np.maximum(assumed, 1 / _MARGIN)
        most = np.where(fits, _MARGIN * usual * assumed * response, 0)
        self.rows = np.array([most, usual / _MARGIN * assumed])
        self.unmeasured = [at for at, count in enumerate(levels.bins.tolist()) if not count]
        if self.unmeasured:
            self.rows[:, self.unmeasured] = [[np.inf], [-np.inf]]


class SensitivityCheck:
    """All times are indices of filter outputs. A verdict waits for the next third of a second."""

    def __init__(self, rate: int) -> None:
        self._rate, self._bin_length = rate, bin_length(rate)
        self._length = rate // _SLICES_PER_S
        self._next = 0
        self._open = np.zeros(2)
        """The sum and the count of the slice that is not complete yet."""
        self._limits: _Limits | None = None
        self._votes: tuple[deque[int], ...] = deque(), deque()
        """The recent slices, by number, that were above their limits and below them."""
        self._failed: list[Segment] = []
        self._reported: list[Segment] = []
        self._unmeasured: list[Segment] = []
        self._judged = 0

    def add_noise(self, noise: PassingNoise, step: int, start: int, stop: int) -> None:
        """Take in outputs [start, stop)."""
        if start != self._next:
            self._open, self._votes = np.zeros(2), (deque(), deque())
        if not (self._limits and self._limits.of is noise.normalising):
            self._limits = _Limits(noise.normalising, noise.usual)
        self._next, length, limits = stop, self._length, self._limits
        first_bin = start // self._bin_length
        for index in limits.unmeasured:
            first = (first_bin + index) * self._bin_length
            self._unmeasured.append(Segment(first, first + self._bin_length))
        number, fails = start // length + 1, np.empty(stop // length - start // length, np.uint8)
        slices = number * length - noise.start, length
        bins = first_bin * self._bin_length - noise.start, self._bin_length
        if judge_slices(noise.energy, step, *slices, *bins, limits.rows, self._open, fails):
            for at in fails.nonzero()[0].tolist():
                for kind, votes in enumerate(self._votes):
                    if fails[at] >> kind & 1:
                        self._vote(votes, number + at)

    def add_run(self, run: Run) -> None:
        loud = run.indices[run.statistics >= _WELL_ABOVE * run.state.threshold]
        if len(loud):
            margin = round(_TIMING_S * self._rate)
            groups = np.split(loud, np.flatnonzero(np.diff(loud) > 2 * margin) + 1)
            self._failed += [Segment(int(g[0]) - margin, int(g[-1]) + margin) for g in groups]

    def add_trigger(self, index: int, dead_until: int) -> None:
        """Faint peaks are vetoed from the trigger up to `dead_until`."""
        self._failed += merge([(index, dead_until)])
        margin = round(_ONE_BURST_S * self._rate)
        self._reported.append(Segment(index - margin, index + margin))

    def verdicts(self, stop: int, final: bool) -> list[tuple[int, Reason]]:
        """On the time that has none yet, up to `stop` if that is the end of the strain."""
        until = stop if final else (stop // self._length - _HALF_VOTE - 1) * self._length
        if final and self._recent_votes(stop) > _HALF_VOTE / 2:
            self._failed.append(Segment(stop - (_HALF_VOTE + 2) * self._length, stop))
        if until <= self._judged:
            return []
        wanted, self._judged = [(self._judged, until)], until
        if not (self._failed or self._unmeasured or self._reported):
            return [(until, Reason.ANALYSED)]
        failed = subtract(self._failed, [*self._reported, *self._unmeasured])
        marks = [(segment, Reason.INSENSITIVE) for segment in intersect(failed, wanted)]
        marks += [(segment, Reason.SETTLING) for segment in intersect(self._unmeasured, wanted)]
        self._failed, self._reported, self._unmeasured = (
            [segment for segment in merge(segments) if segment.end_ns > until]
            for segments in (self._failed, self._reported, self._unmeasured)
        )
        verdicts = []
        for (first, last), reason in sorted(marks):
            verdicts += [(first, Reason.ANALYSED), (last, reason)]
        return [*verdicts, (until, Reason.ANALYSED)]

    def _recent_votes(self, stop: int) -> int:
        """Of either kind, in the last half second."""
        since = stop // self._length - 2 * _HALF_VOTE
        return sum(number > since for votes in self._votes for number in votes)

    def _vote(self, votes: deque[int], number: int) -> None:
        """Against the slice that ends with this many since GPS time began."""
        votes.append(number)
        while votes[0] < number - 2 * _HALF_VOTE:
            votes.popleft()
        if len(votes) > _HALF_VOTE:
            # Every slice that has these five within reach fails, and so do those on either side,
            # which may hold the edge of whatever it was.
            first, last = number - _HALF_VOTE - 1, votes[-_HALF_VOTE - 1] + _HALF_VOTE + 1
            self._failed.append(Segment((first - 1) * self._length, last * self._length))
