"""Kernel files: HDF5, with the arrays as datasets and the rest as JSON in one attribute."""

import json
from dataclasses import asdict, fields
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from eigenburst import __version__
from eigenburst.values.errors import InputError
from eigenburst.values.units import parse_rate
from eigenburst_kernels import FilterBank, Kernel, Recipe, Spectrum, deflection_kept
from eigenburst_kernels.arrays import Floats
from eigenburst_kernels.filtering.bank import MEMORY_S
from eigenburst_kernels.learning.eigenvectors import span
from eigenburst_kernels.learning.glitches import glitch_catalogue, glitch_length
from eigenburst_kernels.learning.waveform import Catalogue
from eigenburst_kernels.statistics.own_glitches import MAX_SHAPES

from .atomic import whole_file
from .reading import HDF5_MAGIC, check_size, first_bytes, reporting_damage

FORMAT = "eigenburst-kernel"
VERSION = 1
MAX_MIB = 512
_GLITCHES = "glitches/shapes"
_BANK_ARRAYS = (
    "taps",
    "weights",
    "eigenvalues",
    "lag_covariance",
    "frequency_form",
    "whitener",
    "shapes",
    "members",
    "troughs",
)


def save_kernel(kernel: Kernel, path: Path) -> None:
    bank, catalogue = kernel.bank, kernel.catalogue
    arrays = {f"filters/{name}": getattr(bank, name) for name in _BANK_ARRAYS} | {
        "filters/merging": kernel.merging,
        "noise/frequency_hz": kernel.spectrum.frequency_hz,
        "noise/psd": kernel.spectrum.psd,
        "catalogue/samples": catalogue.samples,
    }
    if kernel.glitches is not None:
        arrays[_GLITCHES] = kernel.glitches
    description = {
        "written_by": f"eigenburst {__version__}",
        "digest": bank.digest,
        "rate": bank.rate,
        "step": bank.step,
        "delay": bank.delay,
        "shape_delay": bank.shape_delay,
        "band_hz": bank.band_hz,
        "recipe": asdict(kernel.recipe),
        "origin": dict(kernel.origin),
        "names": catalogue.names,
        "distance_kpc": catalogue.distance_kpc,
    }
    arrays["description"] = np.frombuffer(json.dumps(description).encode(), np.uint8)
    with whole_file(path) as draft, h5py.File(draft, "w", libver=("v110", "v110")) as file:
        file.attrs["format"], file.attrs["version"] = np.bytes_(FORMAT), VERSION
        for name, array in arrays.items():
            file.create_dataset(name, data=array, chunks=array.shape, fletcher32=True)


def load_kernel(path: Path) -> Kernel:
    not_a_kernel = InputError(f"{path}: is no kernel file; make one with `eigenburst train`")
    if not first_bytes(path).startswith(HDF5_MAGIC):
        raise not_a_kernel
    check_size(path, MAX_MIB, "a kernel")
    with reporting_damage(path), h5py.File(path, "r") as file:
        if file.attrs.get("format") not in (FORMAT, FORMAT.encode()):
            raise not_a_kernel
        if (version := int(file.attrs["version"])) > VERSION:
            raise InputError(
                f"{path}: is a kernel file of version {version}, and this release reads up to "
                f"version {VERSION}; upgrade eigenburst"
            )
        return _kernel(file, json.loads(_array(file, "description").tobytes()))


def describe_kernel(kernel: Kernel) -> dict[str, Any]:
    """What `inspect` shows."""
    bank, recipe = kernel.bank, kernel.recipe
    rank, learnt = len(bank.taps), recipe.method == "eigenfilters"
    thresholds = {
        rate: kernel.false_alarms.threshold(parse_rate(rate))
        for rate in ("1/hour", "1/day", "1/year")
    }
    return {
        "version": VERSION,
        "digest": bank.digest,
        "method": recipe.method,
        "sample_rate": bank.rate,
        "rank": rank,
        "weighting": recipe.weights if learnt else "equal",
        "weights": bank.weights.tolist(),
        "eigenvalues": bank.eigenvalues.tolist(),
        "deflection_kept": float(deflection_kept(bank.eigenvalues)[rank - 1]) if learnt else None,
        "band_hz": bank.band_hz,
        "memory_s": bank.taps.shape[1] / bank.rate,
        "delay_s": bank.delay / bank.rate,
        "waveforms": len(kernel.catalogue.names),
        "synthetic_glitches": len(glitch_catalogue(kernel.catalogue.rate)),
        "own_glitches": 0 if kernel.glitches is None else len(kernel.glitches),
        "thresholds": thresholds,
        "range_kpc": kernel.range_kpc(thresholds["1/day"]),
        "origin": dict(kernel.origin),
    }


def _kernel(file: h5py.File, description: dict[str, Any]) -> Kernel:
    rate, step = int(description["rate"]), int(description["step"])
    low, high = description["band_hz"]
    bank = FilterBank(
        rate=rate,
        step=step,
        delay=int(description["delay"]),
        shape_delay=int(description["shape_delay"]),
        band_hz=(low, high),
        **{name: _array(file, f"filters/{name}") for name in _BANK_ARRAYS},
    )
    known = {item.name for item in fields(Recipe)}
    choices: dict[str, Any] = {
        name: tuple(value) if isinstance(value, list) else value
        for name, value in description["recipe"].items()
        if name in known
    }
    names, samples = tuple(description["names"]), _array(file, "catalogue/samples")
    kernel = Kernel(
        bank,
        Recipe(**choices),
        Catalogue(names, samples, rate // step, float(description["distance_kpc"])),
        Spectrum(_array(file, "noise/frequency_hz"), _array(file, "noise/psd")),
        _array(file, "filters/merging"),
        description["origin"],
        _glitches(file, rate // step) if _GLITCHES in file else None,
    )
    rank, length = len(bank.weights), MEMORY_S * rate
    shapes = bank.taps.shape, bank.whitener.shape, bank.lag_covariance.shape, bank.shapes.shape[1:]
    if shapes != ((rank, length), (length,), (rank, rank), span(rate // step)[1:]):
        raise ValueError("its arrays do not agree in size")
    if bank.digest != description["digest"]:
        raise ValueError("its filters do not match their digest")
    return kernel


def _glitches(file: h5py.File, rate: int) -> Floats:
    size, length = file[_GLITCHES].shape, glitch_length(rate)
    if size[1:] != (length,) or not 1 <= size[0] <= MAX_SHAPES:
        raise ValueError(f"{_GLITCHES} is not 1 to {MAX_SHAPES} rows of {length} samples")
    shapes = _array(file, _GLITCHES)
    if shapes.dtype.kind != "f" or not np.allclose(np.hypot.reduce(shapes, axis=1), 1, atol=1e-3):
        raise ValueError(f"{_GLITCHES} has a row that is not of unit norm")
    return shapes


def _array(file: h5py.File, name: str) -> Floats:
    if file[name].nbytes > MAX_MIB * 2**20:
        raise ValueError(f"{name} is over the limit of {MAX_MIB} MiB")
    array = file[name][()]
    if not np.isfinite(array).all():
        raise ValueError(f"{name} is not finite")
    return array
