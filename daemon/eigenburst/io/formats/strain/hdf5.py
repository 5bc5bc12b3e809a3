"""HDF5 strain, as GWOSC and as gwpy write it."""

from pathlib import Path
from typing import Any

import h5py
import numpy as np

from eigenburst.values import gps
from eigenburst.values.channels import check_channel
from eigenburst.values.errors import InputError

from . import series as common
from .series import Blocks, ReadOptions, Series, StrainFile, Validity

_MASKS = (
    ("quality/simple", "DQShortnames", "DQmask"),
    ("quality/injections", "InjShortnames", "Injmask"),
)
_MAX_CHUNK_BYTES = 2**30


def open_hdf5(path: Path, options: ReadOptions) -> StrainFile:
    with h5py.File(path, "r") as file:
        describe = (
            _gwosc if "strain/Strain" in file and "Xstart" in file["strain/Strain"].attrs else _gwpy
        )
        dataset, series, named = describe(path, file, options)
        if dataset.ndim != 1 or dataset.dtype.kind not in "fi":
            raise ValueError("the strain is not one row of real numbers")
        if dataset.chunks and dataset.chunks[0] * dataset.dtype.itemsize > _MAX_CHUNK_BYTES:
            raise InputError(f"{path}: is stored in chunks over the limit of 1 GiB; repack it")
        name = dataset.name

    def read(start_ns: int, end_ns: int) -> Blocks:
        with h5py.File(path, "r") as file:
            strain = file[name]
            yield from series.blocks(lambda low, high: strain[low:high], start_ns, end_ns)

    return StrainFile(path, series.channel, series.rate, [series.check(path).segment], read, named)


def _gwosc(path: Path, file: h5py.File, options: ReadOptions) -> tuple[h5py.Dataset, Series, bool]:
    dataset = file["strain/Strain"]
    rate = common.whole_rate(path, dataset.attrs["Xspacing"])
    start_ns = common.start_of(dataset.attrs["Xstart"], rate)
    detector = _text(file["meta/Detector"][()]) if "meta/Detector" in file else ""
    channel = check_channel(f"{detector}:STRAIN") if detector else common.guessed_channel(path.name)
    series = Series(channel, start_ns, rate, len(dataset)).check(path)
    seconds = -(-len(dataset) // rate)
    masks = [
        (
            [_text(name) for name in file[group][names][:32]],
            file[group][mask][:seconds].astype(np.int64),
        )
        for group, names, mask in _MASKS
        if f"{group}/{names}" in file and f"{group}/{mask}" in file
    ]
    if not masks:
        common.refuse_unknown_flags(path, options.require, [])
        return dataset, series, False
    validity = Validity(start_ns, gps.NS, *common.gwosc_states(path, masks, options.require))
    return dataset, Series(channel, start_ns, rate, len(dataset), validity), False


def _gwpy(path: Path, file: h5py.File, options: ReadOptions) -> tuple[h5py.Dataset, Series, bool]:
    found: dict[str, h5py.Dataset] = {}

    def note(name: str, item: Any) -> None:
        if isinstance(item, h5py.Dataset) and {"x0", "dx"} <= item.attrs.keys():
            label = _text(item.attrs.get("channel") or item.attrs.get("name") or name)
            found[name if label in found else label] = item

    file.visititems(note)
    if not found:
        raise InputError(
            f"{path}: is HDF5, but holds no strain in GWOSC's or gwpy's layout; check the file"
        )
    unnamed = len(found) == 1 and ":" not in next(iter(found))
    label = common.choose_channel(path, list(found), None if unnamed else options.channel)
    common.refuse_unknown_flags(path, options.require, [])
    dataset = found[label]
    if (unit := _text(dataset.attrs.get("xunit", "s"))) != "s":
        raise InputError(f"{path}: its axis is in {unit!r}, not seconds; give a time series")
    rate = common.whole_rate(path, dataset.attrs["dx"])
    channel = label if ":" in label else common.guessed_channel(label, path.name)
    return (
        dataset,
        Series(channel, common.start_of(dataset.attrs["x0"], rate), rate, len(dataset)),
        not unnamed,
    )


def _text(value: Any) -> str:
    value = value.item() if isinstance(value, np.ndarray) else value
    return value.decode(errors="replace") if isinstance(value, bytes) else str(value)
