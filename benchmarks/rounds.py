"""Time some contenders in turn, over several rounds, since a shared machine's speed drifts."""

import statistics
import time
from collections.abc import Callable, Hashable, Mapping

Run = Callable[[], float]
"""Does the work once, and gives the seconds taken for each second of strain."""


def timed(work: Callable[[], object], seconds: float) -> float:
    start = time.perf_counter()
    work()
    return (time.perf_counter() - start) / seconds


class Rounds:
    def __init__(self, runs: Mapping[Hashable, Run], count: int) -> None:
        self._costs = [{name: run() for name, run in runs.items()} for _ in range(count)]

    def speed(self, name: Hashable) -> str:
        """The median, in times real time."""
        return f"{round(1 / statistics.median(costs[name] for costs in self._costs), -1):,.0f}"

    def ratio(self, name: Hashable, other: Hashable) -> str:
        """One's time over the other's within a round: the median, and the range."""
        ratios = [costs[name] / costs[other] for costs in self._costs]
        return f"{statistics.median(ratios):.2f} ({min(ratios):.2f} to {max(ratios):.2f})"
