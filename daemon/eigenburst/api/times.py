"""Times and segments as people give them, in GPS nanoseconds."""

import math
from collections.abc import Iterable
from datetime import date
from decimal import Decimal
from numbers import Integral
from typing import Any

import numpy as np

from eigenburst.io.formats.segments import column_roles, read_segments
from eigenburst.values import gps
from eigenburst.values.errors import InputError
from eigenburst.values.segments import Segment
from eigenburst_kernels.arrays import coercion

from .paths import as_path, is_path


def time_ns(value: Any, what: str) -> int:
    """From GPS seconds, a LIGOTimeGPS, text, a datetime or astropy's Time. The zone is UTC."""
    try:
        return gps.parse_time(_as_text(value))
    except ValueError as error:
        raise InputError(f"{what}: {error}") from None


def _as_text(value: Any) -> str:
    """Text keeps every digit, and one parser then checks them all."""
    if isinstance(value, str | Integral | Decimal | np.datetime64):
        return str(value)
    if isinstance(value, date):
        return value.isoformat()
    if hasattr(value, "gpsSeconds"):
        return str(Decimal(value.gpsSeconds * gps.NS + value.gpsNanoSeconds) / gps.NS)
    if hasattr(value, "jd1"):
        if value.scale != "utc":
            return str(value.to_value("gps", "decimal"))
        # To leave UTC, astropy may first download a table of leap seconds.
        exact = value.replicate()
        exact.precision = 9
        return str(exact.to_value("isot", "date_hms"))
    if getattr(value, "dtype", None) == np.float32:
        raise ValueError("float32 holds a GPS time only to a minute or two; give float64")
    return repr(coercion.number(value, "a time", "s"))


def segments_of(value: Any, what: str) -> list[Segment]:
    """From a pair of times, a segment file, a table, gwpy's DataQualityFlag, or a list of these."""
    if is_path(value):
        return read_segments(as_path(value, what))
    items = _items(getattr(value, "active", value), what)
    if not any(map(_is_time, items)):
        return [segment for item in items for segment in segments_of(item, what)]
    if len(items) != 2:
        raise InputError(f"{what}: a segment is two times, its start and its end, not {len(items)}")
    start, end = (_edge(item, what) for item in items)
    if end < start:
        raise InputError(f"{what}: a segment ends before it starts; give the earlier time first")
    return [Segment(start, end)]


def _items(value: Any, what: str) -> list[Any]:
    if hasattr(value, "columns"):
        return _pairs_in(value, what)
    if not isinstance(value, Iterable) or _is_time(value):
        raise InputError(f"{what}: must be a pair of times, a list of pairs, or a segment file")
    return list(value)


def _pairs_in(table: Any, what: str) -> list[Any]:
    """Of a table from pandas or astropy. Names count for more than the order of the columns."""
    names = list(table.columns)
    roles = column_roles([str(name) for name in names])
    places = [roles.get("start"), roles.get("end")] if roles else range(len(names))
    if len(places) != 2 or None in places:
        raise InputError(f"{what}: a table needs columns of times called start and end")
    return list(zip(*(table[names[at]] for at in places if at is not None), strict=True))


def _is_time(value: Any) -> bool:
    if isinstance(value, str):
        try:
            gps.parse_time(value)
        except ValueError:
            return False
        return True
    if is_path(value) or hasattr(value, "active") or hasattr(value, "columns"):
        return False
    return not isinstance(value, Iterable) or getattr(value, "shape", None) == ()


def _edge(value: Any, what: str) -> int:
    """The complement of a list of segments runs to infinity, which has a type of its own."""
    is_endless = type(value).__name__ == "infinity" or (
        isinstance(value, float) and math.isinf(value)
    )
    return (gps.MAX_NS if value > 0 else 0) if is_endless else time_ns(value, what)
