"""A low-latency search for supernova core bounces in gravitational-wave strain.

The public interface of this package is the `eigenburst` command, the formats in docs/, and the two
functions here. Its modules may change; the library for notebooks is `eigenburst_kernels`.
"""

from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from eigenburst_kernels import Kernel

__all__ = ["load_kernel", "save_kernel"]
__version__ = "0.2.0"


def load_kernel(path: str | PathLike[str]) -> "Kernel":
    """Read a kernel file. Raises ValueError, naming the cause, if it cannot be used."""
    from .io.formats import kernel_file

    return kernel_file.load_kernel(Path(path))


def save_kernel(kernel: "Kernel", path: str | PathLike[str]) -> None:
    """Write a kernel file, whole or not at all."""
    from .io.formats import kernel_file

    kernel_file.save_kernel(kernel, Path(path))
