"""Many strain files, of any formats and in any order, as one stream."""

import logging
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import groupby
from operator import itemgetter
from pathlib import Path

import numpy as np

from eigenburst.io.formats.reading import (
    HDF5_MAGIC,
    DamagedFile,
    first_bytes,
    reporting_damage,
)
from eigenburst.values import gps
from eigenburst.values.block import Block
from eigenburst.values.channels import UNKNOWN_DETECTOR, detector_of
from eigenburst.values.errors import InputError
from eigenburst.values.gps import Grid
from eigenburst.values.segments import Reason, Segment, intersect, merge, subtract

from . import grouping, gwf, hdf5, npy, recording, text
from .listing import Entry, Listing, Origin
from .opening import claims, open_entries
from .series import Blocks, ReadOptions, Series, StrainFile

_OPENERS: dict[bytes, Callable[[Path, ReadOptions], StrainFile]] = {
    HDF5_MAGIC: hdf5.open_hdf5,
    b"IGWD\0": gwf.open_gwf,
    b"\x93NUMPY": npy.open_npy,
    recording.MAGIC: recording.open_recording,
}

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
    unopened: Sequence[Segment] = ()
    """The time of the files that a cache lists, but that were not needed."""

    @property
    def segments(self) -> list[Segment]:
        return merge(segment for file in self.files for segment in file.segments)

    @property
    def known(self) -> list[Segment]:
        """All the time that it was given, whether or not that was read."""
        return [*self.segments, *self.lost, *self.unopened]

    @property
    def extent(self) -> Segment:
        known = self.known
        return Segment(min(known)[0], max(end for _, end in known))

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
            if segments := intersect(file.segments, [(start_ns, end_ns)]):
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
    """As `open_channels`, for a command that reads one channel. The notices are logged."""
    collections, notices = open_channels(paths, options, tolerant=tolerant)
    if len(collections) > 1:
        raise grouping.several_channels([each.channel for each in collections])
    for notice in notices:
        log.warning("%s", notice)
    return collections[0]


def open_channels(
    paths: Iterable[Path],
    options: ReadOptions,
    *,
    tolerant: bool = False,
    needed: Callable[[Segment], bool] = lambda segment: True,
) -> tuple[list[Collection], list[str]]:
    """A collection for each detector, and notices of whatever was given but is not used.

    A folder or a frame cache stands for its files. A lone file is never read `tolerant`ly. A file
    is left unopened if a cache gives its time and that is not `needed`.
    """
    listing = Listing(paths)
    entries, unopened = listing.entries, []
    tolerant = tolerant and len(entries) > 1
    if wanted := [entry for entry in entries if not entry.stated or needed(entry.stated)]:
        unopened = [entry for entry in entries if entry.stated and not needed(entry.stated)]
        entries = wanted
    opener = partial(open_file, options=options)
    opened = open_entries(entries, opener, tolerant, options.channel or "")
    groups, notices = grouping.by_channel(opened.files, opened.deeper, options.channel)
    if opened.lacking and options.channel:
        # Where some files lack the channel, another detector's must not stand in for it.
        own = detector_of(options.channel), UNKNOWN_DETECTOR
        if all(detector_of(file.channel) not in own for file in opened.files):
            raise opened.lacking
    collections = []
    for channel, files in groups.items():
        if sum(file.segments[0][0] == options.start_ns for file in files) > 1:
            raise InputError(
                "--start: would put several files at the same time; give them one by one"
            )
        notices += grouping.unused(files, options)
        files.sort(key=lambda file: (file.rate != options.preferred_rate, *_order(file)))
        lost, skipped = (claims(each, files[0].channel) for each in (opened.failed, unopened))
        collections.append(Collection(files, channel, tolerant, lost, skipped))
    return collections, [*listing.notices, *opened.notices, *notices]


def reopen(paths: Iterable[Path], options: ReadOptions, like: Collection) -> Collection:
    """Some files of a collection again, in another process. `like` has all but its `files`."""
    entries = [Entry(path, Origin.NAMED) for path in paths]
    opened = open_entries(entries, partial(open_file, options=options), like.tolerant, like.channel)
    for notice in opened.notices:
        log.warning("%s", notice)
    lost = [*like.lost, *claims(opened.failed, like.channel)]
    return replace(like, files=opened.files, lost=lost)


def pieces(block: Block, seconds: float) -> Blocks:
    """Cut a block into blocks of at most `seconds`."""
    length = max(1, round(seconds * block.rate))
    grid = Grid.at(block.gps_ns, block.rate)
    first = grid.to_index(block.gps_ns)
    for start in range(0, len(block.samples), length):
        yield replace(
            block, gps_ns=grid.to_ns(first + start), samples=block.samples[start : start + length]
        )


def _order(file: StrainFile) -> tuple[int, int, str]:
    return min(file.segments)[0], -file.segments[-1][1], file.path.name
