"""Cut a search into chunks that together give just what one engine would.

The engine forgets everything at each renewal tick (see `engine.tracking`). So an engine that
starts a little before one is, from shortly after it, in the same state as one that ran from the
start. A chunk begins there.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import pairwise
from pathlib import Path

from eigenburst import gps
from eigenburst.engine.engine import Engine
from eigenburst.engine.tracking import RENEWAL_TICKS, TICK_S, WINDOW_TICKS
from eigenburst.engine.values import SearchSettings, Span
from eigenburst.formats.strain.collection import Collection, open_files
from eigenburst.formats.strain.series import Blocks, ReadOptions
from eigenburst.intervals import Interval, intersect
from eigenburst_kernels import Kernel

from .findings import Findings, search

RENEWAL_S = RENEWAL_TICKS * TICK_S
_TICK_NS = TICK_S * gps.NS
_AFTER_RENEWAL_NS = 2 * _TICK_NS
"""One tick for the refit to take over, and one for the wake of the old filters to pass."""
_LEAD_NS = _AFTER_RENEWAL_NS + (WINDOW_TICKS + 1) * _TICK_NS
_TRAIL_NS = 2 * _TICK_NS
"""Covers the strain that training may hold back, and the filters' look ahead."""


@dataclass(frozen=True)
class Chunk:
    """All that a worker needs to search [start_ns, end_ns). It can be pickled."""

    start_ns: int
    end_ns: int
    paths: tuple[Path, ...]
    lost: tuple[Interval, ...]
    reading: ReadOptions
    channel: str
    tolerant: bool
    settings: SearchSettings
    data_ns: int


def plan_chunks(
    files: Collection, reading: ReadOptions, settings: SearchSettings, chunk_s: float
) -> list[Chunk]:
    """Chunks that cover all time between them. Their length is rounded up to whole renewals."""
    length = -int(-chunk_s // RENEWAL_S) * RENEWAL_S * gps.NS
    spans = files.spans
    numbers = {
        number
        for start, end in spans
        for number in range(
            (start - _AFTER_RENEWAL_NS) // length, (end - 1 - _AFTER_RENEWAL_NS) // length + 1
        )
    }
    # Ticks lie on whole GPS seconds only if a quarter of a second is a whole number of samples.
    cuts = [] if any(file.rate % 4 for file in files.files) else sorted(numbers)[1:]
    edges = [0, *(number * length + _AFTER_RENEWAL_NS for number in cuts), gps.MAX_NS]
    reaches = [
        (min(file.spans)[0], max(file.spans)[1], file.path.resolve()) for file in files.files
    ]
    return [
        Chunk(
            start,
            end,
            tuple(
                path
                for low, high, path in reaches
                if low < end + _TRAIL_NS and high > start - _LEAD_NS
            ),
            tuple(intersect(files.lost, [(start - _LEAD_NS, end + _TRAIL_NS)])),
            reading,
            files.channel,
            files.tolerant,
            settings,
            sum(high - low for low, high in intersect(spans, [(start, end)])),
        )
        for start, end in pairwise(edges)
    ]


def search_chunk(
    chunk: Chunk, kernel: Kernel | None, watch: Callable[[Blocks], Blocks] = iter
) -> Findings:
    """`watch` is given the blocks on their way to the engine."""
    opened = open_files(chunk.paths, chunk.reading, tolerant=chunk.tolerant)
    files = replace(
        opened, channel=chunk.channel, tolerant=chunk.tolerant, lost=[*chunk.lost, *opened.lost]
    )
    # Fixed filters need only fill, measure their level, and see out a wake.
    lead, trail = (
        (_TICK_NS, gps.NS) if kernel and not chunk.settings.track else (_LEAD_NS, _TRAIL_NS)
    )
    blocks = files.blocks(max(chunk.start_ns - lead, 0), chunk.end_ns + trail)
    found = search(Engine(chunk.settings, kernel), watch(blocks))
    spans = [
        Span(max(span.start_ns, chunk.start_ns), min(span.end_ns, chunk.end_ns), span.reason)
        for span in found.spans
    ]
    return Findings(
        [
            trigger
            for trigger in found.triggers
            if chunk.start_ns <= trigger["gps_ns"] < chunk.end_ns
        ],
        [span for span in spans if span.start_ns < span.end_ns],
        found.notices,
    )
