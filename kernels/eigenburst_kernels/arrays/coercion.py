"""Turn what people pass into plain numbers and float64 arrays, or say why that cannot be done.

Astropy's quantities and the series of gwpy and PyCBC are known by their attributes, so none of
those packages is imported. Every refusal is a ValueError that names the argument. Nothing here
writes to an array, and one that is float64 already is not copied.
"""

import math
from collections.abc import Iterable, Mapping
from typing import Any, SupportsFloat

import numpy as np

from . import Floats

Rate = int | SupportsFloat
"""A sample rate that is a whole number of Hz: 4096, 4096.0 or a quantity."""
_RATE_TOLERANCE = 1e-6
"""A rate is often the inverse of a rounded spacing."""


def numbers(value: Any, what: str, unit: str | None = None) -> Floats:
    """An array of any shape. A quantity is converted to `unit`, and what is masked becomes NaN."""
    if unit is not None and hasattr(value, "to_value"):
        try:
            value = value.to_value(unit)
        except (TypeError, ValueError):
            stated = str(value.unit) or "no unit"
            raise ValueError(f"{what} must be in {unit} or a like unit, not {stated}") from None
    try:
        array = np.asarray(value)
    except ValueError:
        raise ValueError(f"{what} must have rows of one length") from None
    if array.dtype.kind not in "fiub":
        found = "complex" if array.dtype.kind == "c" else f"this {type(value).__name__}"
        raise ValueError(f"{what} must be real numbers, not {found}")
    array = array.astype(float, copy=False)
    return np.where(value.mask, np.nan, array) if np.ma.is_masked(value) else array


def number(value: Any, what: str, unit: str | None = None) -> float:
    if not isinstance(value, float):
        if isinstance(value, str) or value is None:
            raise ValueError(f"{what} must be a number{f' in {unit}' * bool(unit)}, not {value!r}")
        value = numbers(value, what, unit)
        if value.size != 1:
            raise ValueError(f"{what} must be one number, not {value.size}")
        value = value.item()
    if math.isnan(value):
        raise ValueError(f"{what} must be a number, not NaN")
    return float(value)


def count(value: Any, what: str) -> int:
    found = number(value, what, "")
    if found < 0 or not found.is_integer():
        raise ValueError(f"{what} must be a whole number that is not negative, not {found:g}")
    return int(found)


def band(value: Any, what: str) -> tuple[float, float]:
    edges = value if isinstance(value, list | tuple) else numbers(value, what, "Hz").ravel()
    if len(edges) != 2:
        raise ValueError(f"{what} must be two frequencies, the lower and the higher")
    return number(edges[0], what, "Hz"), number(edges[1], what, "Hz")


def rate(value: Any) -> int:
    found = number(value, "the sample rate", "Hz")
    if not (1 <= found < math.inf and abs(found - round(found)) <= _RATE_TOLERANCE * found):
        raise ValueError(f"the sample rate must be a positive whole number of Hz, not {found:.9g}")
    return round(found)


def rate_of(series: Any, wanted: Rate | None) -> int:
    """The rate that a series states, or else `wanted`. If both are known they must agree."""
    stated = getattr(series, "sample_rate", None)
    if stated is None and wanted is None:
        raise ValueError("an array does not state its sample rate; give the rate")
    if stated is not None and wanted is not None and rate(stated) != rate(wanted):
        raise ValueError(f"the series is at {rate(stated)} Hz, not {rate(wanted)} Hz")
    return rate(wanted if stated is None else stated)


def finite(value: Any, what: str) -> Floats:
    array = numbers(value, what)
    if not np.isfinite(array).all():
        at = ", ".join(map(str, np.argwhere(~np.isfinite(np.atleast_1d(array)))[0]))
        raise ValueError(f"{what} must be finite, but element {at} is NaN, infinite or masked")
    return array


def vector(value: Any, what: str) -> Floats:
    array = finite(value, what)
    if array.ndim != 1 or not array.size:
        raise ValueError(f"{what} must be one row of numbers, not of shape {array.shape}")
    return array


def strain(value: Any, what: str = "the strain") -> Floats:
    """Samples in time. There may be none."""
    if frequencies_of(value) is not None:
        raise ValueError(f"{what} must be a series in time, not in frequency")
    array = numbers(value, what)
    return array if array.shape == (0,) else vector(array, what)


def weights(value: Any, what: str = "the weights") -> Floats:
    array = vector(np.atleast_1d(numbers(value, what)), what)
    if array.max() <= 0:
        raise ValueError(f"{what} must include one that is positive")
    return array


def rows(value: Any, what: str, length: int | None = None) -> Floats:
    """A table. One row may be given alone."""
    array = finite(value, what)
    if array.ndim not in (1, 2) or not array.size or length not in (None, array.shape[-1]):
        wanted = f"rows of {length} samples" if length else "rows of samples"
        raise ValueError(f"{what} must be one or more {wanted}, not of shape {array.shape}")
    return np.atleast_2d(array)


def square(value: Any, what: str, size: int | None = None) -> Floats:
    array = finite(value, what)
    if array.ndim != 2 or array.shape != (size or len(array),) * 2:
        wanted = f"{size} by {size}" if size else "square"
        raise ValueError(f"{what} must be a {wanted} matrix, not of shape {array.shape}")
    return array


def several(value: Any) -> list[Any]:
    """The items of a collection of series. One series, or one of anything else, stands alone."""
    if isinstance(value, Mapping):
        return list(value.values())
    if hasattr(value, "__array__"):
        return list(np.asanyarray(value)) if np.ndim(value) > 1 else [value]
    if isinstance(value, str | bytes) or not isinstance(value, Iterable):
        return [value]
    items = list(value)
    return [items] if items and isinstance(items[0], int | float | np.number) else items


def frequencies_of(series: Any) -> Any:
    """The frequencies of gwpy's or PyCBC's FrequencySeries; None for anything else."""
    if hasattr(series, "delta_t") and hasattr(series, "sample_times"):
        return None
    return getattr(series, "frequencies", getattr(series, "sample_frequencies", None))


def density(frequency_hz: Any, psd: Any) -> tuple[Floats, Floats]:
    """A PSD without the bin at 0 Hz, and without the zeros or infinities that pad its ends.

    Values whose unit is 1/√Hz are squared.
    """
    frequency = numbers(frequency_hz, "the frequencies of a spectrum", "Hz")
    values = numbers(psd, "the values of a spectrum")
    if frequency.ndim != 1 or frequency.shape != values.shape or len(values) < 2:
        raise ValueError("a spectrum needs two or more frequencies, each with one value")
    if not (frequency[0] >= 0 and np.all(np.diff(frequency) > 0) and frequency[-1] < np.inf):
        raise ValueError("the frequencies of a spectrum must rise from 0 Hz or above")
    usable = np.flatnonzero((frequency > 0) & (values > 0) & np.isfinite(values))
    if len(usable) < len(values) and _has_underflowed(psd, values):
        raise ValueError("the PSD is too small for float32; estimate it from float64 strain")
    if len(usable) < 2 or np.any(values < 0):
        raise ValueError("the values of a spectrum must be positive and finite")
    if len(holes := np.flatnonzero(np.diff(usable) > 1)):
        bad = usable[holes[0]] + 1
        raise ValueError(
            "the values of a spectrum must be positive and finite, "
            f"but that at {frequency[bad]:g} Hz is {values[bad]:g}"
        )
    kept = slice(usable[0], usable[-1] + 1)
    return frequency[kept], values[kept] ** 2 if _is_amplitude(psd) else values[kept]


def _has_underflowed(psd: Any, values: Floats) -> bool:
    """Strain's PSD is about 1e-46, so in float32 most of it is zeros that look like padding."""
    least = values[values > 0].min(initial=np.inf)
    is_single = getattr(psd, "dtype", None) == np.float32
    return is_single and not np.finfo(np.float32).tiny <= least < np.inf


def _is_amplitude(psd: Any) -> bool:
    return 0.5 in map(abs, getattr(getattr(psd, "unit", None), "powers", ()))
