"""Our own recordings: strain messages, one after another, just as they came.

The file is only ever appended to, so a recorder that is killed loses one message at most.
"""

import logging
import os
import struct
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import BinaryIO

import numpy as np

from eigenburst import gps
from eigenburst.engine.tracking import TICK_S
from eigenburst.engine.values import Block
from eigenburst.errors import InputError
from eigenburst.transport import messages

from . import series as common
from .series import Blocks, ReadOptions, StrainFile

MAGIC = b"eigenburst-recording "
VERSION = 1
_SIZES = struct.Struct("<III")

log = logging.getLogger(__name__)


def write_header(file: BinaryIO) -> None:
    file.write(b"%s%d\n" % (MAGIC, VERSION))


def write_message(file: BinaryIO, frames: Sequence[bytes]) -> None:
    file.write(b"".join([_SIZES.pack(*map(len, frames)), *frames]))
    file.flush()


def open_recording(path: Path, options: ReadOptions) -> StrainFile:
    common.refuse_unknown_flags(path, options.require, [])
    spans: dict[str, list[tuple[int, int]]] = {}
    rates: dict[str, int] = {}
    with path.open("rb") as file:
        for block in _outlines(path, file, warn=True):
            rates.setdefault(block.channel, block.rate)
            known = spans.setdefault(block.channel, [])
            joined = known and abs(block.gps_ns - known[-1][1]) <= 2
            known.append((known.pop()[0] if joined else block.gps_ns, block.end_ns))
    channel = common.choose_channel(path, list(spans), options.channel)

    def read(start_ns: int, end_ns: int) -> Blocks:
        return _joined(_blocks(path, channel, start_ns, end_ns))

    return StrainFile(path, channel, rates[channel], spans[channel], read)


def _outlines(path: Path, file: BinaryIO, warn: bool = False) -> Blocks:
    """Each block without its values. At each, the file stands at the block's samples."""
    if (version := int(file.readline(64)[len(MAGIC) :])) > VERSION:
        raise InputError(
            f"{path}: is a recording of version {version}, and this release reads up to version "
            f"{VERSION}; upgrade eigenburst"
        )
    position, size = file.tell(), os.fstat(file.fileno()).st_size
    while position + _SIZES.size <= size:
        file.seek(position)
        name_size, header_size, data_size = _SIZES.unpack(file.read(_SIZES.size))
        end = position + _SIZES.size + name_size + header_size + data_size
        if (
            name_size + header_size > 2 * messages.MAX_HEADER_BYTES
            or data_size > messages.MAX_BYTES
        ):
            raise ValueError(f"no message starts at byte {position}")
        if end > size:
            break
        block = messages.outline(file.read(name_size), file.read(header_size), data_size)
        if len(block.samples):
            yield replace(block, end=False)
        position = end
    if warn and position < size:
        log.warning("%s: is truncated within its last message; reading all before it", path)


def _blocks(path: Path, channel: str, start_ns: int, end_ns: int) -> Blocks:
    with path.open("rb") as file:
        for block in _outlines(path, file):
            if block.channel == channel and block.gps_ns < end_ns and block.end_ns > start_ns:
                samples = np.frombuffer(file.read(block.samples.nbytes), block.samples.dtype)
                yield replace(block, samples=samples)


def _joined(blocks: Iterator[Block]) -> Blocks:
    """Join runs of small blocks up to the engine's ticks, which makes a search many
    times faster.
    """
    run: list[Block] = []
    for block in blocks:
        if run and not _carries_on(run[-1], block):
            yield replace(run[0], samples=np.concatenate([part.samples for part in run]))
            run = []
        run.append(block)
    if run:
        yield replace(run[0], samples=np.concatenate([part.samples for part in run]))


def _carries_on(last: Block, block: Block) -> bool:
    ticks = {part.gps_ns // (TICK_S * gps.NS) for part in (last, block)}
    alike = (last.rate, last.state, last.samples.dtype) == (
        block.rate,
        block.state,
        block.samples.dtype,
    )
    return alike and len(ticks) == 1 and abs(block.gps_ns - last.end_ns) <= 2
