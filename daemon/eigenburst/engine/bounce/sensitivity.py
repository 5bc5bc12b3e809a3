"""Prove, for each sixteenth of a second, that a bounce within range would have been published.

A catalogue waveform at the stated range is put through the filters and the normaliser in force,
and set against the noise that is passing. Time fails the check, and is `insensitive`, if

- that waveform's statistic would be under half of what the threshold needs;
- the noise is under half of what is assumed, so that the threshold is far too strict for it;
- the filters are waiting to be refitted to noise that is far from their own; or
- the statistic is well above the threshold, or is vetoed, and no trigger came of it.

The time about a trigger always passes, since whatever came then has been reported.
"""

from dataclasses import dataclass

import numpy as np

from eigenburst.engine.clock import bin_length
from eigenburst.values.segments import Reason, Segment, intersect, merge, subtract
from eigenburst_kernels.arrays import Booleans, Floats, Integers

from .normalising import Levels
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

    Its mean in the kernel's own noise is `usual`. `levels` and `response` are by time bin;
    `response` is the statistic of the waveform at the stated range, over what the threshold needs.
    """

    start: int
    energy: Floats
    usual: float
    levels: Levels
    response: Floats
    tracking: bool


class SensitivityCheck:
    """All times are indices of filter outputs. A verdict waits for the next third of a second."""

    def __init__(self, rate: int) -> None:
        self._rate, self._bin_length = rate, bin_length(rate)
        self._length = rate // _SLICES_PER_S
        self._next = 0
        self._open = np.zeros(2)
        """The sum and the count of the slice that is not complete yet."""
        self._votes: Booleans = np.zeros((2, 0), dtype=bool)
        self._failed: list[Segment] = []
        self._reported: list[Segment] = []
        self._unmeasured: list[Segment] = []
        self._judged = 0

    def add_noise(self, noise: PassingNoise, step: int, start: int, stop: int) -> None:
        """Take in outputs [start, stop)."""
        if start != self._next:
            self._open, self._votes = np.zeros(2), np.zeros((2, 0), dtype=bool)
        self._next, length = stop, self._length
        for index in (noise.levels.bins == 0).nonzero()[0].tolist():
            first = (start // self._bin_length + index) * self._bin_length
            self._unmeasured.append(Segment(first, first + self._bin_length))
        ends = np.arange(start // length + 1, stop // length + 1) * length
        edges = np.concatenate([[0], -((noise.start - ends) // step), [len(noise.energy)]])
        counts = np.diff(edges).astype(float)
        sums = np.zeros(len(counts))
        sums[counts > 0] = np.add.reduceat(noise.energy, edges[:-1][counts > 0])
        sums[0], counts[0] = sums[0] + self._open[0], counts[0] + self._open[1]
        self._open = np.array([sums[-1], counts[-1]])
        if len(ends):
            bins = (ends - 1) // self._bin_length - start // self._bin_length
            powers = sums[:-1] / np.maximum(counts[:-1], 1) / noise.usual
            self._count_votes(_fails(powers, noise, bins), int(ends[-1]))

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
        if final and np.count_nonzero(self._votes[-_HALF_VOTE:]) > _HALF_VOTE / 2:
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

    def _count_votes(self, fails: Booleans, end: int) -> None:
        """`end` is where the last of these slices ends."""
        width, length = 2 * _HALF_VOTE + 1, self._length
        before = self._votes if self._votes.size else np.zeros((2, width - 1), dtype=bool)
        votes = np.hstack([before, fails])
        self._votes = votes[:, 1 - width :]
        if np.count_nonzero(votes) > _HALF_VOTE:
            majorities = np.any(
                [np.convolve(row, np.ones(width), "valid") > _HALF_VOTE for row in votes], axis=0
            )
            for index in np.flatnonzero(majorities).tolist():
                middle = end - (fails.shape[1] - index + _HALF_VOTE) * length
                # The slices either side may hold the edge of whatever it was.
                self._failed.append(Segment(middle - length, middle + 2 * length))


def _fails(powers: Floats, noise: PassingNoise, bins: Integers) -> Booleans:
    """For each slice, given its mean statistic before normalising and its time bin.

    The first row says where a bounce would be missed, and the second where the noise is too low.
    Chance can put a few slices in each, so they are not added together.
    """
    variance, measured = noise.levels.variance[bins], noise.levels.bins[bins] > 0
    assumed = variance if noise.tracking else np.maximum(variance, 1 / _MARGIN)
    passes = powers < _MARGIN * assumed * noise.response[bins]
    passes &= _MARGIN * noise.response[bins] > 1
    if noise.tracking:
        passes &= (variance > _FIT[0]) & (variance < _FIT[1])
    return measured & ~np.array([passes, _MARGIN * powers > assumed])
