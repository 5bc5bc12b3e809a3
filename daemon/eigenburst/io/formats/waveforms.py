"""Catalogues: files and folders of waveforms, brought to seconds and to strain."""

import logging
import math
import re
from collections import Counter
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from eigenburst.values.errors import InputError
from eigenburst_kernels import Waveform
from eigenburst_kernels.arrays import Floats
from eigenburst_kernels.learning.waveform import MAX_DURATION_S, MAX_STRAIN

from .folders import files_under
from .table import NoTable
from .waveform_files import MAX_WAVEFORMS, Raw, read_waveform_file

UNITS = {"s": 1.0, "ms": 1e-3}
_KPC_IN = {"cm": 3.0856775814913673e21, "m": 3.0856775814913673e19}
_PLAUSIBLE_CM = 1e-3, 1e5
"""Published models peak between about 0.1 and 1000 cm."""
_RESCALED = re.compile(
    r"normali[sz]ed|arbitrary|(?<![\d.])(1[ed]|10\^|10\*\*)[({]?[-+]?2\d", re.IGNORECASE
)
_MAX_KPC = 1e6
_MIN_DURATION_S = 0.005
_MAX_STEP_S = 0.0025
_LIMITS = (
    f"a waveform must last {1e3 * _MIN_DURATION_S:g} ms to {MAX_DURATION_S:g} s in steps of "
    f"{1e3 * _MAX_STEP_S:g} ms or less"
)

log = logging.getLogger(__name__)


def read_catalogue(
    paths: Iterable[Path],
    time_unit: str | None = None,
    *,
    strain_unit: str | None = None,
    rate: float | None = None,
    distance_kpc: float = 10.0,
    named_distances: bool = False,
) -> list[Waveform]:
    """Read files, and folders with their subfolders. What is no waveform there is passed over.

    Parameters
    ----------
    time_unit
        `s` or `ms`. By default it is inferred.
    strain_unit
        `cm` or `m` for strain times distance, or `none` to take the values as they are. By default
        it is inferred.
    rate
        In Hz, for files that have no times and state no rate.
    distance_kpc
        The distance for which strain is given. Strain times distance is divided by it.
    named_distances
        Whether strain with a distance in its name, such as `s15_1kpc.txt`, is taken to be for that
        distance, and brought to `distance_kpc`.
    """
    if time_unit not in (None, *UNITS) or strain_unit not in (None, "none", *_KPC_IN):
        raise InputError("the units: time is in s or ms, and strain in cm, m or none; give those")
    paths = list(paths)
    reader = _Reader(time_unit, strain_unit, rate, distance_kpc, named_distances)
    waveforms: list[Waveform] = []
    for file, name in _files(paths):
        try:
            waveforms += reader.read(file, name)
        except InputError as error:
            # A subfolder may hold anything, such as the simulations' other output.
            if file in paths or not (isinstance(error, NoTable) or "/" in name):
                raise
            log.warning("skipped %s", str(error).rpartition("; ")[0])
        if len(waveforms) > MAX_WAVEFORMS:
            raise InputError(f"--catalog: has over the limit of {MAX_WAVEFORMS}; give fewer")
    if not waveforms:
        names = ", ".join(map(str, paths))
        raise InputError(f"{names}: holds no waveform; give text files of time and strain")
    reader.report()
    return waveforms


def _files(paths: list[Path]) -> list[tuple[Path, str]]:
    """Each file once, with its name within the folder that was given."""
    files: dict[Path, tuple[Path, str]] = {}
    for path in paths:
        for file in files_under(path, MAX_WAVEFORMS) if path.is_dir() else [path]:
            name = file.name if file == path else str(file.relative_to(path))
            files.setdefault(file.resolve(), (file, name))
    if len(files) > MAX_WAVEFORMS:
        raise InputError(
            f"--catalog: {len(files)} files, over the limit of {MAX_WAVEFORMS}; give fewer"
        )
    return list(files.values())


class _Reader:
    """Settles each waveform's units, and counts its choices so as to report each kind once."""

    def __init__(
        self,
        time_unit: str | None,
        strain_unit: str | None,
        rate: float | None,
        kpc: float,
        named_distances: bool,
    ) -> None:
        self._time_unit, self._strain_unit = time_unit, strain_unit
        self._rate, self._kpc, self._named_distances = rate, kpc, named_distances
        self._notes = Counter[tuple[int, str]]()
        self._used_rate = False

    def read(self, path: Path, name: str) -> list[Waveform]:
        waveforms = []
        for raw in read_waveform_file(path, self._rate, self._strain_unit not in _KPC_IN):
            time = raw.time * self._seconds(f"{path}: {raw.group}" if raw.group else str(path), raw)
            waveforms.append(Waveform(raw.group or name, time, raw.strain * self._scale(name, raw)))
            if raw.has_rivals:
                self._note(
                    "{} waveform(s) have several columns that could be strain; took the first"
                )
            if "/" in name:
                self._note("{} waveform(s) are from subfolders")
        return waveforms

    def report(self) -> None:
        for (level, text), count in self._notes.items():
            log.log(level, "%s", text.format(count))
        if self._rate and not self._used_rate:
            log.warning("--catalog-rate: is not used, as every waveform has its own times or rate")

    def _note(self, text: str, level: int = logging.INFO) -> None:
        self._notes[level, text] += 1

    def _seconds(self, where: str, raw: Raw) -> float:
        """The unit of its times."""
        if raw.rate:
            self._used_rate |= raw.rate == self._rate
            self._note(f"took {{}} waveform(s) with no times to be sampled at {raw.rate:g} Hz")
        if raw.time_unit and not _is_plausible(raw.time, raw.time_unit):
            raise InputError(f"{where}: {_span(raw.time)} {raw.time_unit}; {_LIMITS}")
        if raw.time_unit:
            if self._time_unit not in (None, raw.time_unit):
                text = "--time-unit: is not used for {} waveform(s) that state their own"
                self._note(text, logging.WARNING)
            return UNITS[raw.time_unit]
        unit = _time_unit(where, raw.time, self._time_unit)
        if self._time_unit is None:
            name = "milliseconds (ms)" if unit == "ms" else "seconds (s)"
            self._note(f"took the time of {{}} waveform(s) to be in {name}; --time-unit sets it")
        return UNITS[unit]

    def _scale(self, name: str, raw: Raw) -> float:
        """What turns its values into strain at the catalogue's distance."""
        peak = float(np.abs(raw.strain).max())
        if peak <= MAX_STRAIN:
            return self._strain_scale(name)
        stated = re.search(r"\b(cm)\b(?!\W?[-\d])", raw.title) or re.search(
            r"[(\[](m)[)\]]", raw.title
        )
        unit = self._strain_unit or (stated and stated[1])
        if not unit and _looks_like_cm(peak, raw.title):
            unit = "cm"
            self._note(
                "took {} waveform(s) to be strain times distance in cm, going by their size; "
                "--strain-unit sets it"
            )
        elif not unit:
            text = (
                "{} waveform(s) are not in units of strain, so there is no range; see --strain-unit"
            )
            self._note(text, logging.WARNING)
        elif not self._strain_unit:
            self._note(f"{{}} waveform(s) state that they are strain times distance in {unit}")
        return 1 / (self._kpc * _KPC_IN[unit]) if unit in _KPC_IN else 1

    def _strain_scale(self, name: str) -> float:
        if self._strain_unit in _KPC_IN:
            text = "--strain-unit: is not used for {} waveform(s) that are plainly strain"
            self._note(text, logging.WARNING)
        named = re.search(r"(\d+(?:\.\d+)?)_?kpc", name, re.IGNORECASE)
        if named and not math.isclose(kpc := float(named[1]), self._kpc):
            if self._named_distances and 0 < kpc < _MAX_KPC:
                self._note(f"took {{}} waveform(s) to be for {kpc:g} kpc, as their names say")
                return kpc / self._kpc
            self._note(
                f"{{}} waveform(s) have {kpc:g} kpc in their names, but are taken to be at "
                f"{self._kpc:g} kpc; distances need --catalog-distance",
                logging.WARNING,
            )
        return 1


def _looks_like_cm(peak: float, title: str) -> bool:
    is_rescaled = math.isclose(peak, 1, rel_tol=1e-4) or _RESCALED.search(title)
    return _PLAUSIBLE_CM[0] < peak < _PLAUSIBLE_CM[1] and not is_rescaled


def _step(time: Floats) -> float:
    steps = np.diff(np.unique(time))
    return float(np.median(steps)) if len(steps) else 0


def _span(time: Floats) -> str:
    return f"the time column spans {np.ptp(time):.4g} in steps of {_step(time):.3g}"


def _is_plausible(time: Floats, unit: str) -> bool:
    duration_s, step_s = float(np.ptp(time)) * UNITS[unit], _step(time) * UNITS[unit]
    return _MIN_DURATION_S <= duration_s <= MAX_DURATION_S and step_s <= _MAX_STEP_S


def _time_unit(where: str, time: Floats, stated: str | None) -> str:
    plausible = [unit for unit in UNITS if _is_plausible(time, unit)]
    if stated in plausible or (stated is None and len(plausible) == 1):
        return stated or plausible[0]
    facts = f"{where}: {_span(time)}"
    if len(plausible) == 2:
        raise InputError(f"{facts}, which could be s or ms; set --time-unit")
    if plausible:
        raise InputError(f"{facts}, which cannot be {stated}; set --time-unit {plausible[0]}")
    raise InputError(f"{facts}, which fits neither --time-unit s nor ms; {_LIMITS}")
