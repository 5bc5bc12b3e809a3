"""Many strain files, of any formats and in any order, as one stream."""

import logging
import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cache
from itertools import groupby
from operator import itemgetter
from pathlib import Path

import numpy as np

from eigenburst.io.formats.reading import (
    HDF5_MAGIC,
    DamagedFile,
    first_bytes,
    reporting_damage,
    visible_files,
)
from eigenburst.values import gps
from eigenburst.values.block import Block
from eigenburst.values.channels import detector_of
from eigenburst.values.errors import InputError
from eigenburst.values.gps import Grid
from eigenburst.values.segments import Reason, Segment, intersect, merge, subtract

from . import gwf, hdf5, npy, recording, text
from .series import Blocks, ReadOptions, Series, StrainFile

_OPENERS: dict[bytes, Callable[[Path, ReadOptions], StrainFile]] = {
    HDF5_MAGIC: hdf5.open_hdf5,
    b"IGWD\0": gwf.open_gwf,
    b"\x93NUMPY": npy.open_npy,
    recording.MAGIC: recording.open_recording,
}
_STANDARD_NAME = re.compile(r"-(\d{9,10})-(\d{1,6})\.")

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Collection:
    """`files` are in order of preference. `lost` is the time in unreadable files' names.

    With `tolerant`, damage in a file is logged and becomes a gap; otherwise it is an error.
    """

    files: Sequence[StrainFile]
    channel: str
    tolerant: bool
    lost: Sequence[Segment] = ()

    @property
    def segments(self) -> list[Segment]:
        return merge(segment for file in self.files for segment in file.segments)

    def blocks(self, start_ns: int = 0, end_ns: int = gps.MAX_NS) -> Blocks:
        """The data between two times."""
        for file, low, high in self._plan(start_ns, end_ns):
            try:
                with reporting_damage(file.path):
                    for block in file.read(low, high):
                        yield (
                            block
                            if block.channel == self.channel
                            else replace(block, channel=self.channel)
                        )
                        low = max(low, block.end_ns)
            except DamagedFile as error:
                if not self.tolerant:
                    raise
                log.warning("%s (the rest of it counts as a gap)", error)
                yield from self._stand_in(Segment(low, high), file.rate).read(low, high)

    def _plan(self, start_ns: int, end_ns: int) -> list[tuple[StrainFile, int, int]]:
        """Which file to read from when to when. Where files overlap, the first listed is used."""
        stand_ins = [self._stand_in(segment, self.files[0].rate) for segment in self.lost]
        covered: list[Segment] = []
        parts = []
        for file in *self.files, *stand_ins:
            segments = intersect(file.segments, [(start_ns, end_ns)])
            parts += [(segment, file) for segment in subtract(segments, covered)]
            covered = merge([*covered, *segments])
        runs = [
            list(run)
            for _, run in groupby(sorted(parts, key=itemgetter(0)), key=lambda part: id(part[1]))
        ]
        return [(run[0][1], run[0][0][0], run[-1][0][1]) for run in runs]

    def _stand_in(self, segment: Segment, rate: int) -> StrainFile:
        series = Series(self.channel, segment[0], rate, gps.to_index(segment[1] - segment[0], rate))

        def read(start_ns: int, end_ns: int) -> Blocks:
            blocks = series.blocks(
                lambda low, high: np.broadcast_to(0.0, high - low), start_ns, end_ns
            )
            return (replace(block, fault=Reason.UNREADABLE) for block in blocks)

        return StrainFile(Path(), self.channel, rate, [segment], read)


def open_file(path: Path, options: ReadOptions) -> StrainFile:
    """The format is told by the content, not the name."""
    start = first_bytes(path)
    opener = next((opener for magic, opener in _OPENERS.items() if start.startswith(magic)), None)
    with reporting_damage(path):
        return (opener or text.open_text_strain)(path, options)


def open_files(
    paths: Iterable[Path], options: ReadOptions, *, tolerant: bool = False
) -> Collection:
    """A folder stands for the files in it. A lone file is never read `tolerant`ly."""
    listed = [file for path in paths for file in (_files_in(path) if path.is_dir() else [path])]
    tolerant = tolerant and len(listed) > 1
    files, damaged = [], {}
    for path in listed:
        try:
            files.append(open_file(path, options))
        except DamagedFile as error:
            if not tolerant:
                raise
            damaged[path] = error
    if not files:
        raise next(iter(damaged.values()))
    for problem in damaged.values():
        log.warning("%s (it counts as a gap)", problem)
    if (
        options.start_ns is not None
        and sum(file.segments[0][0] == options.start_ns for file in files) > 1
    ):
        raise InputError("--start: would put several files at the same time; give them one by one")
    files, channel = _one_channel(files, options.channel)
    claims = [found for path in damaged if (found := _STANDARD_NAME.search(path.name))]
    lost = [
        Segment(int(found[1]) * gps.NS, (int(found[1]) + int(found[2])) * gps.NS)
        for found in claims
    ]
    files.sort(key=lambda file: (file.rate != options.preferred_rate, *_order(file)))
    return Collection(files, channel, tolerant, lost)


def pieces(block: Block, seconds: float) -> Blocks:
    """Cut a block into blocks of at most `seconds`."""
    length = max(1, round(seconds * block.rate))
    grid = Grid.at(block.gps_ns, block.rate)
    first = grid.to_index(block.gps_ns)
    for start in range(0, len(block.samples), length):
        yield replace(
            block, gps_ns=grid.to_ns(first + start), samples=block.samples[start : start + length]
        )


def _files_in(folder: Path) -> list[Path]:
    if files := visible_files(folder):
        return files
    raise InputError(f"{folder}: holds no files; check the path")


def _order(file: StrainFile) -> tuple[int, int, str]:
    return min(file.segments)[0], -file.segments[-1][1], file.path.name


def _one_channel(files: list[StrainFile], wanted: str | None) -> tuple[list[StrainFile], str]:
    """Files that name no channel go with any channel of their detector."""
    channels = sorted({file.channel for file in files})
    detectors = {detector_of(channel) for channel in channels}
    named = sorted({file.channel for file in files if file.named})
    if len(detectors) == 1 and len(named) <= 1:
        if wanted and not detectors <= {detector_of(wanted), "X1"}:
            _warn_of_label(*detectors, wanted)
        return files, wanted or (named or channels)[0]
    if wanted and detector_of(wanted) in detectors:
        return [
            file for file in files if file.named or detector_of(file.channel) == detector_of(wanted)
        ], wanted
    raise InputError(
        f"the files hold several channels; set --channel to one of {', '.join(channels)}"
    )


@cache
def _warn_of_label(detector: str, channel: str) -> None:
    """Once only, though each chunk of a scan opens the files again."""
    log.warning("the data are from %s, but --channel labels them %s", detector, channel)
