"""Write one unbroken run of strain."""

from collections.abc import Iterable
from pathlib import Path

import h5py

from eigenburst.io.formats.atomic import whole_file
from eigenburst.io.formats.kinds import SIMULATION_CHUNKS, Kind, keep_other_kinds, kind_of
from eigenburst.io.formats.messages.strain import encode_strain
from eigenburst.values import gps
from eigenburst.values.block import Block
from eigenburst.values.errors import InputError

from . import recording

_HDF5 = (".h5", ".hdf5")


def check_replaceable(path: Path, channels: Iterable[str]) -> None:
    """Refuse to write over anything but a simulation. A recording of one has one of `channels`."""
    keep_other_kinds(path, Kind.SIMULATION if path.suffix.lower() in _HDF5 else Kind.RECORDING)
    if kind_of(path) == Kind.RECORDING:
        with path.open("rb") as file:
            start = file.read(512)
        if not any(channel.encode() in start for channel in channels):
            raise InputError(
                f"{path}: holds a recording of another channel, which would be lost; "
                "name another file, or remove this one"
            )


def write_strain(path: Path, blocks: Iterable[Block]) -> None:
    """As HDF5 in gwpy's layout if the name ends in .h5 or .hdf5, and otherwise as a recording."""
    with whole_file(path) as draft:
        if path.suffix.lower() in _HDF5:
            _write_hdf5(draft, blocks)
            return
        with draft.open("wb") as file:
            recording.write_header(file)
            for block in blocks:
                recording.write_message(file, encode_strain(block))


def _write_hdf5(path: Path, blocks: Iterable[Block]) -> None:
    with h5py.File(path, "w") as file:
        dataset = file.create_dataset(
            "strain", (0,), "f8", maxshape=(None,), chunks=SIMULATION_CHUNKS
        )
        for block in blocks:
            if not (done := len(dataset)):
                dataset.attrs.update(
                    x0=block.gps_ns / gps.NS, dx=1 / block.rate, xunit="s", unit=""
                )
                dataset.attrs.update(name=block.channel, channel=block.channel)
            dataset.resize((done + len(block.samples),))
            dataset[done:] = block.samples
