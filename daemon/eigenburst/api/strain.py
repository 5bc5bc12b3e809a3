"""Strain as people give it: a series, an array, or paths."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from eigenburst.io.formats.strain import grouping
from eigenburst.io.formats.strain.memory import in_memory
from eigenburst.io.formats.strain.series import (
    ReadOptions,
    StrainFile,
    guessed_channel,
    shift_ns,
    start_of,
)
from eigenburst.values import gps
from eigenburst.values.errors import InputError
from eigenburst_kernels.arrays import coercion

from .paths import as_paths, is_path


def as_strain(strain: Any, reading: ReadOptions, said: list[str]) -> list[Path] | StrainFile:
    """Warnings are added to `said`."""
    if isinstance(strain, Iterator):
        strain = list(strain)
    is_list = isinstance(strain, list | tuple | set)
    if is_path(strain) or (is_list and all(map(is_path, strain))):
        return as_paths(strain, "the strain")
    if isinstance(strain, Mapping):
        raise InputError("the strain: holds several channels; search each in a call of its own")
    if is_list and np.ndim(next(iter(strain))):
        raise InputError(
            "the strain: is several series; search each, or join them with NaN in the gaps"
        )
    if coercion.frequencies_of(strain) is not None:
        raise InputError("the strain: is a series in frequency; give one in time")
    if reading.require or reading.state_channel:
        raise InputError(
            "--require and --state-channel: apply to files; for strain in memory, give --segments"
        )
    return _in_memory(strain, reading, said)


def _in_memory(strain: Any, reading: ReadOptions, said: list[str]) -> StrainFile:
    stated = getattr(strain, "sample_rate", None)
    rate = reading.rate if stated is None else coercion.rate(stated)
    start_ns = _start_ns(strain, rate) if rate else None
    start_ns = reading.start_ns if start_ns is None else start_ns + shift_ns(start_ns, reading)
    if rate is None or start_ns is None:
        raise InputError(
            "the strain: does not state its rate and start; set --sample-rate and --start"
        )
    if start_ns < 0:
        raise InputError("the strain: starts before GPS 0; set --start")
    names = [str(getattr(strain, key, None) or "") for key in ("channel", "name")]
    full = next((name for name in names if ":" in name), None)
    # A view, so that nothing below can write to the caller's array.
    samples = (strain if np.ma.isMaskedArray(strain) else np.asarray(strain)).view()
    samples.flags.writeable = False
    file = in_memory(samples, rate, start_ns, full or guessed_channel(*names))
    groups, notices = grouping.by_channel([replace(file, named=bool(full))], [], reading.channel)
    said += notices
    (channel,) = groups
    return in_memory(samples, rate, start_ns, channel)


def _start_ns(series: Any, rate: int) -> int | None:
    """gwpy has it as a float, and PyCBC as a LIGOTimeGPS."""
    if (start := getattr(series, "t0", getattr(series, "start_time", None))) is None:
        return None
    if hasattr(start, "gpsSeconds"):
        return start.gpsSeconds * gps.NS + start.gpsNanoSeconds
    return start_of(coercion.number(start, "the strain's start", "s"), rate)
