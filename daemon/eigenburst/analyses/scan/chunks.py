"""Cut a search into chunks that together give just what one engine would.

The engine forgets everything at each renewal (see `engine.psd`). So an engine that
starts a little before one is, from shortly after it, in the same state as one that ran from the
start. A chunk begins there.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import pairwise
from pathlib import Path

from eigenburst.engine.engine import Engine
from eigenburst.engine.findings import Findings
from eigenburst.engine.psd import RENEWAL_EPOCHS, WINDOW_EPOCHS
from eigenburst.engine.settings import SearchSettings
from eigenburst.io.formats.strain.collection import Collection, open_files
from eigenburst.io.formats.strain.series import Blocks, ReadOptions
from eigenburst.values import gps
from eigenburst.values.block import EPOCH_S
from eigenburst.values.segments import Segment, clip, intersect
from eigenburst_kernels import Kernel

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


def plan_chunks(
    files: Collection, reading: ReadOptions, settings: SearchSettings, chunk_s: float
) -> list[Chunk]:
    """Chunks that cover all time between them. Their length is rounded up to whole renewals."""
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
            sum(high - low for low, high in intersect(segments, [(start, end)])),
        )
        for start, end in pairwise(edges)
    ]


def search_chunk(
    chunk: Chunk, kernel: Kernel | None, observe: Callable[[Blocks], Blocks] = iter
) -> Findings:
    """`observe` is given the blocks on their way to the engine."""
    opened = open_files(chunk.paths, chunk.reading, tolerant=chunk.tolerant)
    files = replace(
        opened, channel=chunk.channel, tolerant=chunk.tolerant, lost=[*chunk.lost, *opened.lost]
    )
    # Fixed filters need only fill, measure their level, and see out the ringing of a transient.
    lead, trail = (
        (_EPOCH_NS, gps.NS) if kernel and not chunk.settings.track else (_LEAD_NS, _TRAIL_NS)
    )
    blocks = files.blocks(max(chunk.start_ns - lead, 0), chunk.end_ns + trail)
    found = Engine(chunk.settings, kernel).run(observe(blocks))
    triggers = [t for t in found.triggers if chunk.start_ns <= t.gps_ns < chunk.end_ns]
    return Findings(triggers, clip(found.spans, chunk.start_ns, chunk.end_ns), found.notices)
