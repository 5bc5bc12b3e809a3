"""Cut a search into chunks that together give just what one engine would.

The engine forgets everything at each renewal (see `engine.psd`). So an engine that
starts a little before one is, from shortly after it, in the same state as one that ran from the
start. A chunk begins there.
"""

from collections import deque
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import chain, pairwise
from pathlib import Path

from eigenburst.engine.engine import Engine
from eigenburst.engine.findings import Findings
from eigenburst.engine.psd import RENEWAL_EPOCHS, WINDOW_EPOCHS
from eigenburst.engine.settings import SearchSettings
from eigenburst.engine.sharing import Kernels
from eigenburst.io.formats.strain.collection import Collection, reopen
from eigenburst.io.formats.strain.series import Blocks, ReadOptions
from eigenburst.values import gps
from eigenburst.values.block import EPOCH_S
from eigenburst.values.ranges import clip_ranges
from eigenburst.values.segments import Segment, clip, intersect, merge, total_ns

from .times import ALL_TIME, Times, parts_in

RENEWAL_S = RENEWAL_EPOCHS * EPOCH_S
_EPOCH_NS = EPOCH_S * gps.NS
_AFTER_RENEWAL_NS = 2 * _EPOCH_NS
"""One epoch for the refit to take over, and one for the old filters' triggers to be forgotten."""
_LEAD_NS = _AFTER_RENEWAL_NS + (WINDOW_EPOCHS + 1) * _EPOCH_NS
_TRAIL_NS = 2 * _EPOCH_NS
"""Covers the strain that training may hold back, and the filters' look ahead."""


@dataclass(frozen=True)
class Chunk:
    """All that a worker needs to search [start_ns, end_ns). It can be pickled."""

    start_ns: int
    end_ns: int
    paths: tuple[Path, ...]
    lost: tuple[Segment, ...]
    reading: ReadOptions
    channel: str
    tolerant: bool
    settings: SearchSettings
    data_ns: int
    times: Times


def plan_chunks(
    files: Collection,
    reading: ReadOptions,
    settings: SearchSettings,
    chunk_s: float,
    times: Times = ALL_TIME,
) -> list[Chunk]:
    """Chunks that cover the time to be searched. Their length is rounded up to whole renewals."""
    length = -int(-chunk_s // RENEWAL_S) * RENEWAL_S * gps.NS
    segments = files.segments
    numbers = {
        number
        for start, end in segments
        for number in range(
            (start - _AFTER_RENEWAL_NS) // length, (end - 1 - _AFTER_RENEWAL_NS) // length + 1
        )
    }
    # Epochs end on whole GPS seconds only if a quarter of a second is a whole number of samples.
    cuts = [] if any(file.rate % 4 for file in files.files) else sorted(numbers)[1:]
    edges = [0, *(number * length + _AFTER_RENEWAL_NS for number in cuts), gps.MAX_NS]
    reaches = [
        (min(file.segments)[0], max(file.segments)[1], file.path.resolve()) for file in files.files
    ]
    chunks = []
    searched = intersect([*segments, *files.lost], times.searched)
    for start, end in pairwise(edges):
        window, reach = Segment(start, end), Segment(start - _LEAD_NS, end + _TRAIL_NS)
        if not parts_in(searched, window):
            continue
        own = times.within(window, reach)
        needed = needed_for(own)
        paths = [
            path
            for low, high, path in reaches
            if low < reach.end_ns and high > reach.start_ns and parts_in(needed, Segment(low, high))
        ]
        if not paths:
            # Only unreadable files lie here, but an engine needs some file's rate to count them.
            paths = [reaches[0][2]]
        chunks.append(
            Chunk(
                start,
                end,
                tuple(paths),
                tuple(intersect(files.lost, [reach])),
                reading,
                files.channel,
                files.tolerant,
                settings,
                total_ns(intersect(parts_in(segments, window), needed)),
                own,
            )
        )
    return chunks


def needed_for(times: Times, lead_ns: int = _LEAD_NS, trail_ns: int = _TRAIL_NS) -> list[Segment]:
    """The strain that gives the chosen time the triggers that a search of all the strain would."""
    renewal_ns = RENEWAL_S * gps.NS
    return merge(
        (max(start - (start - _AFTER_RENEWAL_NS) % renewal_ns - lead_ns, 0), end + trail_ns)
        for start, end in times.chosen
    )


def blocks_for(
    files: Collection, times: Times, lead_ns: int = _LEAD_NS, trail_ns: int = _TRAIL_NS
) -> Blocks:
    known = merge([*files.segments, *files.lost])
    for segment in needed_for(times, lead_ns, trail_ns):
        if parts_in(known, segment):
            yield from times.unvetoed(files.blocks(*segment))


def search_chunk(chunk: Chunk, kernels: Kernels) -> Findings:
    """In a process that has not opened the files."""
    like = Collection([], chunk.channel, chunk.tolerant, chunk.lost)
    return next(search_in_turn([chunk], kernels, reopen(chunk.paths, chunk.reading, like)))


def search_in_turn(
    chunks: Sequence[Chunk],
    kernels: Kernels,
    files: Collection,
    observe: Callable[[Blocks], Blocks] = iter,
) -> Iterator[Findings]:
    """What is found in each. `observe` is given the blocks on their way to the engine.

    One engine runs through them all, so no strain is read or searched twice. Each chunk is given
    all the notices so far, since one that arose in its lead may hold for it too.
    """
    if not (waiting := deque(chunks)):
        return
    settings = chunks[0].settings
    chosen = merge(segment for chunk in chunks for segment in chunk.times.chosen)
    vetoed = merge(segment for chunk in chunks for segment in chunk.times.vetoed)
    # Fixed filters need only fill, measure their level, and see out the ringing of a transient.
    margins = (_EPOCH_NS, 4 * gps.NS) if kernels and not settings.track else (_LEAD_NS, _TRAIL_NS)
    engine, found = Engine(settings, kernels), Findings()
    blocks = observe(blocks_for(files, Times(tuple(chosen), tuple(vetoed)), *margins))
    for block in chain(blocks, [None]):
        found.add(engine.push(block) if block else engine.flush())
        settled_ns = found.spans[-1].end_ns - _TRAIL_NS if found.spans else 0
        while waiting and (not block or waiting[0].end_ns <= settled_ns):
            chunk = waiting.popleft()
            yield _between(found, chunk.start_ns, chunk.end_ns)
            found = _between(found, chunk.end_ns, gps.MAX_NS)


def _between(found: Findings, start_ns: int, end_ns: int) -> Findings:
    triggers = [each for each in found.triggers if start_ns <= each.gps_ns < end_ns]
    ranges = clip_ranges(found.ranges, start_ns, end_ns)
    return Findings(triggers, clip(found.spans, start_ns, end_ns), found.notices, ranges)
