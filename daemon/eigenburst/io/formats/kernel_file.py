"""Kernel files: HDF5, with the arrays as datasets and the rest as JSON in one attribute."""

import json
from dataclasses import asdict, fields
from functools import partial
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from eigenburst import __version__
from eigenburst.values.errors import InputError
from eigenburst.values.units import parse_rate
from eigenburst_kernels import Kernel, Recipe, SpectrogramKernel, Spectrum
from eigenburst_kernels.arrays import Floats

from . import kernel_bounce, kernel_spectrogram
from .atomic import whole_file
from .reading import HDF5_MAGIC, check_size, first_bytes, reporting_damage

FORMAT = "eigenburst-kernel"
VERSION = 2
_VERSIONS = {Kernel.search: 1, SpectrogramKernel.search: 2}
"""Each kind is written in the oldest version that can hold it."""
MAX_MIB = 512


def save_kernel(kernel: Kernel | SpectrogramKernel, path: Path) -> None:
    bank, catalogue = kernel.bank, kernel.catalogue
    arrays = {"noise/frequency_hz": kernel.spectrum.frequency_hz, "noise/psd": kernel.spectrum.psd}
    description = {
        "search": kernel.search,
        "written_by": f"eigenburst {__version__}",
        "digest": bank.digest,
        "rate": bank.rate,
        "step": bank.step,
        "delay": bank.delay,
        "band_hz": bank.band_hz,
        "recipe": asdict(kernel.recipe),
        "origin": dict(kernel.origin),
        "names": catalogue.names,
        "distance_kpc": catalogue.distance_kpc,
    }
    if isinstance(kernel, Kernel):
        arrays |= kernel_bounce.arrays(kernel)
        description["shape_delay"] = kernel.bank.shape_delay
    else:
        arrays |= kernel_spectrogram.arrays(kernel)
    arrays["description"] = np.frombuffer(json.dumps(description).encode(), np.uint8)
    with whole_file(path) as draft, h5py.File(draft, "w", libver=("v110", "v110")) as file:
        file.attrs["format"], file.attrs["version"] = np.bytes_(FORMAT), _VERSIONS[kernel.search]
        for name, array in arrays.items():
            file.create_dataset(name, data=array, chunks=array.shape, fletcher32=True)


def load_kernel(path: Path) -> Kernel | SpectrogramKernel:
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


def describe_kernel(kernel: Kernel | SpectrogramKernel) -> dict[str, Any]:
    """What `inspect` shows."""
    thresholds = {
        rate: kernel.false_alarms.threshold(parse_rate(rate))
        for rate in ("1/hour", "1/day", "1/year")
    }
    is_bounce = isinstance(kernel, Kernel)
    return {
        "version": _VERSIONS[kernel.search],
        "digest": kernel.bank.digest,
        "search": kernel.search,
        "sample_rate": kernel.bank.rate,
        **(kernel_bounce if is_bounce else kernel_spectrogram).describe(kernel),
        "band_hz": kernel.bank.band_hz,
        "waveforms": len(kernel.catalogue.names),
        "thresholds": thresholds,
        "range_kpc": kernel.range_kpc(thresholds["1/day"]),
        "origin": dict(kernel.origin),
    }


def _kernel(file: h5py.File, description: dict[str, Any]) -> Kernel | SpectrogramKernel:
    read, known = partial(_array, file), {item.name for item in fields(Recipe)}
    choices: dict[str, Any] = {
        name: tuple(value) if isinstance(value, list) else value
        for name, value in description["recipe"].items()
        if name in known
    }
    recipe, spectrum = Recipe(**choices), Spectrum(read("noise/frequency_hz"), read("noise/psd"))
    kernel: Kernel | SpectrogramKernel
    if description.get("search") == SpectrogramKernel.search:
        kernel = kernel_spectrogram.kernel(read, description, recipe, spectrum)
    else:
        own = file[kernel_bounce.GLITCHES].shape if kernel_bounce.GLITCHES in file else None
        kernel = kernel_bounce.kernel(read, description, recipe, spectrum, own)
    if kernel.bank.digest != description["digest"]:
        raise ValueError("its filters do not match their digest")
    return kernel


def _array(file: h5py.File, name: str) -> Floats:
    if file[name].nbytes > MAX_MIB * 2**20:
        raise ValueError(f"{name} is over the limit of {MAX_MIB} MiB")
    array = file[name][()]
    if not np.isfinite(array).all():
        raise ValueError(f"{name} is not finite")
    return array
