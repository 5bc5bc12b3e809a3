"""The bounce search's steps in order: filter and normalise, pick peaks, veto, make triggers."""

from collections.abc import Callable
from functools import partial

from eigenburst.engine.history import History, Stretch
from eigenburst.engine.search import Condition, Level, Result, SearchFactory, Trace
from eigenburst.engine.settings import SearchSettings
from eigenburst.values.reports import Trigger
from eigenburst.values.segments import Reason
from eigenburst_kernels import Kernel
from eigenburst_kernels.filtering.plans import Plans

from .filtering import Filters
from .normalising import Levels
from .peaks import Clusters
from .statistic import Statistic
from .threshold import threshold_for
from .triggers import local_level, make_trigger
from .veto import RingingVeto

Tap = Callable[[Trace], None]


def bounce_search(*, tap: Tap | None = None, exact: bool = False) -> SearchFactory:
    """`tap` is shown the statistic as it is computed. `exact` takes the plain, slow path."""
    return partial(BounceSearch, make_filters=partial(Filters, plans=Plans(), exact=exact), tap=tap)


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
        self._clusters, self._veto = Clusters(rate), RingingVeto(rate)
        self._threshold: float | None = None
        self._searched_until = 0
        self._mismatch = False

    def trial(self, kernel: Kernel, history: History, start: int, stop: int) -> Level:
        filters = self._make_filters(kernel)
        filters.filter(history, start, stop)
        return filters.level()

    def use(self, kernel: Kernel, history: History, start: int) -> None:
        self._filters, self._threshold = self._make_filters(kernel), None
        self._filters.prime(history, start)

    def configure(self, settings: SearchSettings) -> None:
        self._settings, self._threshold = settings, None

    def condition(self) -> Condition:
        return Condition(self._filters.kernel, self._current_threshold(), self._filters.level())

    def search(self, history: History, stretch: Stretch, start: int, stop: int) -> Result:
        result, delay, track = Result(), self._filters.bank.delay, self._settings.track
        if start < stretch.filled:
            start = stretch.filled
            result.verdicts.append((min(start, stop) - delay, Reason.SETTLING))
        if start >= stop:
            return result
        statistic = Statistic(self._filters, self._current_threshold(), track, history, start, stop)
        if self._tap:
            self._tap(statistic.trace(stretch.grid))
        for run in statistic.runs_above_threshold():
            self._clusters.add(run)
        result.triggers = self._triggers(history, stop - self._clusters.reach)
        result.verdicts += self._verdicts(statistic.levels, start, stop)
        result.notices = [] if track else self._notices(statistic.levels)
        self._searched_until = stop
        return result

    def close(self, history: History, stretch: Stretch) -> Result:
        result = Result(self._triggers(history, stretch.stop))
        if self._searched_until == stretch.stop and self._filters.level().seconds:
            result.verdicts.append((stretch.stop - self._filters.bank.delay, Reason.ANALYSED))
        return result

    def _current_threshold(self) -> float:
        if self._threshold is None:
            self._threshold = threshold_for(self._filters.kernel, self._settings)
        return self._threshold

    def _triggers(self, history: History, until: int) -> list[Trigger]:
        return [
            make_trigger(peak, history, self._channel)
            for peak in self._clusters.take(until)
            if self._veto.passes(peak, lambda peak: local_level(peak, history))
        ]

    def _verdicts(self, levels: Levels, start: int, stop: int) -> list[tuple[int, Reason]]:
        """Time bins with no measured level before them were not searched."""
        length, verdicts = self._filters.bin_length, []
        for unmeasured in (levels.bins == 0).nonzero()[0]:
            first = (start // length + int(unmeasured)) * length
            verdicts += [(first, Reason.ANALYSED), (min(first + length, stop), Reason.SETTLING)]
        verdicts.append((stop - self._clusters.reach, Reason.ANALYSED))
        return [(until - self._filters.bank.delay, reason) for until, reason in verdicts]

    def _notices(self, levels: Levels) -> list[str]:
        """Without tracking nothing will mend a mismatch, so say so each time that one begins."""
        known, self._mismatch = self._mismatch, bool(levels.mismatch[-1])
        if known or not self._mismatch:
            return []
        return [
            "the kernel does not fit the data: its output variance is "
            f"{levels.variance[-1]:.3g}, not 1; train it on this noise, or leave tracking on"
        ]
