"""A search in one piece that keeps the statistic of the chosen time, for a figure."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from eigenburst.analyses.plots.scan import Envelope, TracedScan, scan_with_trace
from eigenburst.engine.settings import SearchSettings
from eigenburst.engine.sharing import Kernels
from eigenburst.io.formats.strain.collection import Collection
from eigenburst.io.formats.strain.series import Blocks
from eigenburst.values import gps
from eigenburst.values.segments import Segment, intersect

from .chunks import blocks_for
from .times import Times, parts_in


@dataclass(frozen=True)
class _View:
    """`segments` set the range of the figure, and the blocks reach beyond it."""

    channel: str
    segments: Sequence[Segment]
    files: Collection
    times: Times

    def blocks(self) -> Blocks:
        return blocks_for(self.files, self.times)


def trace(
    files: Collection,
    settings: SearchSettings,
    kernels: Kernels,
    times: Times,
    extent: Segment,
) -> TracedScan:
    shown = intersect(files.segments, times.chosen)
    if times.is_partial:
        # The statistic from beyond the figure piles up in its end bins, so those must be spare.
        margin = (shown[-1].end_ns - shown[0].start_ns + gps.NS) // 200
        shown[0] = shown[0]._replace(start_ns=shown[0].start_ns - margin)
        shown[-1] = shown[-1]._replace(end_ns=shown[-1].end_ns + margin)
    traced = scan_with_trace(_View(files.channel, shown, files, times), settings, kernels)
    for envelope in traced.envelopes.values():
        _blank_outside(envelope, times.searched)
    return replace(traced, findings=times.applied(traced.findings, extent))


def _blank_outside(envelope: Envelope, searched: Sequence[Segment]) -> None:
    edges = envelope.start_ns + (
        np.arange(len(envelope.peaks) + 1) * envelope.bin_s * gps.NS
    ).astype(int)
    for at, bounds in enumerate(zip(edges[:-1].tolist(), edges[1:].tolist(), strict=True)):
        if not parts_in(searched, Segment(*bounds)):
            envelope.peaks[at] = envelope.thresholds[at] = np.nan
