"""Noise curves: text files of frequency and amplitude or power spectral density."""

import logging
from pathlib import Path

import numpy as np

from eigenburst.values.errors import InputError
from eigenburst_kernels import Spectrum
from eigenburst_kernels.arrays import Floats
from eigenburst_kernels.noise.passband import unpadded

from .table import read_table, trend

_BEST_HZ = 200
_TYPICAL_VALUE = {"asd": (1e-27, 1e-17), "psd": (1e-54, 1e-34)}
"""Where any detector's noise lies at that frequency. The two ranges are far apart."""

log = logging.getLogger(__name__)


def read_curve(path: Path, kind: str) -> Spectrum:
    """`kind` is `asd` or `psd`.

    Values that are plainly the other kind are read so, with a warning.
    """
    frequency, values = _columns(path)
    usable = np.flatnonzero((frequency > 0) & np.isfinite(frequency + values) & (values > 0))
    if len(usable) < 2:
        raise InputError(
            f"{path}: holds no positive spectral density; give frequency and {kind.upper()}"
        )
    # Programs pad a curve with zeros or infinities outside its band; inside, they are faults.
    if len(holes := np.flatnonzero(np.diff(usable) > 1)):
        bad = usable[holes[0]] + 1
        raise InputError(
            f"{path}: the value at {frequency[bad]:g} Hz is {values[bad]:g}; it must be positive"
        )
    frequency, values = frequency[usable], values[usable]
    kept = unpadded(values)
    if kept != slice(None):
        frequency, values = frequency[kept], values[kept]
        log.info("%s: is padded outside %g to %g Hz; leaving that out", path, *frequency[[0, -1]])
    # Part of the curve may have been filtered away, so the value where detectors are best counts.
    typical = float(np.interp(_BEST_HZ, frequency, values))
    plain = [name for name, (low, high) in _TYPICAL_VALUE.items() if low < typical < high]
    if not plain:
        log.warning(
            "%s: a value of %.3g is no detector's ASD or PSD of strain; reading it as --%s says",
            *(path, typical, kind),
        )
    elif plain != [kind]:
        log.warning(
            "%s: with values of %.3g this is plainly the %s, not the %s; reading it as --%s",
            *(path, typical, plain[0].upper(), kind.upper(), plain[0]),
        )
        kind = plain[0]
    distinct, group, counts = np.unique(frequency, return_inverse=True, return_counts=True)
    try:
        with np.errstate(over="ignore"):
            return Spectrum(
                distinct, np.bincount(group, values**2 if kind == "asd" else values) / counts
            )
    except ValueError as error:
        raise InputError(f"{path}: {error}; check the file") from error


def _columns(path: Path) -> tuple[Floats, Floats]:
    columns = list(read_table(path))
    axes = [i for i, column in enumerate(columns) if trend(column) and np.any(column > 1)]
    if len(columns) > 2 and axes[:2] == [0, 1] and np.all(columns[0] == np.round(columns[0])):
        del columns[0]  # Row numbers.
        axes = [0]
    if not axes or np.any(columns[axes[0]] < 0):
        raise InputError(
            f"{path}: is no noise curve; that needs a column of rising frequencies in Hz"
        )
    frequency = columns.pop(axes[0])
    order = np.argsort(frequency, kind="stable")
    curves = [column for column in columns if np.any((column > 0) & (column < 1e-10))] or columns
    if len(curves) > 1:
        log.warning(
            "%s: has %d columns that could be the noise; taking the first", path, len(curves)
        )
    return frequency[order], curves[0][order]
