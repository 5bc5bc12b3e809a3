"""Take one search through strain of one rate that has no gap longer than an epoch.

A cursor walks through the history and never depends on how much data lies ahead of it, only on
whether there is enough. That is why triggers do not depend on the blocks.
"""

from collections.abc import Iterator

from eigenburst.values.segments import Reason

from .account import Account
from .clock import epoch_length
from .findings import Finding
from .history import History, Stretch
from .psd import WINDOW_EPOCHS
from .ranges import RangeRecord
from .search import LOOK_BACK_S, Condition, Level, Result, Search
from .selection import Choice, Selector
from .settings import SearchSettings
from .validation import Gap, Strain

_LEAST_STEP_S = 1 / 128
"""Tiny blocks are gathered to this length: each transform costs the same however few are new."""


class Pipeline:
    """`first` is the first strain that will be fed. The last three arguments outlive it."""

    def __init__(
        self,
        first: Strain,
        settings: SearchSettings,
        search: Search,
        selector: Selector,
        account: Account,
        history: History,
    ) -> None:
        self.rate = first.grid.rate
        self._track = settings.track
        self._search, self._selector, self._account = search, selector, account
        self._epoch = epoch_length(self.rate)
        self._history, self._ranges = history, RangeRecord(self.rate)
        history.begin(first.start, (WINDOW_EPOCHS + 5) * self._epoch)
        self._start = self._cursor = self._usable_until = first.start
        self._usable_from: int | None = None
        selector.begin(self.rate, first.grid.to_ns(first.start))

    def bridges(self, gap: Gap) -> bool:
        """Can the search go on after this gap, or is it too long?"""
        last = self._usable_until + self._epoch
        return gap.grid.rate == self.rate and self._history.head <= gap.stop <= last

    def feed(self, strain: Strain) -> Iterator[Finding]:
        history, samples, joined = self._history, strain.samples, strain.joined
        while len(samples):
            count = self._epoch - history.head % self._epoch
            history.append(samples[:count], strain.grid, joined)
            samples, joined = samples[count:], True
            if (stretch := history.stretches[-1]).is_usable:
                self._usable_from = self._usable_from or stretch.start
                self._usable_until = stretch.stop
            yield from self._advance(final=False)

    def skip(self, gap: Gap) -> Iterator[Finding]:
        if gap.stop > self._history.head:
            self._history.skip(gap.stop, gap.grid, gap.reason)
            yield from self._advance(final=False)

    def finish(self) -> Iterator[Finding]:
        return self._advance(final=True)

    def configure(self, settings: SearchSettings, new_kernel: bool) -> Iterator[Finding]:
        """Take up changed settings at once, and perhaps a kernel just given to the selector."""
        self._track = settings.track
        self._search.configure(settings)
        self._ranges.forget()
        if new_kernel:
            yield from self._adopt(self._selector.switch(self._history, self._cursor))

    def prepare(self) -> None:
        if self._selector.in_force:
            self._search.prepare()

    def condition(self) -> Condition:
        if self._selector.in_force:
            return self._search.condition()
        return Condition(level=Level(mismatch=self._selector.rejected))

    def _advance(self, final: bool) -> Iterator[Finding]:
        history, selector = self._history, self._selector
        while True:
            stretch = history.stretch_at(self._cursor)
            yield from self._close_stretch_before(stretch, final)
            growing = not final and stretch is history.stretches[-1]
            stop = min(stretch.stop, (self._cursor // self._epoch + 1) * self._epoch)
            small = growing and stop - self._cursor < _LEAST_STEP_S * self.rate
            if self._cursor == history.head or (small and stop % self._epoch):
                return
            if not (stretch.reason or selector.in_force):
                choice = selector.acquire(history, stretch, self._cursor, final, self._search.trial)
                yield from self._adopt(choice)
                if choice.wait:
                    return
            if stretch.reason or not selector.in_force:
                reason = stretch.reason or selector.idle_reason
                yield from self._account.enter(stretch.grid.to_ns(stop), reason)
            else:
                stop = selector.next_change(history, self._cursor + 1, stop) or stop
                result = self._search.search(history, stretch, self._cursor, stop)
                yield from self._enter(result, stretch)
            self._cursor = stop
            if stop % self._epoch == 0:
                yield from self._end_epoch()
            elif not stretch.reason:
                yield from self._adopt(selector.follow_change(history, stop, None))

    def _close_stretch_before(self, current: Stretch, final: bool) -> Iterator[Finding]:
        """Settle a stretch that the cursor has finished, since nothing more can follow in it."""
        if self._cursor == current.start > self._start:
            ended = self._history.stretch_at(self._cursor - 1)
        elif final and self._cursor == current.stop:
            ended = current
        else:
            return
        yield from self._enter(self._search.close(self._history, ended), ended)
        yield from self._account.enter(
            ended.grid.to_ns(ended.stop), ended.reason or Reason.SETTLING
        )

    def _enter(self, result: Result, stretch: Stretch) -> Iterator[Finding]:
        yield from result.triggers
        yield from result.notices
        if result.measured:
            condition = self._search.condition()
            yield from self._ranges.enter(result.measured, condition, self._track, stretch.grid)
        self._account.searched(stretch.grid.to_ns(result.complete))
        for until, reason in result.verdicts:
            yield from self._account.enter(stretch.grid.to_ns(until), reason)

    def _adopt(self, choice: Choice) -> Iterator[Finding]:
        history, cursor = self._history, self._cursor
        yield from choice.notices
        if choice.kernel:
            self._search.use(choice.kernel, history, cursor)
            self._ranges.forget()
        if choice.again_from is not None:
            for stretch in history.stretches:
                if not stretch.reason:
                    stop = min(stretch.stop, cursor)
                    yield from self._search.look_again(history, stretch, choice.again_from, stop)

    def _end_epoch(self) -> Iterator[Finding]:
        yield from self._adopt(self._selector.collect())
        level = self.condition().level
        yield from self._adopt(self._selector.follow_change(self._history, self._cursor, level))
        if self._track:
            usable_from = self._usable_from or self._cursor
            self._selector.track(self._history, self._cursor, usable_from, self.condition().level)
        kept = (WINDOW_EPOCHS - 1) * self._epoch if self._track else LOOK_BACK_S * self.rate
        self._history.forget_before(self._cursor - kept)
