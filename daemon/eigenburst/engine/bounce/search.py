"""The bounce search's steps in order: filter, pick peaks, make triggers, check the sensitivity."""

from collections import deque
from collections.abc import Callable
from functools import partial

import numpy as np

from eigenburst.engine.history import History, Stretch
from eigenburst.engine.search import Condition, Level, Measured, Result, SearchFactory, Trace
from eigenburst.engine.settings import SearchSettings
from eigenburst.values.block import EPOCH_S
from eigenburst.values.reports import Trigger
from eigenburst.values.segments import Reason
from eigenburst_kernels import Kernel
from eigenburst_kernels.filtering.plans import Plans

from .early import settle_early
from .filtering import Filters
from .local_noise import local_level
from .normalising import Levels
from .peaks import BinState, Clusters, Peak, Run, Settle
from .sensitivity import SensitivityCheck
from .statistic import Statistic
from .threshold import threshold_for
from .triggers import make_trigger
from .veto import Veto

_CLEAR = 1.5
"""A second look takes only peaks this many times the threshold, so that it adds no noise."""
_SAME_BURST_S = 0.075

Tap = Callable[[Trace], None]


def bounce_search(
    *, tap: Tap | None = None, exact: bool = False, batch_s: int = EPOCH_S
) -> SearchFactory:
    """None of these changes the triggers.

    Parameters
    ----------
    tap
        Is shown the statistic as it is computed.
    exact
        Take the plain path, with every sample in double precision.
    batch_s
        The most strain to filter at once. Long batches are quicker, but their work arrays take
        tens of megabytes, which a process that needs them only now and then never gives back.
    """
    make_filters = partial(Filters, plans=Plans(), exact=exact, batch_s=batch_s)
    return partial(BounceSearch, make_filters=make_filters, tap=tap)


class BounceSearch:
    """Verdicts are given in bounce time, which is behind the outputs by the filters' delay."""

    _filters: Filters

    def __init__(
        self,
        channel: str,
        rate: int,
        settings: SearchSettings,
        *,
        make_filters: Callable[[Kernel], Filters],
        tap: Tap | None,
    ) -> None:
        self._channel, self._settings = channel, settings
        self._make_filters, self._tap = make_filters, tap
        self._clusters, self._check = Clusters(rate), SensitivityCheck(rate)
        self._veto = Veto(rate)
        self._published: deque[int] = deque(maxlen=1024)
        self._threshold: float | None = None
        self._searched_until = 0
        self._mismatch = False

    def trial(self, kernel: Kernel, history: History, start: int, stop: int) -> Level:
        filters = self._make_filters(kernel)
        filters.filter(history, start, stop)
        return filters.level()

    def use(self, kernel: Kernel, history: History, start: int) -> None:
        self._filters = self._make_filters(kernel)
        self._set_threshold()
        self._filters.prime(history, start)

    def configure(self, settings: SearchSettings) -> None:
        self._settings, self._threshold = settings, None

    def prepare(self) -> None:
        self._filters.prepare()

    def condition(self) -> Condition:
        return Condition(self._filters.kernel, self._current_threshold(), self._filters.level())

    def search(self, history: History, stretch: Stretch, start: int, stop: int) -> Result:
        result, delay = Result(), self._filters.bank.delay
        settle = partial(settle_early, reach=self._clusters.reach, history=history)
        if start < stretch.filled:
            start = stretch.filled
            result.verdicts.append((min(start, stop) - delay, Reason.SETTLING))
        for first, last in self._filters.batches(start, stop):
            levels = self._filter(history, stretch, first, last)
            result.triggers += self._triggers(history, last - self._clusters.reach, settle)
            result.verdicts += self._verdicts(last, final=False)
            result.measured += self._measured(levels, first)
            result.notices += [] if self._settings.track else self._notices(levels)
            result.complete, self._searched_until = last - self._clusters.reach - delay, last
        return result

    def close(self, history: History, stretch: Stretch) -> Result:
        result = Result(self._triggers(history, stretch.stop))
        if self._searched_until == stretch.stop:
            result.verdicts = self._verdicts(stretch.stop, final=True)
        return result

    def look_again(
        self, history: History, stretch: Stretch, start: int, stop: int
    ) -> list[Trigger]:
        filters, threshold = self._filters, self._current_threshold()
        bank, clusters = filters.bank, Clusters(filters.bank.rate, seen=stop)
        if (start := max(start, stretch.filled)) >= stop:
            return []
        indices, outputs = filters.loud_samples_again(
            history, _CLEAR * threshold, filters.batches(start, stop)
        )
        if len(indices):
            state = BinState(filters, threshold, np.eye(len(outputs)), variance=1, mismatch=False)
            clusters.add(Run(indices, bank.weights @ outputs**2, outputs, state))
        if stop == self._searched_until:
            # The last peaks may yet be outdone by samples to come, so they wait their turn.
            stop -= clusters.reach
            if np.any(indices >= stop) and all(index < stop for index in self._published):
                self._clusters = clusters
        veto, apart = Veto(bank.rate), _SAME_BURST_S * bank.rate
        judged = (veto.judge(peak, local_level(peak, history)) for peak in clusters.take(stop))
        return [
            self._trigger(peak, history)
            for peak in judged
            if peak
            and peak.statistic >= _CLEAR * threshold
            and all(abs(peak.index - index) > apart for index in self._published)
        ]

    def _filter(self, history: History, stretch: Stretch, start: int, stop: int) -> Levels:
        """Hand the samples above the threshold to the clusters, and the noise to the check."""
        threshold, track = self._current_threshold(), self._settings.track
        statistic = Statistic(self._filters, threshold, track, history, start, stop)
        if self._tap:
            self._tap(statistic.trace(stretch.grid))
        self._check.add_noise(statistic.passing_noise(), self._filters.bank.step, start, stop)
        for run in statistic.runs_above_threshold():
            self._clusters.add(run)
            self._check.add_run(run)
        return statistic.levels

    def _current_threshold(self) -> float:
        return self._set_threshold() if self._threshold is None else self._threshold

    def _set_threshold(self) -> float:
        self._threshold = threshold_for(self._filters.kernel, self._settings)
        self._filters.expect(self._threshold)
        return self._threshold

    def _triggers(
        self, history: History, until: int, settle: Settle | None = None
    ) -> list[Trigger]:
        triggers = []
        for found in self._clusters.take(until, settle):
            if peak := self._veto.judge(found, local_level(found, history)):
                self._check.add_trigger(peak.index, self._veto.dead_until)
                triggers.append(self._trigger(peak, history))
        return triggers

    def _trigger(self, peak: Peak, history: History) -> Trigger:
        self._published.append(peak.index)
        return make_trigger(peak, history, self._channel)

    def _verdicts(self, stop: int, final: bool) -> list[tuple[int, Reason]]:
        delay = self._filters.bank.delay
        return [(until - delay, reason) for until, reason in self._check.verdicts(stop, final)]

    def _measured(self, levels: Levels, start: int) -> list[Measured]:
        """For the time bins that begin at `start` or later."""
        length = self._filters.bin_length
        if len(levels.bins) == (begun := int(start % length > 0)):
            return []
        variances = np.where(levels.bins > 0, levels.variance, 0)[begun:].tolist()
        return [Measured(start + -start % length - self._filters.bank.delay, length, variances)]

    def _notices(self, levels: Levels) -> list[str]:
        """Without tracking nothing will mend a mismatch, so say so each time that one begins."""
        known, self._mismatch = self._mismatch, bool(levels.mismatch[-1])
        if known or not self._mismatch:
            return []
        return [
            "the kernel does not fit the data: its output variance is "
            f"{levels.variance[-1]:.3g}, not 1; train it on this noise, or leave tracking on"
        ]
