"""Frame files, through the `gwf` extra."""

import re
from collections import deque
from dataclasses import replace
from functools import lru_cache
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np

from eigenburst.io.formats.reading import DamagedFile, Stamp, check_size, first_bytes
from eigenburst.values import gps
from eigenburst.values.channels import detector_of
from eigenburst.values.errors import InputError, missing_extra
from eigenburst_kernels.learning.recipe import MIN_RATE

from . import series as common
from .series import Blocks, NoChannel, ReadOptions, Series, StrainFile, Validity
from .trial import survives

MAX_MIB = 2048
"""A frame is read whole."""
_LARGE_BYTES = 2**24
"""A file this large has its checksums checked once. A small one may change too quickly to tell."""
_CHECKSUM_SCHEME = 39
"""This byte of the header is 0 if the writer made no checksums."""


def library(purpose: str) -> ModuleType:
    try:
        import gwframe
    except ImportError as error:
        raise missing_extra("gwf", purpose) from error
    return gwframe


def open_gwf(path: Path, options: ReadOptions) -> StrainFile:
    """Without a state channel, the state comes from GWOSC's masks if the file has them."""
    library(f"{path}: reading frame files")
    check_size(path, MAX_MIB, "a frame file")
    if not (_has_checksums(path) or _is_safe(path, options, Stamp.of(path.stat()))):
        raise DamagedFile(f"{path}: is damaged, and crashes the frame library; copy it again")
    return _open(path, options)


def _has_checksums(path: Path) -> bool:
    return first_bytes(path)[_CHECKSUM_SCHEME:][:1] != b"\0"


@lru_cache(maxsize=4096)
def _is_safe(path: Path, options: ReadOptions, stamp: Stamp) -> bool:
    """With no checksums, only a trial shows damage."""
    return survives(
        lambda: deque(_open(path, options).read(0, gps.MAX_NS), maxlen=0),
        seconds=20 + stamp.size // 2**20,
    )


def _open(path: Path, options: ReadOptions) -> StrainFile:
    with _reader(path) as reader:
        details = {detail.name: detail for detail in reader.channel_details()}
        frames = [(frame.start, frame.duration) for frame in reader.frame_spans]
    fast = [name for name, detail in details.items() if (detail.sample_rate or 0) >= MIN_RATE]
    if options.channel and not fast and options.channel not in details:
        raise NoChannel(f"{path}: has no channel {options.channel!r}, nor any other strain")
    # A state vector can be as fast as the strain.
    fast = [name for name in fast if name != options.state_channel] or fast
    channel = common.choose_channel(
        path, list(details) if options.channel in details else fast, options.channel
    )
    rate = common.whole_rate(path, 1 / details[channel].sample_rate)
    state_channel, remarks = common.choose_state(path, list(details), channel, options)
    pattern = f"{re.escape(detector_of(channel))}:.*(DQ|INJ)MASK"
    masks = sorted(name for name in details if re.fullmatch(pattern, name))
    if state_channel and options.require:
        raise InputError("--require and --state-channel: both set the state; give one")
    flags = {mask: _flag_names(details[mask].unit) for mask in masks}
    common.refuse_unknown_flags(
        path, options.require, [name for names in flags.values() for name in names]
    )
    outlines = [
        Series(channel, common.start_of(start, rate), rate, round(duration * rate)).check(path)
        for start, duration in frames
    ]

    def read(start_ns: int, end_ns: int) -> Blocks:
        with _reader(path) as reader:
            for index, outline in enumerate(outlines):
                if outline.segment[0] < end_ns and outline.segment[1] > start_ns:
                    validity = _validity(path, reader, index, flags, options, state_channel)
                    yield from _frame_blocks(
                        reader, index, replace(outline, validity=validity), start_ns, end_ns
                    )

    segments = [outline.segment for outline in outlines]
    has_state = bool(state_channel or masks)
    return StrainFile(path, channel, rate, segments, read, has_state=has_state, remarks=remarks)


def _reader(path: Path) -> Any:
    # Checksums first: the library's parser can crash the process on a damaged file.
    stamp, check = Stamp.of(path.stat()), _has_checksums(path)
    if check and stamp.size >= _LARGE_BYTES:
        _check_once(path, stamp)
        check = False
    return library(f"{path}: reading frame files").FrameReader(path, validate_checksum=check)


@lru_cache(maxsize=4096)
def _check_once(path: Path, stamp: Stamp) -> None:
    library(f"{path}: reading frame files").FrameReader(path, validate_checksum=True).close()


def _frame_blocks(reader: Any, index: int, outline: Series, start_ns: int, end_ns: int) -> Blocks:
    strain = reader.read(outline.channel, index, allow_invalid=True)
    if strain.array.dtype.kind not in "fi":
        raise ValueError(f"{outline.channel} holds {strain.array.dtype}, not real numbers")
    samples = strain.array if strain.mask is None else np.where(strain.mask, np.nan, strain.array)
    series = replace(
        outline, start_ns=common.start_of(strain.start, outline.rate), length=len(samples)
    )
    return series.blocks(lambda low, high: samples[low:high], start_ns, end_ns)


def _validity(
    path: Path,
    reader: Any,
    index: int,
    flags: dict[str, list[str]],
    options: ReadOptions,
    state_channel: str | None,
) -> Validity | None:
    names = [state_channel] if state_channel else list(flags)
    if not names:
        return None
    vectors = [reader.read(name, index, allow_invalid=True) for name in names]
    values = [common.state_bits(vector.array) for vector in vectors]
    injections = None
    if state_channel:
        states = values[0] if vectors[0].mask is None else np.where(vectors[0].mask, 0, values[0])
    else:
        states, injections = common.gwosc_states(
            path, list(zip(flags.values(), values, strict=True)), options.require
        )
    return Validity(
        round(vectors[0].start * 16) * gps.NS // 16,
        round(vectors[0].dt * gps.NS),
        states,
        injections,
    )


def _flag_names(unit: str) -> list[str]:
    """GWOSC names the bits in the unit: `0:DATA 1:CBC_CAT1 ...`."""
    named = {int(bit): name for bit, name in re.findall(r"(\d\d?):(\w+)", unit)}
    return [named.get(bit, f"BIT{bit}") for bit in range(max(named, default=-1) + 1)]
