"""Frame files, through the `gwf` extra."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np

from eigenburst.io.formats.reading import check_size
from eigenburst.values import gps
from eigenburst.values.errors import missing_extra
from eigenburst_kernels.learning.recipe import MIN_RATE

from . import series as common
from .series import Blocks, ReadOptions, Series, StrainFile, Validity

MAX_MIB = 2048
"""A frame is read whole."""


def library(purpose: str) -> ModuleType:
    try:
        import gwframe
    except ImportError as error:
        raise missing_extra("gwf", purpose) from error
    return gwframe


def open_gwf(path: Path, options: ReadOptions, state_channel: str | None = None) -> StrainFile:
    """Without a `state_channel`, the state comes from GWOSC's masks if the file has them."""
    with _reader(path) as reader:
        details = {detail.name: detail for detail in reader.channel_details()}
        frames = [(frame.start, frame.duration) for frame in reader.info.frames]
    fast = [name for name, detail in details.items() if (detail.sample_rate or 0) >= MIN_RATE]
    channel = common.choose_channel(
        path, list(details) if options.channel else fast, options.channel
    )
    rate = common.whole_rate(path, 1 / details[channel].sample_rate)
    if state_channel:
        common.choose_channel(path, list(details), state_channel)
    masks = sorted(
        name for name in details if re.fullmatch(f"{re.escape(channel[:3])}.*(DQ|INJ)MASK", name)
    )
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

    return StrainFile(path, channel, rate, [outline.segment for outline in outlines], read)


@contextmanager
def _reader(path: Path) -> Iterator[Any]:
    gwframe = library(f"{path}: reading frame files")
    check_size(path, MAX_MIB, "a frame file")
    # Checksums first: the library's parser can crash the process on a damaged file.
    with gwframe.FrameReader(path, validate_checksum=True) as reader:
        yield reader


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
    values = [np.nan_to_num(vector.array).astype(np.int64) & 0xFFFFFFFF for vector in vectors]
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
