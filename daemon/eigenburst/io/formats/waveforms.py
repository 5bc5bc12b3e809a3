"""Catalogues: text files of time and strain."""

import logging
from collections import Counter
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from eigenburst.values.errors import InputError
from eigenburst_kernels import Waveform
from eigenburst_kernels.arrays import Floats
from eigenburst_kernels.learning.waveform import MAX_DURATION_S, MAX_STRAIN

from .reading import visible_files
from .table import NoTable, read_table, trend

MAX_WAVEFORMS = 5000
UNITS = {"s": 1.0, "ms": 1e-3}
_MIN_ROWS = 16
_MIN_DURATION_S = 0.005
_MAX_STEP_S = 0.0025

log = logging.getLogger(__name__)


def read_catalogue(paths: Iterable[Path], time_unit: str | None = None) -> list[Waveform]:
    """Read files and folders. What is plainly no waveform is passed over if it lies in a folder."""
    paths = list(paths)
    files: dict[Path, Path] = {}
    for path in paths:
        for file in visible_files(path) if path.is_dir() else [path]:
            files.setdefault(file.resolve(), file)
    if len(files) > MAX_WAVEFORMS:
        raise InputError(
            f"--catalog: {len(files)} files, over the limit of {MAX_WAVEFORMS}; give fewer"
        )
    waveforms, units, several = [], Counter[str](), 0
    for file in files.values():
        try:
            time, *strains = _columns(file)
        except NoTable as error:
            if file in paths:
                raise
            log.warning("skipped %s", str(error).rpartition("; ")[0])
            continue
        unit = _unit(file, time, time_unit)
        units[unit] += 1
        several += len(strains) > 1
        waveforms.append(Waveform(file.name, time * UNITS[unit], strains[0]))
    if not waveforms:
        names = ", ".join(map(str, paths))
        raise InputError(f"{names}: holds no waveform; give text files of time and strain")
    for unit, count in units.items() if time_unit is None else ():
        name = "milliseconds (ms)" if unit == "ms" else "seconds (s)"
        log.info("took the time of %d waveform(s) to be in %s; --time-unit sets it", count, name)
    if several:
        log.info(
            "%d waveform(s) have several columns that could be strain; took the first", several
        )
    return waveforms


def _columns(path: Path) -> list[Floats]:
    """The first column that rises, row numbers aside; then those that swing as strain does."""
    columns = list(read_table(path))
    if len(columns) > 2:
        columns = [column for column in columns if not np.all(np.abs(np.diff(column)) == 1)]
    times = [column for column in columns if trend(column)]
    strains = [column for column in columns if not trend(column) and np.any(column != column[0])]
    strains = [column for column in strains if not np.any(np.abs(column) > MAX_STRAIN)] or strains
    if not times or not strains or len(times[0]) < _MIN_ROWS:
        raise NoTable(
            f"{path}: is no waveform; that needs {_MIN_ROWS} or more rows, a column of rising "
            "times and one of varying strain"
        )
    if len(bad := np.flatnonzero(~np.isfinite(times[0] + strains[0]))):
        raise InputError(
            f"{path}: row {bad[0] + 1} of the table is NaN or infinite; mend or remove it"
        )
    return [times[0], *strains]


def _unit(path: Path, time: Floats, stated: str | None) -> str:
    duration, step = np.ptp(time), np.median(np.diff(np.unique(time)))
    plausible = [
        unit
        for unit, seconds in UNITS.items()
        if _MIN_DURATION_S <= duration * seconds <= MAX_DURATION_S and step * seconds <= _MAX_STEP_S
    ]
    if stated in plausible or (stated is None and len(plausible) == 1):
        return stated or plausible[0]
    facts = f"{path}: the time column spans {duration:.4g} in steps of {step:.3g}"
    if len(plausible) == 2:
        raise InputError(f"{facts}, which could be s or ms; set --time-unit")
    if plausible:
        raise InputError(f"{facts}, which cannot be {stated}; set --time-unit {plausible[0]}")
    raise InputError(
        f"{facts}, which fits neither --time-unit s nor ms; a waveform must last "
        f"{1e3 * _MIN_DURATION_S:g} ms to {MAX_DURATION_S:g} s in steps of "
        f"{1e3 * _MAX_STEP_S:g} ms or less"
    )
