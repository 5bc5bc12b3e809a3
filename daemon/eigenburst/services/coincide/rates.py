"""Keeps a background ready for events. The slides take seconds, so another thread makes them."""

import gc
import logging
import math
import threading
import time
from collections.abc import Mapping
from dataclasses import dataclass, replace
from itertools import combinations, permutations

from eigenburst.network.background import Background
from eigenburst.network.events import Coincidence
from eigenburst.network.live import Coincider
from eigenburst.network.memory import REMEMBERED, Memory, Pair, shared_time
from eigenburst.network.prior import pair_prior
from eigenburst.network.singles import Single
from eigenburst.network.sites import Windows
from eigenburst.network.slides import BUDGET
from eigenburst.values.reports import Event
from eigenburst.values.segments import total_ns

_QUICK_TRIGGERS, _QUICK_BUDGET = 300, 1000
_COARSE_FROM, _COARSE_BUDGET = 5000, BUDGET // 12
"""With this many triggers and events that may be waiting, coarse slides are made first."""
_REST = 10
"""After making a background, the thread rests this many times as long, unless an event waits."""
_GAIN_FACTORS = 0.8, 1, 1.25

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class _Made:
    background: Background
    shared_ns: dict[Pair, int]

    @classmethod
    def of(cls, memories: Mapping[str, Memory], windows: Windows, budget: int) -> "_Made":
        singles = {name: memory.singles for name, memory in memories.items()}
        analysed = {name: memory.analysed for name, memory in memories.items()}
        shared_ns = _shared_ns(memories)
        # The pairs share the budget, so that memory does not grow with their number.
        budget //= max(sum(map(bool, shared_ns.values())), 1)
        return cls(Background(singles, analysed, windows, budget=budget), shared_ns)


class Rates:
    """A background will do for a pair if it covers at least half of the time that the pair shares.

    If the thread's does not, a quick one is made on the spot from the latest triggers. That is
    enough for a pair that has just begun to share time.
    """

    def __init__(self, coincider: Coincider) -> None:
        self.changes = 0
        """The caller counts new triggers here."""
        self._coincider, self._windows = coincider, coincider.windows
        self._full = self._quick = _Made.of({}, self._windows, BUDGET)
        self._thread: threading.Thread | None = None
        self._begun_with: dict[Pair, int] = {}
        self._rest_until = 0.0
        self._epoch = 0
        self._lock = threading.Lock()

    @property
    def livetime_s(self) -> float:
        return self._full.background.livetime_s

    @property
    def accidents_hz(self) -> float:
        """Of any rank. It is infinite until the slides cover enough of each pair's time."""
        full, pairs = self._full, combinations(sorted(self._coincider.memories), 2)
        covered = all(full.shared_ns.get(pair, 0) >= self._needed_ns(pair) for pair in pairs)
        return full.background.accidents_hz if covered else math.inf

    def discard(self) -> None:
        """For a change of threshold, after which the slides so far would be too quiet."""
        with self._lock:
            self._epoch += 1
            self._full = self._quick = _Made.of({}, self._windows, BUDGET)
        self._begun_with, self._rest_until = {}, 0

    def refresh(self) -> None:
        """Begin new slides if the triggers, or any pair's time, have changed by a hundredth."""
        if self._thread and self._thread.is_alive():
            return
        shared = _shared_ns(self._coincider.memories)
        growth = [(ns, self._begun_with.get(pair, -1)) for pair, ns in shared.items()]
        changed = 100 * self.changes > self._coincider.remembered or any(
            100 * abs(new - old) > old for new, old in growth
        )
        outgrown = any(new > 1.5 * old for new, old in growth)
        if outgrown or (changed and time.monotonic() >= self._rest_until):
            self._begun_with, self.changes = shared, 0
            hurry = outgrown and self._coincider.remembered >= _COARSE_FROM
            budgets = [_COARSE_BUDGET, BUDGET] if hurry else [BUDGET]
            arguments = self._latest(REMEMBERED), budgets, self._epoch
            self._thread = threading.Thread(target=self._make, args=arguments, daemon=True)
            self._thread.start()

    def finish(self, seconds: float) -> None:
        """Give the thread this long to catch up."""
        deadline = time.monotonic() + seconds
        for _ in range(2):
            self.refresh()
            if self._thread:
                self._thread.join(max(deadline - time.monotonic(), 0))

    def can_rate(self, pair: Pair) -> bool:
        """False while much of the pair's time awaits the thread, as it does after a restart."""
        needed_ns = self._needed_ns(pair)
        return self._full.shared_ns.get(pair, 0) >= needed_ns or (
            _shared_ns(self._latest(_QUICK_TRIGGERS)).get(pair, 0) >= needed_ns
        )

    def rated(self, coincidence: Coincidence) -> Event:
        pair, full = coincidence.pair, self._full
        needed_ns = self._needed_ns(pair)
        if full.shared_ns.get(pair, 0) >= needed_ns:
            return full.background.rated(coincidence)
        if self._quick.shared_ns.get(pair, 0) < needed_ns:
            self._quick = _Made.of(self._latest(_QUICK_TRIGGERS), self._windows, _QUICK_BUDGET)
        best = max(full, self._quick, key=lambda made: made.shared_ns.get(pair, 0))
        return best.background.rated(coincidence)

    def _needed_ns(self, pair: Pair) -> int:
        shared_ns, least_ns = self._coincider.shared_ns(pair), 2 * self._windows.least_step_ns
        return max(shared_ns // 2, least_ns) if shared_ns >= least_ns else 0

    def _latest(self, count: int) -> dict[str, Memory]:
        return {name: memory.latest(count) for name, memory in self._coincider.memories.items()}

    def _make(self, memories: dict[str, Memory], budgets: list[int], epoch: int) -> None:
        started = time.monotonic()
        # A collection that walked through all the triggers would stop an event for 0.2 s. Frozen
        # ones are passed over, and are still freed when they are forgotten.
        gc.collect()
        gc.freeze()
        try:
            _warm_priors(memories, self._windows)
            for budget in budgets:
                made = _Made.of(memories, self._windows, budget)
                with self._lock:
                    if epoch != self._epoch:
                        return
                    self._full = made
        except MemoryError:
            log.error("out of memory for the time slides; rates come from older or fewer slides")
        self._rest_until = time.monotonic() + _REST * (time.monotonic() - started)


def _shared_ns(memories: Mapping[str, Memory]) -> dict[Pair, int]:
    return {pair: total_ns(both) for pair, both in shared_time(memories).items()}


def _warm_priors(memories: Mapping[str, Memory], windows: Windows) -> None:
    """Rank made-up coincidences of the latest triggers, so that a real one finds its priors."""
    for pair in permutations(memories, 2):
        if windows.is_placed(*pair):
            pair_prior(pair, windows.light_s(*pair), 1.0, 100)
    latest = [replace(each.singles[-1], gps_ns=0) for each in memories.values() if each.singles]
    for first, *others in (*combinations(latest, 2), *combinations(latest, 3)):
        for factor in _GAIN_FACTORS:
            Coincidence.of([_with_gain(first, factor), *others], windows)


def _with_gain(single: Single, factor: float) -> Single:
    if not (evidence := single.trigger.evidence):
        return single
    changed = replace(evidence, gain=factor * evidence.gain)
    return replace(single, trigger=replace(single.trigger, evidence=changed))
