"""FFTW plans and work arrays, made once and used for every block."""

import threading
from importlib.resources import files
from math import prod
from typing import Any

import numpy as np
import pyfftw

from eigenburst_kernels.arrays import Complexes, Floats

WISDOM_FILES = ("double.wisdom", "single.wisdom")
_COMPLEX = {"f4": "c8", "f8": "c16"}
_Array = tuple[int | tuple[int, int], str]
"""A shape and a type."""


class Plans:
    """One thread may use them at a time. Each result is overwritten by the next of its kind.

    Measuring a plan takes seconds and halves its time, so the package brings measured ones for
    the common sizes. Where they do not apply (another size, or another build of FFTW), a plan is
    estimated instead. `measure` is for making them.
    """

    def __init__(self, measure: bool = False) -> None:
        self._measure = measure
        self._plans: dict[tuple[str, int], tuple[pyfftw.FFTW, Any]] = {}
        self._scratch: dict[str, Any] = {}

    def forward(self, window: Floats, size: int) -> Complexes:
        """The transform of `window`, padded with zeros, in double precision."""
        plan, source = self._plan("forward", size, (size, "f8"), (size // 2 + 1, "c16"))
        usable = (
            window.shape == source.shape and window.dtype == source.dtype and window.flags.carray
        )
        if usable and pyfftw.is_byte_aligned(window, plan.input_alignment):
            source = window  # A real-to-complex plan leaves its input alone.
        else:
            source[: len(window)] = window
            source[len(window) :] = 0
        plan.update_arrays(source, plan.output_array)
        plan.execute()
        return plan.output_array

    def forward_rows(self, rows: int, size: int, dtype: str) -> pyfftw.FFTW:
        """Real to complex along each row, for a `dtype` of f4 or f8."""
        spectra = (rows, size // 2 + 1), _COMPLEX[dtype]
        return self._plan(f"forward {rows} {dtype}", size, ((rows, size), dtype), spectra)[0]

    def inverse(self, size: int) -> pyfftw.FFTW:
        """Complex to real, in double precision. It destroys its input."""
        return self._plan("inverse", size, (size // 2 + 1, "c16"), (size, "f8"))[0]

    def inverse_pairs(self, rows: int, size: int, dtype: str) -> pyfftw.FFTW:
        """Complex to complex along each row; `dtype` is c8 or c16."""
        array = (rows, size), dtype
        return self._plan(f"pairs {rows} {dtype}", size, array, array)[0]

    def forward_in_place(self, size: int, dtype: str) -> pyfftw.FFTW:
        """Real to complex, for a `dtype` of f4 or f8. A long transform then stays in the cache."""
        spectrum = size // 2 + 1, _COMPLEX[dtype]
        return self._plan(f"forward in place {dtype}", size, (size, dtype), spectrum, True)[0]

    def inverse_in_place(self, size: int, dtype: str) -> pyfftw.FFTW:
        """Complex to complex, for one row."""
        array = (1, size), dtype
        return self._plan(f"inverse in place {dtype}", size, array, array, True)[0]

    def scratch(self, name: str, shape: tuple[int, ...], dtype: type) -> Any:
        """A work array. A name must always go with the same type."""
        if name not in self._scratch or self._scratch[name].size < prod(shape):
            self._scratch[name] = pyfftw.empty_aligned(prod(shape), dtype)
        return self._scratch[name][: prod(shape)].reshape(shape)

    def _plan(
        self, kind: str, size: int, given: _Array, made: _Array, in_place: bool = False
    ) -> tuple[pyfftw.FFTW, Any]:
        if (kind, size) not in self._plans:
            result = pyfftw.empty_aligned(*made)
            source = result.view(given[1])[..., :size] if in_place else pyfftw.empty_aligned(*given)
            direction = "FFTW_FORWARD" if kind.startswith("forward") else "FFTW_BACKWARD"
            try:
                flags = ["FFTW_MEASURE", *(() if self._measure else ["FFTW_WISDOM_ONLY"])]
                plan = pyfftw.FFTW(source, result, direction=direction, flags=flags)
            except RuntimeError:
                plan = pyfftw.FFTW(source, result, direction=direction, flags=["FFTW_ESTIMATE"])
            source[:] = np.zeros((), source.dtype)
            self._plans[kind, size] = plan, source
        return self._plans[kind, size]


def thread_plans() -> Plans:
    """This thread's, for work that is done with their arrays before it calls anything else."""
    if not hasattr(_local, "plans"):
        _local.plans = Plans()
    return _local.plans


_local = threading.local()
# Loaded on import, since FFTW may not be given wisdom while another thread is making a plan.
pyfftw.import_wisdom([*((files(__package__) / name).read_bytes() for name in WISDOM_FILES), b""])
