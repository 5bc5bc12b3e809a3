"""The search of one run of data: one rate, and no gap longer than a tick.

A cursor walks through the history and never depends on how much data lies ahead of it, only on
whether there is enough. That is why triggers do not depend on the blocks.
"""

from eigenburst_kernels import Kernel
from eigenburst_kernels.arrays import Floats
from eigenburst_kernels.filters import MEMORY_S

from . import appraisal, tracking
from .calibration import CELLS_PER_S, WINDOW_CELLS, Levels
from .cleaning import LEAST_STRETCH_S
from .context import Context
from .continuity import Grid
from .fit import Fit, cell_length, threshold
from .history import History, Piece
from .peaks import Clusters, Wake
from .segment import Segment
from .tracking import TICK_CELLS, WINDOW_TICKS, Tracker
from .values import Reason

_LEAST_STEP_S = 1 / 128
"""Tiny blocks are gathered to this length: each transform costs the same however few are new."""


class Search:
    def __init__(self, context: Context, rate: int, start: int, saved: Kernel | None) -> None:
        self.rate = rate
        self.fit: Fit | None = None
        self.rejected = False
        """The stored filters did not fit the data, and new ones are not ready yet."""
        self._context = context
        self._cell = cell_length(rate)
        self._tick = TICK_CELLS * self._cell
        self._start = self._cursor = self._usable_until = start
        self._usable_from: int | None = None
        self._given_up: tuple[Piece, int] | None = None
        self._history = History(start, (WINDOW_TICKS + 5) * self._tick)
        self._untried = [kernel for kernel in (saved, context.kernel) if kernel]
        self._tracker = Tracker(context.executor)
        self._clusters = Clusters(rate)
        self._wake = Wake(rate)
        self._misfit = False

    def bridges(self, index: int) -> bool:
        """Can this search go on at `index`, or is the gap before it too long?"""
        return self._history.head <= index <= self._usable_until + self._tick

    def feed(self, samples: Floats, grid: Grid, joined: bool) -> None:
        while len(samples):
            count = self._tick - self._history.head % self._tick
            self._history.append(samples[:count], grid, joined)
            samples, joined = samples[count:], True
            if self._is_usable(stretch := self._history.pieces[-1]):
                self._usable_from, self._usable_until = (
                    self._usable_from or stretch.start,
                    stretch.stop,
                )
            self._advance(final=False)

    def skip(self, stop: int, grid: Grid, reason: Reason) -> None:
        if stop > self._history.head:
            self._history.skip(stop, grid, reason)
            self._advance(final=False)

    def finish(self) -> None:
        self._advance(final=True)

    def reconfigure(self, new_kernel: bool) -> None:
        """Take up the context's changed settings, and perhaps its changed kernel, at once."""
        context = self._context
        if new_kernel:
            self._tracker.collect()
            self._untried = [context.kernel] if context.kernel else []
        if self.fit and new_kernel:
            kernel, segments = context.kernel, 0
            if context.settings.track or not kernel:
                result = tracking.refit(context.template(self.rate), self._noise_window())
                kernel, segments = result.kernel or kernel, result.segments
            self._take_over(context.make_fit(kernel or self.fit.kernel, segments))
        elif self.fit:
            self.fit.threshold = threshold(self.fit.kernel, context.settings)

    def _is_usable(self, stretch: Piece) -> bool:
        """Shorter stretches count for nothing: within a large block, cleaning removes them."""
        return stretch.stop - stretch.start >= LEAST_STRETCH_S * self.rate

    def _advance(self, final: bool) -> None:
        history = self._history
        while True:
            piece = history.piece_at(self._cursor)
            self._close_pieces_before(piece, final)
            closed = final or piece is not history.pieces[-1]
            stop = min(piece.stop, (self._cursor // self._tick + 1) * self._tick)
            small = not closed and stop - self._cursor < _LEAST_STEP_S * self.rate
            if self._cursor == history.head or (small and stop % self._tick):
                return
            if piece.reason:
                self._context.ledger.mark(piece.grid.to_ns(stop), piece.reason)
            elif self.fit or self._acquire(piece, closed, final):
                self._search(piece, stop)
            else:
                return
            self._cursor = stop
            if stop % self._tick == 0:
                self._on_tick()

    def _close_pieces_before(self, current: Piece, final: bool) -> None:
        """Decide the last peaks of a stretch that the cursor has finished: no more can follow."""
        if self._cursor == current.start > self._start:
            ended = self._history.piece_at(self._cursor - 1)
        elif final and self._cursor == current.stop:
            ended = current
        else:
            return
        self._decide(ended.stop)
        fit = None if ended.reason else self.fit
        if fit and ended.stop > fit.first_output(ended) and fit.calibration.latest.cells[0]:
            self._mark(ended, ended.stop, Reason.ANALYSED)
        self._context.ledger.mark(ended.grid.to_ns(ended.stop), ended.reason or Reason.SETTLING)

    def _acquire(self, piece: Piece, closed: bool, final: bool) -> bool:
        """Try to find filters for the data at the cursor; False while that needs more data."""
        context = self._context
        if not self._is_usable(piece):
            return closed
        if self._given_up and self._given_up[0] is piece and self._cursor < self._given_up[1]:
            return True
        while self._untried:
            first = max(self._cursor, piece.start + MEMORY_S * self.rate)
            first += -first % self._cell
            if context.settings.track and piece.stop < first + self._cell:
                return closed
            fit = context.make_fit(self._untried[0])
            if not context.settings.track or self._passes_trial(fit, first):
                self._take_over(fit)
                return True
            del self._untried[0]
        stop = self._cursor + tracking.TRAINING_S * self.rate
        if self._history.head < stop and not final:
            return False
        stretches = self._history.stretches(self._cursor, stop)
        result = tracking.refit(context.template(self.rate), stretches)
        if result.kernel:
            self._take_over(context.make_fit(result.kernel, result.segments))
            if not context.settings.track:
                context.kernel = result.kernel
        elif context.kernel and self.rejected:
            self._take_over(context.make_fit(context.kernel))
        else:
            self._given_up = piece, (self._cursor // self._tick + 1) * self._tick
        return True

    def _passes_trial(self, fit: Fit, first: int) -> bool:
        fit.filter(self._history, first, first + self._cell)
        levels = fit.calibration.latest
        if not levels.misfit[0]:
            return True
        if fit.kernel is self._context.kernel:
            self.rejected = True
            self._context.notices.append(
                "the kernel does not fit the data: its output variance is "
                f"{levels.variance[0]:.3g}, not 1; refitting it to the next "
                f"{tracking.TRAINING_S} s, which will be searched afterwards"
            )
        return False

    def _take_over(self, fit: Fit) -> None:
        fit.prime(self._history, self._cursor)
        self.fit, self.rejected = fit, False
        self._context.fits += 1

    def _search(self, piece: Piece, stop: int) -> None:
        fit, ledger = self.fit, self._context.ledger
        if fit is None:
            reason = Reason.SETTLING if self._untried else Reason.NO_NOISE_ESTIMATE
            ledger.mark(piece.grid.to_ns(stop), reason)
            return
        start = max(self._cursor, fit.first_output(piece))
        self._mark(piece, min(start, stop) if start > self._cursor else 0, Reason.SETTLING)
        if start >= stop:
            return
        outputs, levels = fit.filter(self._history, start, stop)
        segment = Segment(fit, start, stop, outputs, levels, self._context.settings.track)
        if self._context.tap:
            self._context.tap(segment.trace(piece.grid))
        for run in segment.runs_above_threshold(self._history):
            self._clusters.add(run)
        self._decide(stop - self._clusters.reach)
        self._account(piece, levels, start, stop)
        if not self._context.settings.track:
            self._notice_misfit(levels)

    def _notice_misfit(self, levels: Levels) -> None:
        """Without tracking nothing will mend it, so say so, once each time it begins."""
        if levels.misfit[-1] and not self._misfit:
            self._context.notices.append(
                "the kernel does not fit the data: its output variance is "
                f"{levels.variance[-1]:.3g}, not 1; train it on this noise, or leave tracking on"
            )
        self._misfit = bool(levels.misfit[-1])

    def _decide(self, until: int) -> None:
        for peak in self._clusters.take(until):
            if self._wake.passes(peak, lambda peak: appraisal.local_level(peak, self._history)):
                trigger = appraisal.make_trigger(peak, self._history, self._context.channel)
                self._context.triggers.append(trigger)

    def _account(self, piece: Piece, levels: Levels, start: int, stop: int) -> None:
        """Cells with no measured level before them were not searched."""
        for cell in (levels.cells == 0).nonzero()[0]:
            first = (start // self._cell + int(cell)) * self._cell
            self._mark(piece, first, Reason.ANALYSED)
            self._mark(piece, min(first + self._cell, stop), Reason.SETTLING)
        self._mark(piece, stop - self._clusters.reach, Reason.ANALYSED)

    def _mark(self, piece: Piece, until: int, reason: Reason) -> None:
        """The ledger runs on bounce time, which is behind the outputs by the filter's delay."""
        if self.fit:
            self._context.ledger.mark(piece.grid.to_ns(until - self.fit.bank.delay), reason)

    def _on_tick(self) -> None:
        context = self._context
        result = self._tracker.collect()
        if result and result.kernel:
            self._take_over(context.make_fit(result.kernel, result.segments))
        elif result and result.renewal:
            self.fit, self._untried = None, [context.kernel] if context.kernel else []
        if context.settings.track:
            stretches = self._noise_window()
            renewal = self._cursor // self._tick % tracking.RENEWAL_TICKS == 0
            renewal = renewal and (self._usable_from or self._cursor) < self._cursor - self._tick
            if renewal or (self.fit and tracking.is_stale(self.fit, stretches)):
                self._tracker.start(context.template(self.rate), stretches, renewal)
        priming = (WINDOW_CELLS + (MEMORY_S + 1) * CELLS_PER_S) * self._cell
        needed = (WINDOW_TICKS - 1) * self._tick if context.settings.track else priming
        self._history.forget_before(self._cursor - needed)

    def _noise_window(self) -> list[Floats]:
        start = (-(-self._cursor // self._tick) - WINDOW_TICKS) * self._tick
        return self._history.stretches(start, self._cursor)
