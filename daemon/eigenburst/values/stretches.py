"""Cut blocks of strain to a stretch of time, and join them into one that has no moment twice."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from . import gps
from .block import Block
from .segments import Segment, intersect, merge, subtract

_ROUNDING_NS = 2


def cut(block: Block, start_ns: int, end_ns: int) -> Block:
    """The samples between two times, each rounded to the nearest sample. There may be none."""
    first, stop = (
        min(max(gps.to_index(time_ns - block.gps_ns, block.rate), 0), len(block.samples))
        for time_ns in (start_ns, end_ns)
    )
    gps_ns = block.gps_ns + gps.to_ns(first, block.rate)
    return replace(block, gps_ns=gps_ns, samples=block.samples[first:stop])


def covered(blocks: Iterable[Block]) -> list[Segment]:
    """The time that they hold."""
    padded = merge((each.gps_ns, each.end_ns + _ROUNDING_NS) for each in blocks)
    return merge((start, end - _ROUNDING_NS) for start, end in padded)


def joined(blocks: Iterable[Block]) -> Iterator[Block]:
    """Join blocks that start in the same second and differ in nothing but their samples."""
    run: list[Block] = []
    for block in blocks:
        if run and not (_follows(run[-1], block) and _kind(run[-1]) == _kind(block)):
            yield _whole(run)
            run = []
        run.append(block)
    if run:
        yield _whole(run)


def overlaid(blocks: Iterable[Block]) -> list[Block]:
    """In order of time. Where a time comes twice, the block that came later stands.

    If the two differ there, a sample is left out at each seam, so that a search sees a gap and
    does not take the step for a signal.
    """
    # Only runs that overlap are compared, so that strain with many gaps takes no longer.
    piles: list[list[tuple[int, list[Block]]]] = []
    end_ns = 0
    for order, run in sorted(enumerate(_runs(blocks)), key=lambda each: each[1][0].gps_ns):
        if not piles or run[0].gps_ns + _ROUNDING_NS >= end_ns:
            piles.append([])
        piles[-1].append((order, run))
        end_ns = max(end_ns, run[-1].end_ns)
    return [block for pile in piles for block in _uppermost([run for _, run in sorted(pile)])]


def _uppermost(runs: list[list[Block]]) -> list[Block]:
    kept = runs.pop()
    for run in reversed(runs):
        taken = covered(kept)
        if not all(_agree(run, kept, each) for each in intersect(covered(run), taken)):
            step_ns = gps.to_ns(1, run[0].rate)
            taken = [Segment(start - step_ns, end + step_ns) for start, end in taken]
        for free in subtract(covered(run), taken):
            kept += _within(run, free)
    return sorted(kept, key=lambda block: block.gps_ns)


def _runs(blocks: Iterable[Block]) -> list[list[Block]]:
    runs: list[list[Block]] = []
    for block in blocks:
        if not (runs and _follows(runs[-1][-1], block)):
            runs.append([])
        runs[-1].append(block)
    return runs


def _within(blocks: Sequence[Block], segment: Segment) -> list[Block]:
    parts = (cut(block, *segment) for block in blocks)
    return [part for part in parts if len(part.samples)]


def _agree(first: Sequence[Block], second: Sequence[Block], segment: Segment) -> bool:
    ours, theirs = (
        b"".join(
            part.samples.tobytes()
            for part in sorted(_within(blocks, segment), key=lambda block: block.gps_ns)
        )
        for blocks in (first, second)
    )
    return ours == theirs


def _follows(last: Block, block: Block) -> bool:
    return last.rate == block.rate and abs(block.gps_ns - last.end_ns) <= _ROUNDING_NS


def _kind(block: Block) -> tuple[object, ...]:
    second = block.gps_ns // gps.NS
    return second, block.channel, block.state, block.injection, block.samples.dtype


def _whole(run: list[Block]) -> Block:
    if len(run) == 1:
        return run[0]
    return replace(run[0], samples=np.concatenate([part.samples for part in run]))
