"""What is known of the public strain."""

from typing import NamedTuple

import h5py
import numpy as np

from eigenburst.io.formats.strain.collection import open_files
from eigenburst.io.formats.strain.series import ReadOptions
from eigenburst.values.block import Block
from eigenburst.values.segments import subtract, total_ns

GW150914_S = 1126259462.42
EVENTS_S = (GW150914_S, 1135136350.65, 1186741861.53, 1242442967.45)
GLITCHES = (
    ("L-L1_GWOSC_16KHZ_R1-1186741846-32.hdf5", None, 1186741855.77),
    ("H-H1_GWOSC_O3b_4KHZ_R1-1266281937-128.gwf", None, 1266281982.66),
    ("blip.gwf", "L1:GDS-CALIB_STRAIN", 1127406603.29),
)


SPELLS = "V-V1_GWOSC_16KHZ_R1-1186302504-32.hdf5"
"""Virgo, with spells of raised noise."""


def real_strain(data):
    """The name and the blocks of each stretch once: 4096 Hz copies of other files are left out."""
    folder, more = data / "strain", data / "more" / "strain"
    files = [
        *sorted(folder.glob("*16KHZ*.hdf5")),
        folder / "H1_data_32s.hdf5",
        *folder.glob("*O3b*.gwf"),
        *sorted(more.glob("*.hdf5")),
    ]
    pairs = [(path, None) for path in files]
    pairs += [(folder / "blip.gwf", f"{site}:GDS-CALIB_STRAIN") for site in ("H1", "L1")]
    for path, channel in pairs:
        yield path.name, open_files([path], ReadOptions(channel)).blocks()
    (path,) = more.glob("mlgwsc1*")
    with h5py.File(path) as file:
        samples, start_s = file["data"][:], int(file["data"].attrs["start_time"])
    yield path.name, [Block("X1:STRAIN", start_s * 10**9, 2048, samples)]


class RealGlitch(NamedTuple):
    """`shape` is the glitch alone and `whitened` has its noise too: zero phase, at 4096 Hz.

    Each of the three folds has one glitch of each class from each detector.
    """

    detector: str
    label: str
    snr: float
    shape: np.ndarray
    whitened: np.ndarray
    fold: int


def real_glitches(data):
    with h5py.File(data / "glitches" / "o3a_real.h5") as file:
        names = [file[key].asstr()[:] for key in ("detector", "label")]
        rows = zip(*names, *(file[key][:] for key in ("snr", "shape", "whitened")), strict=True)
        return [RealGlitch(*row, index % 3) for index, row in enumerate(rows)]


def background(findings):
    """The triggers and the live seconds, less 0.5 s before and 2 s after each event and glitch."""
    known = [round(at_s * 1e9) for at_s in (*EVENTS_S, *(at_s for _, _, at_s in GLITCHES))]
    live = subtract(findings.analysed, [(at - 500_000_000, at + 2_000_000_000) for at in known])
    triggers = [t for t in findings.triggers if any(start <= t.gps_ns < end for start, end in live)]
    return triggers, total_ns(live) / 1e9
