"""The engine that `run`, `scan` and `evaluate` all drive."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from concurrent.futures import Executor

from eigenburst.values.block import Block
from eigenburst.values.searches import BOUNCE, SPECTROGRAM
from eigenburst.values.segments import Reason, Span

from .account import JointAccount
from .bounce.search import bounce_search
from .findings import Finding, Findings
from .hardware_injections import HardwareInjections
from .lane import Lane
from .search import AnyKernel, Condition, SearchFactory
from .settings import SearchSettings
from .sharing import Kernels, by_search, shared_settings
from .spectrogram.search import spectrogram_search
from .validation import Start, Validated, Validator, rate_mismatch

_SEARCHES = {BOUNCE: bounce_search, SPECTROGRAM: spectrogram_search}


class Engine:
    """Searches one channel. Triggers depend on the data and the settings alone.

    Parameters
    ----------
    kernel
        One for each search to run, or None to train a bounce search on the first seconds of data.
        Time is analysed only if every search analysed it.
    search
        What makes the bounce search, or each search by its name, if not the usual ones.
    saved
        For any of the searches, a kernel from an earlier run, and the GPS time in ns at which it
        was in force. It is tried first if the data start after that time.
    executor
        Where refits run, to keep them off the caller's thread, or one for each search by its name.
    """

    def __init__(
        self,
        settings: SearchSettings,
        kernel: Kernels = None,
        *,
        search: SearchFactory | Mapping[str, SearchFactory] | None = None,
        saved: Iterable[tuple[AnyKernel, int]] = (),
        executor: Executor | Mapping[str, Executor] | None = None,
    ) -> None:
        self._makers = dict(search or {}) if not callable(search) else {BOUNCE: search}
        self._saved, self._executor = {each[0].search: each for each in saved}, executor
        self._validator = Validator(settings.state_mask, None)
        self._injections = HardwareInjections(settings.injection_mask)
        self._account = JointAccount()
        self._lanes: dict[str, Lane] = {}
        self._retired_changes = 0
        self._notices = self.reconfigure(settings, kernel).notices

    def push(self, block: Block, jump_reason: Reason = Reason.MISSING) -> Findings:
        """What this block completes. A block marked `end` completes everything.

        If time jumps forward at this block, the gap is put down to `jump_reason`.
        """
        findings, *later = self.push_in_turn(block, jump_reason)
        for each in later:
            findings.add(each)
        return findings

    def push_in_turn(self, block: Block, jump_reason: Reason) -> Iterator[Findings]:
        """As `push`, but each search's findings come before the next search starts its work."""
        self._injections.note(block)
        items = list(self._validator.admit(block, jump_reason))
        first, *others = self._lanes
        notices, self._notices = self._notices, []
        yield self._findings([*notices, *self._take(items[:-1]), *self._take(items[-1:], [first])])
        for name in others:
            yield self._findings(self._take(items[-1:], [name]))
        if block.end:
            yield self.flush(jump_reason)

    def flush(self, jump_reason: Reason = Reason.MISSING) -> Findings:
        """Search whatever is held back. Later blocks start afresh."""
        found = list(self._take(self._validator.flush(jump_reason)))
        for name, lane in self._lanes.items():
            found += self._joined(name, lane.finish())
        return self._findings(found)

    def run(self, blocks: Iterable[Block]) -> Findings:
        """Search recorded strain to its end."""
        findings = Findings()
        for block in blocks:
            findings.add(self.push(block))
        findings.add(self.flush())
        return findings

    def prepare(self) -> None:
        """Call it while no strain is waiting. It hastens the next trigger, and changes none."""
        for lane in self._lanes.values():
            lane.prepare()

    def reconfigure(self, settings: SearchSettings, kernel: Kernels) -> Findings:
        """Change the settings and the kernels between two blocks.

        A search that is added needs its usual time to settle. One that goes on has no gap, unless
        its new kernel has a spectrogram of another height.
        """
        kernels = by_search(kernel)
        rate = next((each.bank.rate for each in kernels.values() if each), None)
        for lane in self._lanes.values():
            if rate and lane.rate not in (None, rate):
                raise ValueError(rate_mismatch(rate, lane.rate or 0))
        self._validator.state_mask, self._validator.kernel_rate = settings.state_mask, rate
        self._injections.mask = settings.injection_mask
        shares, notices = shared_settings(settings, kernels)
        found: list[Finding] = [*notices]
        added = {n: self._add(n, shares[n], kernels[n]) for n in kernels if n not in self._lanes}
        for name, lane in self._lanes.items():
            if name in kernels:
                found += self._joined(name, lane.reconfigure(shares[name], kernels[name]))
            else:
                found += [*self._joined(name, lane.finish()), *self._account.leave(name)]
                self._retired_changes += lane.selector.changes
        for name, lane in added.items():
            # The others' verdicts lag, and this search will never see the strain that they cover.
            unseen = lane.account.enter(self._validator.head_ns or 0, Reason.SETTLING)
            found += self._joined(name, unseen)
        self._lanes = {name: (self._lanes | added)[name] for name in kernels}
        return self._findings(found)

    @property
    def searches(self) -> tuple[str, ...]:
        """Their names, the quickest first."""
        return tuple(self._lanes)

    @property
    def dropped(self) -> Counter[str]:
        """Blocks turned away, by reason."""
        return self._validator.dropped

    @property
    def input_fault(self) -> Reason | None:
        """Why the latest samples could not be used, if they could not."""
        return self._validator.fault

    @property
    def kernel(self) -> AnyKernel | None:
        """The quickest search's as given or, with neither that nor tracking, as first trained."""
        return self._quickest.selector.given

    @property
    def kernel_changes(self) -> int:
        """How many kernels have been put in force."""
        return self._retired_changes + sum(lane.selector.changes for lane in self._lanes.values())

    def condition(self, search: str | None = None) -> Condition:
        """Of this search, or else of the quickest."""
        return (self._lanes[search] if search else self._quickest).condition()

    def complete_ns_of(self, search: str) -> int | None:
        """How far it has come, in the time of the triggers."""
        return self._lanes[search].account.complete_ns or None

    @property
    def _quickest(self) -> Lane:
        return next(iter(self._lanes.values()))

    def _add(self, name: str, settings: SearchSettings, kernel: AnyKernel | None) -> Lane:
        if name not in self._makers:
            self._makers[name] = _SEARCHES[name]()
        saved = self._saved.pop(name, None)
        executor = self._executor[name] if isinstance(self._executor, Mapping) else self._executor
        lane = Lane(settings, kernel, self._makers[name], saved, executor)
        lane.account.start_at(self._account.join(name))
        return lane

    def _findings(self, items: Iterable[Finding]) -> Findings:
        findings = Findings.of(items)
        findings.triggers = [*map(self._injections.flagged, findings.triggers)]
        return findings

    def _take(self, items: Iterable[Validated], names: Sequence[str] = ()) -> Iterator[Finding]:
        """Give each item to the searches named, or else to all."""
        for item in items:
            if isinstance(item, str):
                yield item
                continue
            for name in names or self._lanes:
                yield from self._joined(name, self._lanes[name].take(item))
            if isinstance(item, Start):
                self._account.start_at(item.time_ns)

    def _joined(self, name: str, found: Iterable[Finding]) -> Iterator[Finding]:
        for item in found:
            yield from self._account.enter(name, item) if isinstance(item, Span) else [item]
