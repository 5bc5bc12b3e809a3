"""One search's way through the engine, with the kernels, the past and the account that it owns."""

from collections.abc import Iterator
from concurrent.futures import Executor

from .account import Account
from .findings import Finding
from .history import History
from .pipeline import Pipeline
from .search import AnyKernel, Condition, SearchFactory
from .selection import Selector
from .settings import SearchSettings
from .validation import Gap, Start, Strain


class Lane:
    """The arguments are as for `Engine`, for this search alone."""

    def __init__(
        self,
        settings: SearchSettings,
        kernel: AnyKernel | None,
        make_search: SearchFactory,
        saved: tuple[AnyKernel, int] | None,
        executor: Executor | None,
    ) -> None:
        self._settings, self._stored, self._make_search = settings, kernel, make_search
        self.selector = Selector(settings, kernel, saved, executor)
        self.account, self._history = Account(), History()
        self._pipeline: Pipeline | None = None

    @property
    def rate(self) -> int | None:
        """Of the strain that is being searched."""
        return self._pipeline.rate if self._pipeline else None

    def take(self, item: Strain | Gap | Start) -> Iterator[Finding]:
        match item:
            case Strain():
                yield from (self._pipeline or self._begin(item)).feed(item)
            case Gap() if self._pipeline and self._pipeline.bridges(item):
                yield from self._pipeline.skip(item)
            case Gap():
                yield from self.finish()
                yield from self.account.enter(item.grid.to_ns(item.stop), item.reason)
            case Start():
                yield from self.finish()
                self.account.start_at(item.time_ns)

    def finish(self) -> Iterator[Finding]:
        if self._pipeline:
            yield from self._pipeline.finish()
        self._pipeline = None

    def reconfigure(self, settings: SearchSettings, kernel: AnyKernel | None) -> Iterator[Finding]:
        new_kernel = _origin(settings, kernel) != _origin(self._settings, self._stored)
        self._settings = settings
        self.selector.configure(settings)
        if new_kernel:
            self._stored = kernel
            self.selector.give(kernel)
        if self._pipeline:
            yield from self._pipeline.configure(settings, new_kernel)

    def prepare(self) -> None:
        if self._pipeline:
            self._pipeline.prepare()

    def condition(self) -> Condition:
        return self._pipeline.condition() if self._pipeline else Condition()

    def _begin(self, first: Strain) -> Pipeline:
        search = self._make_search(first.channel, first.grid.rate, self._settings)
        self._pipeline = Pipeline(
            first, self._settings, search, self.selector, self.account, self._history
        )
        return self._pipeline


def _origin(settings: SearchSettings, kernel: AnyKernel | None) -> tuple[object, ...]:
    """All that the kernels in force descend from."""
    return settings.track, settings.recipe, kernel.fingerprint if kernel else None
