"""Our own recordings: strain messages, one after another, just as they came.

The file is only ever appended to, so a recorder that is killed loses one message at most.
"""

import logging
import os
import struct
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache
from pathlib import Path
from typing import BinaryIO

import numpy as np

from eigenburst.io.formats.messages.maps import MAX_HEADER_BYTES
from eigenburst.io.formats.messages.strain import MAX_BYTES, encode_strain, outline
from eigenburst.io.formats.reading import Stamp
from eigenburst.values import gps
from eigenburst.values.block import EPOCH_S, Block
from eigenburst.values.continuity import Continuity, Placed
from eigenburst.values.errors import InputError
from eigenburst.values.segments import Segment

from . import series as common
from .series import Blocks, ReadOptions, StrainFile

MAGIC = b"eigenburst-recording "
VERSION = 1
_HEADER = b"%s%d\n" % (MAGIC, VERSION)
_EPOCH_NS = EPOCH_S * gps.NS
_SIZES = struct.Struct("<III")

log = logging.getLogger(__name__)


def write_header(file: BinaryIO) -> None:
    file.write(_HEADER)


def write_message(file: BinaryIO, frames: Sequence[bytes]) -> None:
    file.write(_framed(frames))
    file.flush()


def message_bytes(block: Block) -> bytes:
    return _framed(encode_strain(block))


def recording_bytes(blocks: Iterable[Block]) -> bytes:
    return b"".join([_HEADER, *map(message_bytes, blocks)])


def read_blocks(file: BinaryIO) -> Iterator[Block]:
    """Those of the whole messages in a recording that may still be growing, or ValueError."""
    if not _HEADER.startswith(header := file.read(len(_HEADER))):
        raise ValueError(f"it is no recording of version {VERSION}")
    for _, block in _outlines(file) if header == _HEADER else ():
        samples = np.frombuffer(file.read(block.samples.nbytes), block.samples.dtype)
        yield replace(block, samples=samples)


def _framed(frames: Sequence[bytes]) -> bytes:
    return b"".join([_SIZES.pack(*map(len, frames)), *frames])


@dataclass
class _Index:
    """Of one channel: the time that an engine would accept, and where each epoch's messages lie."""

    continuity: Continuity = field(default_factory=Continuity)
    rates: Counter[int] = field(default_factory=Counter)
    segments: list[Segment] = field(default_factory=list)
    places: dict[int, tuple[int, int]] = field(default_factory=dict)
    has_state: bool = False

    def add(self, block: Block, position: int) -> None:
        self.rates[block.rate] += 1
        self.has_state |= block.state is not None
        self.accept(self.continuity.admit(block))
        last = min(block.end_ns, block.gps_ns + 2**12 * gps.NS) // _EPOCH_NS
        for epoch in range(block.gps_ns // _EPOCH_NS, last + 1):
            self.places[epoch] = self.places.get(epoch, (position,))[0], position

    def accept(self, accepted: list[Placed]) -> None:
        for placed in accepted:
            start, end = (placed.grid.to_ns(placed.start + n) for n in (0, len(placed.samples)))
            self.segments.append(
                Segment(self.segments.pop().start_ns if placed.joined else start, end)
            )


def open_recording(path: Path, options: ReadOptions) -> StrainFile:
    common.refuse_states(path, options)
    indexes = _indexes(path.resolve(), Stamp.of(path.stat()))
    channel = common.choose_channel(path, list(indexes), options.channel)
    index = indexes[channel]

    def read(start_ns: int, end_ns: int) -> Blocks:
        epochs = range(start_ns // _EPOCH_NS, end_ns // _EPOCH_NS + 1)
        places = [at for epoch, pair in index.places.items() if epoch in epochs for at in pair]
        first, last = min(places, default=0), max(places, default=0)
        with path.open("rb") as file:
            file.seek(first)
            for position, block in _outlines(file) if places else ():
                if position > last:
                    return
                if block.channel == channel and block.gps_ns < end_ns and block.end_ns > start_ns:
                    yield replace(
                        block,
                        samples=np.frombuffer(file.read(block.samples.nbytes), block.samples.dtype),
                    )

    return StrainFile(
        path,
        channel,
        index.rates.most_common(1)[0][0],
        index.segments,
        lambda *times: _joined(read(*times)),
        has_state=index.has_state,
    )


@lru_cache(maxsize=16)
def _indexes(path: Path, stamp: Stamp) -> dict[str, _Index]:
    """Kept, since each chunk of a scan opens the file again. `stamp` tells if it has changed."""
    indexes: defaultdict[str, _Index] = defaultdict(_Index)
    with path.open("rb") as file:
        if (version := int(file.readline(64)[len(MAGIC) :])) > VERSION:
            raise InputError(
                f"{path}: is a recording of version {version}, and this release reads up to "
                f"version {VERSION}; upgrade eigenburst"
            )
        for position, block in _outlines(file):
            indexes[block.channel].add(block, position)
        if file.read(1):
            log.warning("%s: is truncated within its last message; reading all before it", path)
    for index in indexes.values():
        index.accept(index.continuity.flush())
    return dict(indexes)


def _outlines(file: BinaryIO) -> Iterator[tuple[int, Block]]:
    """Each message's position, and its block without the values.

    At each, the file stands at the block's samples; at the end, after the last whole message.
    """
    position, size = file.tell(), file.seek(0, os.SEEK_END)
    while position + _SIZES.size <= size:
        file.seek(position)
        name_size, header_size, data_size = _SIZES.unpack(file.read(_SIZES.size))
        end = position + _SIZES.size + name_size + header_size + data_size
        if name_size + header_size > 2 * MAX_HEADER_BYTES or data_size > MAX_BYTES:
            raise ValueError(f"no message starts at byte {position}")
        if end > size:
            break
        block = outline(file.read(name_size), file.read(header_size), data_size)
        if len(block.samples):
            yield position, replace(block, end=False)
        position = end
    file.seek(position)


def _joined(blocks: Iterator[Block]) -> Blocks:
    """Join runs of small blocks up to the ends of epochs, which makes a search much faster."""
    run: list[Block] = []
    for block in blocks:
        if run and not _carries_on(run[-1], block):
            yield replace(run[0], samples=np.concatenate([part.samples for part in run]))
            run = []
        run.append(block)
    if run:
        yield replace(run[0], samples=np.concatenate([part.samples for part in run]))


def _carries_on(last: Block, block: Block) -> bool:
    epochs = {part.gps_ns // _EPOCH_NS for part in (last, block)}
    alike = (last.rate, last.state, last.injection, last.samples.dtype) == (
        block.rate,
        block.state,
        block.injection,
        block.samples.dtype,
    )
    return alike and len(epochs) == 1 and abs(block.gps_ns - last.end_ns) <= 2
