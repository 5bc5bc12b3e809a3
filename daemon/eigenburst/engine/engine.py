"""The engine that `run`, `scan` and `evaluate` all drive."""

from collections import Counter
from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import dataclass

import numpy as np

from eigenburst_kernels import Kernel
from eigenburst_kernels.recipe import MAX_RATE, MIN_RATE

from .cleaning import Cleaner
from .context import Context, Trace
from .continuity import Continuity, Grid, Placed
from .search import Search
from .values import Block, Reason, SearchSettings, Span, Trigger


@dataclass(frozen=True)
class Condition:
    """The filters in force, and how well they fit. `variances` should all be near 1."""

    kernel: Kernel | None = None
    threshold: float = float("nan")
    variances: tuple[float, ...] = ()
    variance: float = float("nan")
    misfit: bool = False


class Engine:
    """Searches one channel. Triggers depend on the data and the settings alone.

    Parameters
    ----------
    kernel
        None to train on the first seconds of data.
    saved
        A fit from an earlier run, and the GPS time in ns at which it was in force. It is tried
        first if the data start after that time.
    executor
        Where refits run, to keep them off the caller's thread.
    tap
        Is shown the statistic as it is computed.
    exact
        Take the plain path, every sample in double precision. The triggers are the same.
    """

    def __init__(
        self,
        settings: SearchSettings,
        kernel: Kernel | None = None,
        *,
        saved: tuple[Kernel, int] | None = None,
        executor: Executor | None = None,
        tap: Callable[[Trace], None] | None = None,
        exact: bool = False,
    ) -> None:
        self._context = Context(
            settings=settings, kernel=kernel, executor=executor, tap=tap, exact=exact
        )
        self._stored = kernel
        self._saved = saved
        self._continuity = Continuity()
        self._cleaner = Cleaner()
        self._search: Search | None = None
        self._refused_rate = 0
        self._head_ns: int | None = None
        self.gap_reason = Reason.MISSING
        """What a jump in time is put down to. A caller that knows better sets it."""
        self.input_fault: Reason | None = None
        """Why the latest samples could not be used, if they could not."""

    def push(self, block: Block) -> list[Trigger]:
        """The triggers that this block completes. A block marked `end` completes them all."""
        self._context.channel = block.channel
        if len(block.samples):
            for placed in self._continuity.admit(block):
                self._take(placed)
        return self.flush() if block.end else self._take_triggers()

    def flush(self) -> list[Trigger]:
        """Search whatever is held back. Later blocks start afresh."""
        for placed in self._continuity.flush():
            self._take(placed)
        self._end_search()
        return self._take_triggers()

    def reconfigure(self, settings: SearchSettings, kernel: Kernel | None) -> None:
        """Change the settings and the kernel between two blocks, with no gap."""
        old, context = self._context.settings, self._context
        changed = (old.track, old.recipe, _digest(self._stored)) != (
            settings.track,
            settings.recipe,
            _digest(kernel),
        )
        if self._search and kernel and kernel.bank.rate != self._search.rate:
            raise ValueError(rate_mismatch(kernel.bank.rate, self._search.rate))
        context.settings = settings
        if changed:
            context.kernel, self._stored, self._saved = kernel, kernel, None
        if self._search:
            self._search.reconfigure(changed)

    def take_spans(self) -> list[Span]:
        """The time accounted for since the last call."""
        return self._context.ledger.take()

    def take_notices(self) -> list[str]:
        """Warnings for the log since the last call."""
        notices, self._context.notices = self._context.notices, []
        return notices

    @property
    def dropped(self) -> Counter[str]:
        """Blocks turned away, by reason."""
        return self._continuity.dropped

    @property
    def kernel(self) -> Kernel | None:
        """The kernel given or, with neither that nor tracking, the one trained on the
        first data.
        """
        return self._context.kernel

    @property
    def fits(self) -> int:
        """How many sets of filters have been put in force."""
        return self._context.fits

    def condition(self) -> Condition:
        if not self._search or not (fit := self._search.fit):
            return Condition(misfit=bool(self._search and self._search.rejected))
        levels = fit.calibration.latest
        if not levels.cells[0]:
            return Condition(fit.kernel, fit.threshold)
        variances = tuple(levels.covariance[0].diagonal().tolist())
        variance, misfit = float(levels.variance[0]), bool(levels.misfit[0])
        return Condition(fit.kernel, fit.threshold, variances, variance, misfit)

    def _take(self, placed: Placed) -> None:
        grid, start = placed.grid, placed.start
        if not placed.joined:
            self._jump(grid, start)
        self._head_ns = grid.to_ns(start + len(placed.samples))
        samples = np.asarray(placed.samples, dtype=np.float64)
        refusal = self._refusal(placed)
        runs = [(len(samples), refusal)] if refusal else self._cleaner.split(samples, grid.rate)
        done = 0
        for end, reason in runs:
            if end > done:
                self.input_fault = reason
                if reason:
                    self._skip(grid, start + end, reason)
                else:
                    search = self._search or self._begin_search(grid, start + done)
                    search.feed(samples[done:end], grid, placed.joined or done > 0)
            done = end

    def _jump(self, grid: Grid, start: int) -> None:
        start_ns = grid.to_ns(start)
        if self._head_ns is None or start_ns < self._head_ns:
            self._end_search()
            self._context.ledger.start_at(start_ns)
        else:
            self._skip(grid, start, self.gap_reason)

    def _skip(self, grid: Grid, stop: int, reason: Reason) -> None:
        if self._search and self._search.rate == grid.rate and self._search.bridges(stop):
            self._search.skip(stop, grid, reason)
        else:
            self._end_search()
            self._context.ledger.mark(grid.to_ns(stop), reason)

    def _refusal(self, placed: Placed) -> Reason | None:
        """Why a whole block cannot be used."""
        if placed.source.fault:
            return placed.source.fault
        state = placed.source.state
        rate, mask = placed.grid.rate, self._context.settings.state_mask
        wanted = self._stored.bank.rate if self._stored else min(max(rate, MIN_RATE), MAX_RATE)
        if rate != wanted and rate != self._refused_rate:
            self._context.notices.append(
                rate_mismatch(wanted, rate)
                if self._stored
                else f"the strain is at {rate} Hz; rates from {MIN_RATE} to {MAX_RATE} Hz work"
            )
        self._refused_rate = rate if rate != wanted else 0
        if rate != wanted:
            return Reason.WRONG_RATE
        return Reason.STATE if state is not None and state & mask != mask else None

    def _begin_search(self, grid: Grid, start: int) -> Search:
        context, (saved, saved_ns) = self._context, self._saved or (None, 0)
        if saved and (saved.bank.rate != grid.rate or saved_ns > grid.to_ns(start)):
            saved = None
        if context.kernel and context.kernel.bank.rate != grid.rate:
            context.kernel = None
        self._saved = None
        self._search = Search(context, grid.rate, start, saved)
        return self._search

    def _end_search(self) -> None:
        if self._search:
            self._search.finish()
        self._search = None

    def _take_triggers(self) -> list[Trigger]:
        triggers, self._context.triggers = self._context.triggers, []
        return triggers


def rate_mismatch(kernel_rate: int, rate: int) -> str:
    return (
        f"the kernel is for {kernel_rate} Hz but the strain is at {rate} Hz; "
        f"train one with --sample-rate {rate}, or leave out --kernel"
    )


def _digest(kernel: Kernel | None) -> str | None:
    return kernel.bank.digest if kernel else None
