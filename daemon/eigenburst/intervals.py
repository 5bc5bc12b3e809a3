"""Sets of time, as lists of half-open (start, end) intervals in ns."""

from collections.abc import Iterable

Interval = tuple[int, int]


def merge(intervals: Iterable[Interval]) -> list[Interval]:
    """The union: sorted, with none empty or touching."""
    merged: list[Interval] = []
    for start, end in sorted(intervals):
        if merged and start <= merged[-1][1]:
            merged[-1] = merged[-1][0], max(end, merged[-1][1])
        elif start < end:
            merged.append((start, end))
    return merged


def subtract(intervals: Iterable[Interval], holes: Iterable[Interval]) -> list[Interval]:
    left: list[Interval] = []
    pending = merge(holes)[::-1]
    for start, end in merge(intervals):
        while pending and pending[-1][0] < end:
            low, high = pending[-1]
            if low > start:
                left.append((start, low))
            start = max(start, high)
            if high >= end:
                break
            pending.pop()
        if start < end:
            left.append((start, end))
    return left


def intersect(first: Iterable[Interval], second: Iterable[Interval]) -> list[Interval]:
    first = list(first)
    return subtract(first, subtract(first, second))


def total_ns(intervals: Iterable[Interval]) -> int:
    return sum(end - start for start, end in intervals)
