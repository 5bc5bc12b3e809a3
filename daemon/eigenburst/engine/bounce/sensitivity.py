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
from itertools import compress, pairwise

import numpy as np

from eigenburst.engine.clock import bin_length
from eigenburst.values.segments import Reason, Segment, intersect, merge, subtract
from eigenburst_kernels.arrays import Floats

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
    """For each time bin, the mean statistic of a slice must be above `least` and below `most`.

    Below `least` the noise is too low, and from `most` on a bounce would be missed. Chance can put
    a few slices beyond each, so they are not added together.
    """

    def __init__(self, normalising: Normalising) -> None:
        self.of, levels, tracking = normalising, normalising.levels, normalising.tracking
        self.least: list[float] = []
        self.most: list[float] = []
        columns = levels.variance.tolist(), normalising.response.tolist()
        for variance, response in zip(*columns, strict=True):
            assumed = variance if tracking else max(variance, 1 / _MARGIN)
            fits = _MARGIN * response > 1 and (_FIT[0] < variance < _FIT[1] or not tracking)
            self.least.append(assumed / _MARGIN)
            self.most.append(_MARGIN * assumed * response if fits else 0)
        self.unmeasured = [at for at, count in enumerate(levels.bins.tolist()) if not count]


class SensitivityCheck:
    """All times are indices of filter outputs. A verdict waits for the next third of a second."""

    def __init__(self, rate: int) -> None:
        self._rate, self._bin_length = rate, bin_length(rate)
        self._length = rate // _SLICES_PER_S
        self._next = 0
        self._open = 0.0, 0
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
            self._open, self._votes = (0.0, 0), (deque(), deque())
        if not (self._limits and self._limits.of is noise.normalising):
            self._limits = _Limits(noise.normalising)
        self._next, length, limits = stop, self._length, self._limits
        first_bin = start // self._bin_length
        for index in limits.unmeasured:
            first = (first_bin + index) * self._bin_length
            self._unmeasured.append(Segment(first, first + self._bin_length))
        ends = range((start // length + 1) * length, stop + 1, length)
        edges = [0, *(-((noise.start - end) // step) for end in ends), len(noise.energy)]
        counts = [high - low for low, high in pairwise(edges)]
        filled = list(compress(edges, counts))
        totals = iter(np.add.reduceat(noise.energy, filled).tolist() if filled else ())
        sums = [next(totals) if count else 0.0 for count in counts]
        sums[0], counts[0] = sums[0] + self._open[0], counts[0] + self._open[1]
        self._open = sums[-1], counts[-1]
        for end, total, count in zip(ends, sums, counts, strict=False):
            at, power = (
                (end - 1) // self._bin_length - first_bin,
                total / (count or 1) / noise.usual,
            )
            fails = not power < limits.most[at], not power > limits.least[at]
            if fails[0] or fails[1] or self._votes[0] or self._votes[1]:
                self._count_votes(() if at in limits.unmeasured else fails, end // length)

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

    def _count_votes(self, fails: tuple[bool, ...], number: int) -> None:
        """For the slice that ends with this many since GPS time began."""
        for votes in compress(self._votes, fails):
            votes.append(number)
        for votes in self._votes:
            while votes and votes[0] < number - 2 * _HALF_VOTE:
                votes.popleft()
        if max(map(len, self._votes)) > _HALF_VOTE:
            middle = (number - _HALF_VOTE - 1) * self._length
            # The slices either side may hold the edge of whatever it was.
            self._failed.append(Segment(middle - self._length, middle + 2 * self._length))
