"""Accidental coincidences, by time slides.

For each pair of detectors, the time that both analysed is joined end to end into a ring. One
detector's triggers are turned round it in equal steps, each far longer than the window, so that
whatever then coincides does so by chance. A day at 1 Hz would give 4e8 of these. But only the
promising triggers can reach a high rank, so each detector's are sorted into tiers, and each pair
of tiers gets as many slides as a budget allows.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import combinations, pairwise, product

import numpy as np

from eigenburst.values import gps
from eigenburst.values.searches import SPECTROGRAM
from eigenburst.values.segments import Segment, intersect, total_ns
from eigenburst_kernels.arrays import Floats, Integers

from .ranking import Side, best_ranks
from .singles import LOUD, Columns
from .sites import Windows

BUDGET = 60_000
"""Accidental coincidences for each pair of tiers. It bounds time and memory."""
_FIRST_TIER, _TIER_GROWTH = 128, 6
_LOUD_PROMISE = 12
"""Two loud triggers rank high whatever their odds, so they must not be short of slides."""


@dataclass(frozen=True, eq=False)
class Slides:
    """What `count` slides of one pair of tiers gave. `rows` has a column for each detector."""

    count: int
    ranks: Floats
    rows: Integers


def most_slides(shared: list[Segment], windows: Windows) -> int:
    return total_ns(shared) // windows.least_step_ns - 1


def slide(
    pair: tuple[str, str],
    columns: Mapping[str, Columns],
    analysed: Mapping[str, list[Segment]],
    windows: Windows,
    budget: int,
) -> Iterator[Slides]:
    """The accidents in which this pair ranks highest. `columns` must be in order of name.

    Any other detector that was searching is shifted at random for each, and may add a member.
    """
    shared = intersect(*(analysed[name] for name in pair))
    first, second = (columns[name] for name in pair)
    own, random = list(combinations(columns, 2)).index(pair), np.random.default_rng(0)
    for (left, left_at), (right, right_at) in product(
        _tiers(first, shared, windows.search), _tiers(second, shared, windows.search)
    ):
        count, ours, theirs, delays = _meetings(
            left_at,
            right_at,
            total_ns(shared),
            windows.between(*pair),
            windows.least_step_ns,
            budget,
        )
        times = first.gps_ns[left[ours]]
        sides = {
            pair[0]: Side(first, left[ours], times),
            pair[1]: Side(second, right[theirs], times + delays),
        }
        for name in [name for name in columns if name not in pair]:
            sides[name] = _bystanders(
                columns[name], analysed[name], [*sides.values()], windows, random
            )
        ranks, best = best_ranks([sides[name] for name in columns], windows)
        rows = np.stack([sides[name].rows for name in columns], axis=1).astype(np.int32)
        yield Slides(count, ranks[best == own], rows[best == own])


def _tiers(columns: Columns, shared: list[Segment], search: str) -> list[tuple[Integers, Integers]]:
    """The rows in shared time and their places on the ring, the most promising first."""
    rows, places = _on_ring(columns.gps_ns, shared)
    promise = np.where(columns.catalogue == 0, 10 + columns.loudness, columns.log_odds)[rows]
    promise = np.maximum(promise, np.where(columns.loudness[rows] >= LOUD, _LOUD_PROMISE, -np.inf))
    if search == SPECTROGRAM:
        promise = columns.credit[rows]
    order, edges = np.argsort(-promise, kind="stable"), [0, _FIRST_TIER]
    while edges[-1] < len(rows):
        edges.append(_TIER_GROWTH * edges[-1])
    return [(rows[order[low:high]], places[order[low:high]]) for low, high in pairwise(edges)]


def _meetings(
    first: Integers, second: Integers, ring: int, window: int, least_step: int, budget: int
) -> tuple[int, Integers, Integers, Integers]:
    """The number of slides; then who meets whom in them, and how much later the second is.

    All slides are made at once: two triggers meet in one if they lie a whole number of steps apart.
    """
    steps = max(ring // max(least_step, len(first) * len(second) * 2 * window // budget), 2)
    step = ring // steps
    order = np.argsort(second % step)
    phases = np.concatenate([second[order] % step + turn * step for turn in (-1, 0, 1)])
    low = np.searchsorted(phases, first % step - window)
    counts = np.searchsorted(phases, first % step + window, side="right") - low
    left = np.repeat(np.arange(len(first)), counts)
    met = np.arange(counts.sum()) + np.repeat(low - np.cumsum(counts) + counts, counts)
    right = np.tile(order, 3)[met]
    slid = (first[left] - second[right] + step // 2) // step % steps != 0
    return steps - 1, left[slid], right[slid], (phases[met] - first[left] % step)[slid]


def _bystanders(
    columns: Columns,
    analysed: list[Segment],
    members: list[Side],
    windows: Windows,
    random: np.random.Generator,
) -> Side:
    """The trigger, if any, that joins each accident when this detector is shifted at random."""
    times, (rows, places) = members[0].times_ns, _on_ring(columns.gps_ns, analysed)
    if not len(rows):
        return Side(columns, np.full(len(times), -1), times)
    order, ring = np.argsort(places), total_ns(analysed)
    widths = [windows.between(side.columns.detector, columns.detector) for side in members]
    bounds = [
        np.where(
            side.rows >= 0, [side.times_ns - width, side.times_ns + width], [[0], [gps.MAX_NS]]
        )
        for side, width in zip(members, widths, strict=True)
    ]
    opens, closes = np.max(bounds, axis=0)[0], np.min(bounds, axis=0)[1]
    start = random.integers(ring, size=len(times))
    following = np.searchsorted(places[order], start) % len(rows)
    arrives = opens + (places[order][following] - start) % ring
    joins = np.zeros(len(times), dtype=bool)
    joins[_on_ring(times, analysed)[0]] = True
    return Side(columns, np.where(joins & (arrives <= closes), rows[order][following], -1), arrives)


def _on_ring(times: Integers, segments: list[Segment]) -> tuple[Integers, Integers]:
    """Which times lie in the segments, and where when those are joined end to end."""
    if not segments:
        return times[:0], times[:0]
    starts, ends = np.array(segments, dtype=np.int64).T
    segment = np.searchsorted(starts, times, side="right") - 1
    inside = np.flatnonzero((segment >= 0) & (times < ends[segment]))
    return inside, (times + (np.cumsum(ends - starts) - ends)[segment])[inside]
