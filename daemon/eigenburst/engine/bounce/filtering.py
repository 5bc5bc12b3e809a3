"""Run one kernel's filters over the history, measuring the covariance of their outputs."""

from collections.abc import Callable
from functools import cached_property
from itertools import pairwise
from math import log

import numpy as np

from eigenburst.engine.clock import BINS_PER_S, bin_length
from eigenburst.engine.history import History
from eigenburst.engine.search import Level
from eigenburst_kernels import Kernel
from eigenburst_kernels.arrays import Floats, Integers
from eigenburst_kernels.filtering.interpolation import REACH, guard, interpolator
from eigenburst_kernels.filtering.overlap_save import ROUGH_ERROR, Outputs, OverlapSave
from eigenburst_kernels.filtering.plans import Plans
from eigenburst_kernels.filtering.screening import loud_samples
from eigenburst_kernels.kernel import typical_response

from .foresight import Foresight
from .normalising import WINDOW_BINS, Levels, Normalising, OutputCovariance
from .odds import Odds
from .recent import RecentOutputs

_KEPT_S = 1.25
"""The work on a peak looks back less than this."""
_DENSE_HZ = 0.07
"""From this rate of triggers on, filtering everything with care beats doing it twice about each."""
_MANY_FILTERS = 2.5
"""From a rank of this times the step, short filters are as quick as a rough pass."""


class Filters:
    """`exact` and `batch_s` are as for `search.bounce_search`."""

    def __init__(self, kernel: Kernel, plans: Plans, exact: bool, batch_s: int) -> None:
        self.kernel = kernel
        self.bank = kernel.bank
        self.length, self.guard = self.bank.taps.shape[1], guard(self.bank.step)
        self.bin_length = bin_length(self.bank.rate)
        self.usual = float(self.bank.weights.sum())
        """The mean of the statistic in the kernel's own noise."""
        self.foresight = Foresight(kernel)
        self._careful = self._prepared = False
        self._transforms = OverlapSave(self.bank, plans)
        self._kept_length = round(_KEPT_S * self.bank.rate)
        kept = self._kept_length // self.bank.step
        self._recent, self._recent_white = RecentOutputs(kept), RecentOutputs(kept)
        self._exact, self._batch = exact, batch_s * self.bank.rate
        self._kept: Normalising | None = None
        self._level: tuple[Levels | None, Level] = None, Level()
        self._covariance = OutputCovariance(self.bank.weights, self.bin_length // self.bank.step)

    @cached_property
    def probe(self) -> Floats:
        """The outputs at the peak of a typical catalogue waveform, scaled so that Σ w y² is 1."""
        return typical_response(self.kernel)

    @cached_property
    def odds(self) -> Odds:
        return Odds(self.kernel)

    def prepare(self) -> None:
        """Work out now what the first trigger would otherwise have to."""
        if not self._prepared:
            self._prepared = True
            ahead = self.foresight
            _ = self.bank.digest, ahead.clear, ahead.patience, ahead.forecast
            self.odds.weigh(self.odds.templates.match(np.ones(2 * self.bank.shapes.shape[1])), 0, 1)
            self._transforms.whitened(np.zeros(self.length))

    def expect(self, threshold: float) -> None:
        """Filter in the way that is quickest for the number of peaks above this threshold."""
        many = (
            len(self.bank.taps) > _MANY_FILTERS * self.bank.step
            and self.bank.short_taps is not None
        )
        self._careful = many or self.kernel.false_alarms.log_rate(threshold) > log(_DENSE_HZ)

    def level(self) -> Level:
        """What has been measured of the outputs lately."""
        levels = self._covariance.latest
        if self._level[0] is not levels:
            self._level = levels, _as_level(levels)
        return self._level[1]

    def batches(self, start: int, stop: int) -> list[tuple[int, int]]:
        """[start, stop) in the pieces that are to be filtered at once."""
        return list(pairwise([*range(start, stop, self._batch), stop]))

    def filter(self, history: History, start: int, stop: int) -> tuple[Outputs, Levels]:
        """The outputs for [start, stop), and the levels from the time bin of `start` on."""
        stride, transforms = self.bank.step, self._transforms
        quickest = transforms.fast if self._careful else transforms.rough
        outputs = self._run(transforms.exact if self._exact else quickest, history, start, stop)
        self._keep(outputs)
        on_grid, before = start + -start % stride, self._covariance.latest
        unbroken = self._covariance.continues_at(on_grid // stride)
        levels = self._covariance.add(
            on_grid // stride, outputs.values[:, self.on_grid(outputs, on_grid, stop)]
        )
        if on_grid // self.bin_length > start // self.bin_length:
            levels = before.followed_by(levels)
        bins = (stop - 1) // self.bin_length - start // self.bin_length + 1
        return outputs, before if bins == 1 and unbroken else levels.part(slice(bins))

    def loud_samples(
        self, history: History, outputs: Outputs, level: float, start: int, stop: int
    ) -> tuple[Integers, Floats]:
        """As `screening.loud_samples`. Rough outputs only say where to filter again, with care."""
        weights = self.bank.weights
        if not outputs.rough:
            return loud_samples(outputs, weights, level, start, stop)
        lowered = max(level**0.5 - ROUGH_ERROR * self.usual**0.5, 0) ** 2
        suspects, nothing = loud_samples(outputs, weights, lowered, start, stop)
        if not len(suspects):
            return suspects, nothing
        groups = np.split(suspects, np.flatnonzero(np.diff(suspects) > self.bank.rate) + 1)
        found = []
        for first, last in ((int(group[0]), int(group[-1]) + 1) for group in groups):
            # With the strain that the work on a peak will want, as far as it is in the stretch.
            stretch = history.stretch_at(first)
            earlier = max(first - self._kept_length, stretch.start + self.length + self.bank.step)
            later = min(last + self.bin_length // 4, stretch.stop)
            again = self._run(self._transforms.fast, history, min(earlier, first), later)
            self._keep(again)
            found.append(loud_samples(again, weights, level, first, last))
        return _joined(found)

    def outputs_again(self, history: History, start: int, stop: int) -> Floats:
        """The outputs at one sample in `step` of [start, stop), leaving the covariance alone."""
        step = self.bank.step
        start += -start % step
        if (kept := self._recent.between(start // step, -(-stop // step))) is not None:
            return kept
        outputs = self._run(self._transforms.fast, history, start, stop)
        return outputs.values[:, self.on_grid(outputs, start, stop)]

    def loud_samples_again(
        self, history: History, level: float, ranges: list[tuple[int, int]]
    ) -> tuple[Integers, Floats]:
        """As `loud_samples`, over ranges of strain that are past, leaving the covariance alone."""
        found = [
            loud_samples(
                self._run(self._transforms.fast, history, *each), self.bank.weights, level, *each
            )
            for each in ranges
        ]
        return _joined(found)

    def whitened(self, history: History, start: int, stop: int) -> Floats:
        """At one sample in `step` of [start, stop). It needs no strain from the last `guard`."""
        step = self.bank.step
        first, count, reach = start // step, (stop - 1 - start) // step + 1, REACH * (step > 1)
        kept = self._recent_white.between(first - max(reach - 1, 0), first + count + reach)
        if kept is not None:
            taps = interpolator(step).taps[start % step] if reach else np.ones(1)
            return np.correlate(kept[0].astype(float), taps)
        return self._transforms.whitened(history.window(start - self.length, stop - self.guard))

    def normalising(self, levels: Levels, track: bool) -> Normalising:
        """Small blocks fall in the same time bin several times running, so the answer is kept."""
        if not (self._kept and self._kept.levels is levels and self._kept.tracking == track):
            self._kept = Normalising(levels, track, self.bank.weights, self.probe)
        return self._kept

    def prime(self, history: History, until: int) -> None:
        """Measure the outputs on the seconds before `until`, to take over there without a pause."""
        earliest = (until // self.bin_length - WINDOW_BINS) * self.bin_length
        for stretch in history.stretches:
            start, stop = max(stretch.filled, earliest), min(stretch.stop, until)
            for batch in () if stretch.reason else self.batches(start, stop):
                self.filter(history, *batch)

    def _keep(self, outputs: Outputs) -> None:
        step = self.bank.step
        if outputs.stride == step and not (outputs.rough or self._exact):
            self._recent.add(outputs.first // step, outputs.values)
        if outputs.white is not None:
            self._recent_white.add(outputs.first // step, outputs.white[None])

    def _run(
        self, grade: Callable[[Floats, int], Outputs], history: History, start: int, stop: int
    ) -> Outputs:
        first = start - start % self.bank.step
        return grade(history.window(first - self.length, stop), first)

    def on_grid(self, outputs: Outputs, start: int, stop: int) -> slice:
        """All grades are measured on the same samples, so they give the same levels."""
        low, high = (-((outputs.first - index) // outputs.stride) for index in (start, stop))
        return slice(low, high, self.bank.step // outputs.stride)


def _joined(found: list[tuple[Integers, Floats]]) -> tuple[Integers, Floats]:
    return np.concatenate([at for at, _ in found]), np.hstack([values for _, values in found])


def _as_level(levels: Levels) -> Level:
    if not levels.bins[0]:
        return Level()
    return Level(
        tuple(levels.covariance[0].diagonal().tolist()),
        float(levels.variance[0]),
        bool(levels.mismatch[0]),
        int(levels.bins[0]) / BINS_PER_S,
    )
