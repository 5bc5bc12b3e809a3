"""The waveforms in one file, text or HDF5, in the units that the file has."""

import logging
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import h5py
import numpy as np

from eigenburst.values.errors import InputError
from eigenburst_kernels.arrays import Floats

from .reading import HDF5_MAGIC, first_bytes, reporting_damage
from .table import MAX_MIB, NoTable, read_titled_table, trend

MAX_WAVEFORMS = 5000
_MIN_ROWS = 16
_LIKE_STRAIN = 1e-28, 1e-17
"""A column that peaks below this is rounding error, and one above it some other quantity."""
_NUMBER = r"(?P<number>\d(?:[\d.,]*\d)?(?:[ed][-+]?\d+)?)"
_IS = r"[\s:=,;\"']*(?:is\s+|of\s+)?"
_RATE_NAME = r"(?<![a-z])(?:sampl(?:e|ing)[ _-]?(?:rate|freq(?:uency)?)|f_?s|s?rate)(?:_hz)?"
_RATES = (
    rf"{_RATE_NAME} *(?:[(\[]k?hz[)\]])?{_IS}{_NUMBER}\.? *(?:k?hz|/s|samples|[\",;]|$)",
    rf"(?:sampled at +|^\W*){_NUMBER} *k?hz\W*$",
    rf"{_NUMBER} *samples(?: per second|/s)",
)
_STEP_NAME = r"(?<![a-z])(?:dt|delta[ _]?t|time[ _]?step)"
_STEP = rf"{_STEP_NAME} *(?:[(\[]m?s[)\]])?{_IS}{_NUMBER} *(?:ms|s|[\",;]|$)"
_TIME_NAME = re.compile(r"(t-tb|t|time) *(\((?P<unit>m?s)\))?", re.IGNORECASE)
_STRAIN_NAME = re.compile(r"(strain|h|h_?plus)(\*dist)? *(\(c?m\))?", re.IGNORECASE)

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Raw:
    """`title` is what the file says of its columns. `time_unit` is None unless it is certain.

    `rate` is that of a waveform with no times, and `group` its place in an HDF5 file.
    """

    time: Floats
    strain: Floats
    title: str
    time_unit: str | None = None
    rate: float | None = None
    group: str = ""
    has_rivals: bool = False
    """Whether further columns could be strain."""


def read_waveform_file(path: Path, rate: float | None, may_be_strain: bool) -> list[Raw]:
    """`rate` serves for a table that has no times and states no rate.

    With `may_be_strain`, a column of the size of strain is preferred to an earlier one.
    """
    if first_bytes(path).startswith(HDF5_MAGIC):
        with reporting_damage(path), h5py.File(path, "r") as file:
            models = list(_models(path, file))
        if not models:
            raise NoTable(
                f"{path}: is HDF5 with no waveform; that needs a group for each model, with the "
                "datasets t-tb(s) and strain*dist(cm)"
            )
        return models
    return [_from_table(path, rate, may_be_strain)]


def _from_table(path: Path, given_rate: float | None, may_be_strain: bool) -> Raw:
    table, title = read_titled_table(path, 1)
    stated = _stated_rate(title)
    rate, columns = stated or given_rate, list(table)
    if len(columns) > 2 or (stated or 0) > 1000:
        columns = [column for column in columns if not np.all(np.abs(np.diff(column)) == 1)]
    times = [column for column in columns if trend(column)]
    strains = [column for column in columns if not trend(column) and np.any(column != column[0])]
    if may_be_strain:
        strains = [*filter(_is_like_strain, strains)] or strains
    # With no times to go by, only its swings tell strain from a table of parameters.
    is_bare = not times and len(columns) <= 2 and strains and np.ptp(np.sign(strains[0])) != 0
    if not (strains and (times or is_bare)) or len(strains[0]) < _MIN_ROWS:
        raise NoTable(
            f"{path}: is no waveform; that needs {_MIN_ROWS} or more rows, a column of rising "
            "times and one of varying strain"
        )
    if times:
        raw = Raw(times[0], strains[0], title, has_rivals=len(strains) > 1)
    elif rate:
        time = np.arange(len(strains[0])) / rate
        raw = Raw(time, strains[0], title, "s", rate, has_rivals=len(strains) > 1)
    else:
        raise NoTable(
            f"{path}: has no column of times, so it needs --catalog-rate or a first line such as "
            "`# sample rate: 16384 Hz`; give one"
        )
    if len(bad := np.flatnonzero(~np.isfinite(raw.time + raw.strain))):
        raise InputError(
            f"{path}: row {bad[0] + 1} of the table is NaN or infinite; mend or remove it"
        )
    return raw


def _is_like_strain(column: Floats) -> bool:
    return bool(_LIKE_STRAIN[0] < np.fmax.reduce(np.abs(column)) < _LIKE_STRAIN[1])


def _stated_rate(title: str) -> float | None:
    title = title.lower()
    for pattern in _RATES:
        if found := re.search(pattern, title, re.MULTILINE):
            if "khz" in found[0]:
                return 1e3 * _number(found["number"])
            # No waveform is sampled at 16.384 Hz, so such a mark groups thousands.
            return _number(re.sub(r"^(\d{1,3})[.,](\d{3}(?:[.,]\d+)?)$", r"\1\2", found["number"]))
    if (found := re.search(_STEP, title, re.MULTILINE)) and (step := _number(found["number"])):
        return (1e3 if "ms" in found[0] else 1) / step
    return None


def _number(text: str) -> float:
    """0 for what is none."""
    try:
        return float(text.replace("d", "e").replace(",", "."))
    except ValueError:
        return 0


def _models(path: Path, file: h5py.File) -> Iterator[Raw]:
    """As Richers et al. (2017) keep theirs: a group for each model, under `waveforms`."""
    parent = file["waveforms"] if isinstance(file.get("waveforms"), h5py.Group) else file
    if len(parent) > MAX_WAVEFORMS:
        raise InputError(f"{path}: has over the limit of {MAX_WAVEFORMS} waveforms; give fewer")
    unusable, any_usable = [], False
    for name, group in parent.items():
        if model := isinstance(group, h5py.Group) and _model(path, name, group):
            any_usable = True
            yield model
        else:
            unusable.append(name)
    if unusable and any_usable:
        log.warning(
            "%s: skipped %d item(s) with no finite, varying waveform, such as %s",
            *(path, len(unusable), ", ".join(unusable[:3])),
        )


def _model(path: Path, name: str, group: h5py.Group) -> Raw | None:
    time_name, strain_name = (
        next(filter(None, map(pattern.fullmatch, group)), None)
        for pattern in (_TIME_NAME, _STRAIN_NAME)
    )
    if not (time_name and strain_name):
        return None
    datasets = group[time_name[0]], group[strain_name[0]]
    if not all(isinstance(each, h5py.Dataset) and each.dtype.kind in "fiu" for each in datasets):
        return None
    if max(each.nbytes for each in datasets) > MAX_MIB * 2**20:
        raise InputError(f"{path}: {name} is over the limit of {MAX_MIB} MiB; shorten it")
    time, strain = (np.asarray(each, float).ravel() for each in datasets)
    if len(time) != len(strain) or len(time) < _MIN_ROWS or not np.isfinite(time + strain).all():
        return None
    unit = time_name["unit"] and time_name["unit"].lower()
    return Raw(time, strain, strain_name[0], unit, group=name) if np.ptp(strain) else None
