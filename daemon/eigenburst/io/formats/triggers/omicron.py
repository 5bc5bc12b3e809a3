"""HDF5 in Omicron's layout: one compound dataset of triggers, and one of analysed segments."""

from pathlib import Path

import h5py
import numpy as np

from eigenburst.values import gps
from eigenburst.values.reports import Trigger, TriggerSet

_OMICRON = (
    "time",
    "frequency",
    "tstart",
    "tend",
    "fstart",
    "fend",
    "snr",
    "q",
    "amplitude",
    "phase",
)
_EXTRA = ("statistic", "threshold", "far_hz", "measured_far_hz", "consistency")
_ROW = np.dtype(
    [
        *((name, "f8") for name in _OMICRON + _EXTRA),
        ("gps_ns", "i8"),
        ("seq", "i8"),
        ("glitch", "u1"),
    ]
)


def write_omicron(found: TriggerSet, path: Path) -> None:
    with h5py.File(path, "w") as file:
        file["triggers"] = np.array([_row(trigger) for trigger in found.triggers], _ROW)
        file["segments"] = np.array(
            [(start / gps.NS, end / gps.NS) for start, end in found.analysed],
            [("start", "f8"), ("end", "f8")],
        )
        file.attrs["channel"] = found.channel


def _row(trigger: Trigger) -> tuple[float, ...]:
    """A trigger is no tile of a Q transform.

    So that tools can draw one, it gets an octave's width.
    """
    frequency = trigger.frequency_hz
    time, start, end = (getattr(trigger, key) / gps.NS for key in ("gps_ns", "start_ns", "end_ns"))
    tile = (
        time,
        frequency,
        start,
        end,
        frequency / 2**0.5,
        frequency * 2**0.5,
        trigger.snr,
        2**0.5,
        0.0,
        0.0,
    )
    return (
        *tile,
        *(getattr(trigger, key) for key in _EXTRA),
        trigger.gps_ns,
        trigger.seq,
        "glitch" in trigger.flags,
    )
