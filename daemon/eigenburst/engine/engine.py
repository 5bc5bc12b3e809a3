"""The engine that `run`, `scan` and `evaluate` all drive."""

from collections import Counter
from collections.abc import Iterable, Iterator
from concurrent.futures import Executor

from eigenburst.values.block import Block
from eigenburst.values.segments import Reason
from eigenburst_kernels import Kernel

from .account import Account
from .bounce.search import bounce_search
from .findings import Finding, Findings
from .hardware_injections import HardwareInjections
from .history import History
from .pipeline import Pipeline
from .search import Condition, SearchFactory
from .selection import Selector
from .settings import SearchSettings
from .validation import Gap, Start, Strain, Validated, Validator, rate_mismatch


class Engine:
    """Searches one channel. Triggers depend on the data and the settings alone.

    Parameters
    ----------
    kernel
        None to train on the first seconds of data.
    search
        The kind of search. By default, that for core bounces.
    saved
        A kernel from an earlier run, and the GPS time in ns at which it was in force. It is tried
        first if the data start after that time.
    executor
        Where refits run, to keep them off the caller's thread.
    """

    def __init__(
        self,
        settings: SearchSettings,
        kernel: Kernel | None = None,
        *,
        search: SearchFactory | None = None,
        saved: tuple[Kernel, int] | None = None,
        executor: Executor | None = None,
    ) -> None:
        self._settings, self._stored = settings, kernel
        self._make_search = search or bounce_search()
        self._validator = Validator(settings.state_mask, kernel.bank.rate if kernel else None)
        self._selector = Selector(settings, kernel, saved, executor)
        self._account, self._history = Account(), History()
        self._injections = HardwareInjections(settings.injection_mask)
        self._pipeline: Pipeline | None = None

    def push(self, block: Block, jump_reason: Reason = Reason.MISSING) -> Findings:
        """What this block completes. A block marked `end` completes everything.

        If time jumps forward at this block, the gap is put down to `jump_reason`.
        """
        self._injections.note(block)
        findings = self._findings(self._take(self._validator.admit(block, jump_reason)))
        if block.end:
            findings.add(self.flush(jump_reason))
        return findings

    def flush(self, jump_reason: Reason = Reason.MISSING) -> Findings:
        """Search whatever is held back. Later blocks start afresh."""
        return self._findings(
            [*self._take(self._validator.flush(jump_reason)), *self._end_pipeline()]
        )

    def run(self, blocks: Iterable[Block]) -> Findings:
        """Search recorded strain to its end."""
        findings = Findings()
        for block in blocks:
            findings.add(self.push(block))
        findings.add(self.flush())
        return findings

    def reconfigure(self, settings: SearchSettings, kernel: Kernel | None) -> Findings:
        """Change the settings and the kernel between two blocks, with no gap."""
        if self._pipeline and kernel and kernel.bank.rate != self._pipeline.rate:
            raise ValueError(rate_mismatch(kernel.bank.rate, self._pipeline.rate))
        new_kernel = _origin(settings, kernel) != _origin(self._settings, self._stored)
        self._settings, self._validator.state_mask = settings, settings.state_mask
        self._injections.mask = settings.injection_mask
        self._selector.configure(settings)
        if new_kernel:
            self._stored, self._validator.kernel_rate = kernel, kernel.bank.rate if kernel else None
            self._selector.give(kernel)
        return Findings.of(self._pipeline.configure(settings, new_kernel) if self._pipeline else ())

    @property
    def dropped(self) -> Counter[str]:
        """Blocks turned away, by reason."""
        return self._validator.dropped

    @property
    def input_fault(self) -> Reason | None:
        """Why the latest samples could not be used, if they could not."""
        return self._validator.fault

    @property
    def complete_ns(self) -> int | None:
        """How far the search has come, in the time of the triggers."""
        return self._account.complete_ns or None

    @property
    def kernel(self) -> Kernel | None:
        """The kernel given or, with neither that nor tracking, the first that was trained."""
        return self._selector.given

    @property
    def kernel_changes(self) -> int:
        """How many kernels have been put in force."""
        return self._selector.changes

    def condition(self) -> Condition:
        return self._pipeline.condition() if self._pipeline else Condition()

    def _findings(self, items: Iterable[Finding]) -> Findings:
        findings = Findings.of(items)
        findings.triggers = [*map(self._injections.flagged, findings.triggers)]
        return findings

    def _take(self, items: Iterable[Validated]) -> Iterator[Finding]:
        for item in items:
            match item:
                case Strain():
                    yield from (self._pipeline or self._begin_pipeline(item)).feed(item)
                case Gap() if self._pipeline and self._pipeline.bridges(item):
                    yield from self._pipeline.skip(item)
                case Gap():
                    yield from self._end_pipeline()
                    yield from self._account.enter(item.grid.to_ns(item.stop), item.reason)
                case Start():
                    yield from self._end_pipeline()
                    self._account.start_at(item.time_ns)
                case notice:
                    yield notice

    def _begin_pipeline(self, first: Strain) -> Pipeline:
        search = self._make_search(first.channel, first.grid.rate, self._settings)
        self._pipeline = Pipeline(
            first, self._settings, search, self._selector, self._account, self._history
        )
        return self._pipeline

    def _end_pipeline(self) -> Iterator[Finding]:
        if self._pipeline:
            yield from self._pipeline.finish()
        self._pipeline = None


def _origin(settings: SearchSettings, kernel: Kernel | None) -> tuple[object, ...]:
    """All that the kernels in force descend from."""
    return settings.track, settings.recipe, kernel.fingerprint if kernel else None
