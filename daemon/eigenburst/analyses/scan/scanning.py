"""A scan of files in chunks: plan, search what is not done yet, and put the results together."""

import logging
from dataclasses import dataclass
from pathlib import Path

from eigenburst.engine.findings import Findings
from eigenburst.engine.settings import SearchSettings
from eigenburst.engine.sharing import Kernels
from eigenburst.io.formats.strain.collection import Collection
from eigenburst.io.formats.strain.series import ReadOptions
from eigenburst.values import gps
from eigenburst.values.segments import Reason, Span, intersect, total_ns

from . import workers
from .checkpoints import Checkpoints
from .chunks import Chunk, plan_chunks, search_in_turn
from .progress import advance, progress_bar, with_progress
from .read_ahead import read_ahead
from .self_training import first_kernel
from .times import ALL_TIME, Times

_FEWEST_CHUNKS = 16
_SHORTEST_CHUNK_S = 1024
_LONGEST_CHUNK_S = 8192

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Spread:
    """How the work is shared out. None of it changes the result."""

    jobs: int = 1
    scheduler: str | None = None
    chunk_s: float | None = None
    checkpoints: Path | None = None


def scan(
    files: Collection,
    reading: ReadOptions,
    settings: SearchSettings,
    kernels: Kernels,
    spread: Spread,
    times: Times = ALL_TIME,
) -> Findings:
    """What is found outside the chosen `times` is incomplete, and is for the caller to cut away."""
    # A function of the data alone, so that a scan can be resumed with another number of jobs.
    data_s = total_ns(intersect(files.segments, times.chosen)) / gps.NS
    chunk_s = spread.chunk_s or min(data_s / _FEWEST_CHUNKS, _LONGEST_CHUNK_S)
    chunks = plan_chunks(
        files, reading, settings, max(chunk_s, 1 if spread.chunk_s else _SHORTEST_CHUNK_S), times
    )
    if not kernels and not settings.track and len(chunks) > 1:
        # Without tracking, the filters trained on the start serve all chunks.
        kernels = first_kernel(files, settings, times)
    checkpoints = (
        Checkpoints(spread.checkpoints, kernels) if len(chunks) > 1 or spread.checkpoints else None
    )
    done = {chunk: found for chunk in chunks if checkpoints and (found := checkpoints.load(chunk))}
    if done:
        log.info("resuming: %d of %d chunks are done already", len(done), len(chunks))
    left = [chunk for chunk in chunks if chunk not in done]
    with progress_bar(sum(chunk.data_ns for chunk in chunks)) as bar:
        advance(bar, sum(chunk.data_ns for chunk in done))
        for chunk, found in _search(left, kernels, files, spread, bar):
            done[chunk] = found
            if checkpoints:
                checkpoints.save(chunk, found)
    if checkpoints:
        checkpoints.finish()
    return _joined([done[chunk] for chunk in chunks])


def _search(
    chunks: list[Chunk], kernels: Kernels, files: Collection, spread: Spread, bar: object
) -> workers.Results:
    if spread.scheduler:
        results = workers.on_cluster(chunks, kernels, spread.scheduler)
    elif spread.jobs > 1 and len(chunks) > 1:
        results = workers.on_this_machine(chunks, kernels, spread.jobs)
    else:
        each = search_in_turn(
            chunks, kernels, files, lambda blocks: with_progress(read_ahead(blocks), bar)
        )
        yield from zip(chunks, each, strict=True)
        return
    for chunk, found in results:
        advance(bar, chunk.data_ns)
        yield chunk, found


def _joined(parts: list[Findings]) -> Findings:
    """No chunk sees both ends of a long gap, so such gaps are entered here."""
    whole = Findings()
    for part in parts:
        if whole.spans and part.spans and whole.spans[-1].end_ns < part.spans[0].start_ns:
            whole.add(
                Findings(
                    spans=[Span(whole.spans[-1].end_ns, part.spans[0].start_ns, Reason.MISSING)]
                )
            )
        whole.add(part)
    return whole
