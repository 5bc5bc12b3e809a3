"""HDF5 strain, as GWOSC, gwpy and PyCBC write it."""

from collections import Counter
from dataclasses import replace
from pathlib import Path

import h5py
import numpy as np

from eigenburst.values import gps
from eigenburst.values.channels import check_channel
from eigenburst.values.errors import InputError

from . import series as common
from .hdf5_chunks import sample_reader
from .hdf5_series import Found, find_series, text_of
from .series import Blocks, ReadOptions, Series, StrainFile, Validity

_MASKS = (
    ("quality/simple", "DQShortnames", "DQmask"),
    ("quality/injections", "InjShortnames", "Injmask"),
)
_MAX_CHUNK_BYTES = 2**30


def open_hdf5(path: Path, options: ReadOptions) -> StrainFile:
    with h5py.File(path, "r") as file:
        is_gwosc = "strain/Strain" in file and "Xstart" in file["strain/Strain"].attrs
        found = (_gwosc if is_gwosc else find_series)(path, file, options)
        for dataset, _ in found.stretches:
            if dataset.ndim != 1 or dataset.dtype.kind not in "fi":
                raise ValueError("the strain is not one row of real numbers")
            if dataset.chunks and dataset.chunks[0] * dataset.dtype.itemsize > _MAX_CHUNK_BYTES:
                raise InputError(f"{path}: is stored in chunks over the limit of 1 GiB; repack it")
        stretches = {dataset.name: series.check(path) for dataset, series in found.stretches}

    def read(start_ns: int, end_ns: int) -> Blocks:
        with h5py.File(path, "r") as file:
            for name, series in stretches.items():
                yield from series.blocks(sample_reader(file[name]), start_ns, end_ns)

    first = next(iter(stretches.values()))
    return StrainFile(
        path,
        first.channel,
        Counter(series.rate for series in stretches.values()).most_common(1)[0][0],
        [series.segment for series in stretches.values()],
        read,
        found.named,
        has_state=first.validity is not None,
        remarks=found.remarks,
    )


def _gwosc(path: Path, file: h5py.File, options: ReadOptions) -> Found:
    dataset = file["strain/Strain"]
    rate = common.whole_rate(path, dataset.attrs["Xspacing"])
    start_ns = common.start_of(dataset.attrs["Xstart"], rate)
    detector = text_of(file["meta/Detector"][()]) if "meta/Detector" in file else ""
    channel = check_channel(f"{detector}:STRAIN") if detector else common.guessed_channel(path.name)
    series = Series(channel, start_ns, rate, len(dataset)).check(path)
    seconds = -(-len(dataset) // rate)
    masks = [
        (
            [text_of(name) for name in file[group][names][:32]],
            file[group][mask][:seconds].astype(np.int64),
        )
        for group, names, mask in _MASKS
        if f"{group}/{names}" in file and f"{group}/{mask}" in file
    ]
    common.choose_state(path, [], channel, options)
    if masks:
        states = common.gwosc_states(path, masks, options.require)
        series = replace(series, validity=Validity(start_ns, gps.NS, *states))
    else:
        common.refuse_unknown_flags(path, options.require, [])
    return Found([(dataset, series)], named=False)
