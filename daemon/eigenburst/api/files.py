"""Read and write the files that a search is made from."""

from collections.abc import Iterable
from typing import SupportsFloat

from eigenburst.engine.search import AnyKernel
from eigenburst.io.formats import kernel_file, waveforms
from eigenburst.values.errors import InputError
from eigenburst_kernels import Waveform
from eigenburst_kernels.arrays import coercion

from .caller import for_caller
from .paths import AnyPath, as_path, as_paths


def load_kernel(path: AnyPath) -> AnyKernel:
    """Read a Kernel or a SpectrogramKernel. Raises ValueError, naming the cause, if it cannot."""
    return kernel_file.load_kernel(as_path(path, "the kernel file"))


def save_kernel(kernel: AnyKernel, path: AnyPath) -> None:
    """Write a Kernel or a SpectrogramKernel, whole or not at all."""
    if not isinstance(kernel, AnyKernel):
        raise InputError(f"the first argument must be a Kernel, not this {type(kernel).__name__}")
    kernel_file.save_kernel(kernel, as_path(path, "the kernel file"))


def read_catalogue(
    paths: AnyPath | Iterable[AnyPath],
    *,
    time_unit: str | None = None,
    strain_unit: str | None = None,
    rate: SupportsFloat | None = None,
) -> list[Waveform]:
    """Read waveform files or folders, as `--catalog` does, for `search` or for training.

    Parameters
    ----------
    time_unit
        "s" or "ms". By default it is inferred.
    strain_unit
        "cm" or "m" for strain times distance, which is then put at 10 kpc, or "none" to take the
        values as they are. By default it is inferred.
    rate
        In Hz, for files that have no times and state no rate.
    """
    with for_caller({"catalog": "the catalogue", "catalog-rate": "`rate`"}):
        rate_hz = None if rate is None else coercion.number(rate, "`rate`", "Hz")
        if rate_hz is not None and not 0 < rate_hz < float("inf"):
            raise InputError(f"`rate`: must be positive, not {rate_hz:g}")
        return waveforms.read_catalogue(
            as_paths(paths, "the catalogue"), time_unit, strain_unit=strain_unit, rate=rate_hz
        )
