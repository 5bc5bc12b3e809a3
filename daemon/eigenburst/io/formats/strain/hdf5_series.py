"""HDF5 datasets that carry their own start and spacing, as gwpy and PyCBC write them."""

from collections import defaultdict
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from eigenburst.values import gps
from eigenburst.values.channels import UNKNOWN_DETECTOR, check_channel, detector_of
from eigenburst.values.errors import InputError
from eigenburst_kernels.learning.recipe import MIN_RATE

from . import series as common
from .series import NoStrain, ReadOptions, Series, Validity

MAX_STATES = 2**27
_LAYOUTS = (("x0", "dx"), ("start_time", "delta_t"))


@dataclass(frozen=True)
class _Stretch:
    """`label` is the name in the dataset's attributes, if there is one."""

    dataset: h5py.Dataset
    label: str
    start_s: float
    step_s: float

    @property
    def key(self) -> str:
        return str(self.dataset.name).removeprefix("/")

    @property
    def end_s(self) -> float:
        return self.start_s + self.dataset.size * self.step_s

    @property
    def channel(self) -> str:
        """The same for all the stretches of a channel, whatever their datasets are called."""
        names = [self.label, *reversed(self.key.split("/"))]
        if full := next((name for name in names if ":" in name), None):
            return full
        detector = detector_of(common.guessed_channel(*names))
        return self.label if detector == UNKNOWN_DETECTOR else detector


@dataclass(frozen=True)
class Found:
    """The stretches of one channel, in order of time, with what `StrainFile` says of them."""

    stretches: list[tuple[h5py.Dataset, Series]]
    named: bool
    remarks: tuple[str, ...] = ()


def find_series(path: Path, file: h5py.File, options: ReadOptions) -> Found:
    channels = _channels(path, file)
    name, chosen = _choose(path, channels, options.channel)
    unnamed = ":" not in chosen[0].channel and sum(map(_is_fast, channels.values())) <= 1
    own = chosen[0].channel
    channel = own if ":" in own else common.guessed_channel(own, path.name)
    check_channel(channel)
    common.refuse_unknown_flags(path, options.require, [])
    state, remarks = common.choose_state(path, list(channels), channel, options)
    if twins := [
        other
        for other, (first, *_) in channels.items()
        if first.channel == name != other and chosen is channels.get(name)
    ]:
        remarks += (
            f"the dataset(s) {', '.join(map(repr, twins[:5]))} overlap another of {name}, and "
            "are not read; choose one with --channel",
        )
    stretches = []
    for stretch in chosen:
        if (unit := text_of(stretch.dataset.attrs.get("xunit", "s"))) != "s":
            raise NoStrain(f"{path}: its axis is in {unit!r}, not seconds; give a time series")
        rate = common.whole_rate(path, stretch.step_s)
        series = Series(channel, common.start_of(stretch.start_s, rate), rate, stretch.dataset.size)
        validity = _validity(path, channels[state], stretch) if state else None
        shift_ns = common.shift_ns(common.start_of(chosen[0].start_s, rate), options)
        validity = validity and replace(validity, start_ns=validity.start_ns + shift_ns)
        series = replace(series, start_ns=series.start_ns + shift_ns, validity=validity)
        stretches.append((stretch.dataset, series))
    return Found(stretches, not unnamed, remarks)


def text_of(value: Any) -> str:
    value = value.item() if isinstance(value, np.ndarray) else value
    return value.decode(errors="replace") if isinstance(value, bytes) else str(value)


def _channels(path: Path, file: h5py.File) -> dict[str, list[_Stretch]]:
    """Datasets of one name that overlap in time are different data, and go by their keys."""
    channels: defaultdict[str, list[_Stretch]] = defaultdict(list)

    def note(key: str, item: Any) -> None:
        for start, step in _LAYOUTS if isinstance(item, h5py.Dataset) else ():
            if start in item.attrs and step in item.attrs:
                label = text_of(item.attrs.get("channel") or item.attrs.get("name") or "")
                new = _Stretch(item, label, float(item.attrs[start]), float(item.attrs[step]))
                clash = any(_overlap(new, old) for old in channels[new.channel])
                channels[f"/{key}" if clash else new.channel].append(new)
                return

    file.visititems(note)
    if not channels:
        raise NoStrain(
            f"{path}: is HDF5, but holds no strain in GWOSC's, gwpy's or PyCBC's layout; "
            "check the file"
        )
    return {
        name or each[0].key: sorted(each, key=lambda stretch: stretch.start_s)
        for name, each in channels.items()
    }


def _overlap(first: _Stretch, second: _Stretch) -> bool:
    shared_s = min(first.end_s, second.end_s) - max(first.start_s, second.start_s)
    return shared_s > first.step_s / 2


def _is_fast(stretches: list[_Stretch]) -> bool:
    return stretches[0].step_s < 1.01 / MIN_RATE


def _choose(
    path: Path, channels: dict[str, list[_Stretch]], wanted: str | None
) -> tuple[str, list[_Stretch]]:
    """`wanted` is a channel or a dataset's key. It only renames data that name no channel."""
    fast = [name for name, each in channels.items() if _is_fast(each)] or list(channels)
    everything = [stretch for each in channels.values() for stretch in each]
    if wanted and wanted not in channels:
        for stretch in everything:
            if wanted == stretch.label and stretch.channel in channels:
                return stretch.channel, channels[stretch.channel]
            if wanted.removeprefix("/") == stretch.key:
                return stretch.channel or stretch.key, [stretch]
        if len(fast) == 1 and ":" not in fast[0]:
            wanted = None
    name = common.choose_channel(path, list(channels) if wanted in channels else fast, wanted)
    return name, channels[name]


def _validity(path: Path, states: list[_Stretch], strain: _Stretch) -> Validity:
    """The state is 0 wherever the file has none."""
    step_s, origin_s = states[0].step_s, states[0].start_s
    first = int((strain.start_s - origin_s) // step_s)
    count = int((strain.end_s - origin_s) // step_s) + 1 - first
    if count > MAX_STATES:
        raise InputError(f"{path}: its state has over the limit of 2^27 samples; split it")
    values = np.zeros(count, np.int64)
    for state in states:
        if state.step_s != step_s:
            raise InputError(f"{path}: its state channel changes its rate; split the file")
        at = round((state.start_s - origin_s) / step_s) - first
        low, high = max(at, 0), min(at + state.dataset.size, count)
        if low < high:
            values[low:high] = common.state_bits(state.dataset[low - at : high - at])
    step_ns = round(step_s * gps.NS)
    return Validity(round(origin_s * gps.NS) + round(first * step_s * gps.NS), step_ns, values)
