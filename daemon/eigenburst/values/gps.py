"""GPS time as integers: nanoseconds, and sample indices counted from the GPS epoch."""

import time
from dataclasses import dataclass
from decimal import Decimal, InvalidOperation

NS = 10**9
MAX_NS = 9 * 10**18
"""Beyond this a time no longer fits the 64 bits of SQLite and NumPy."""
_UNIX_MINUS_GPS_NS = (315964800 - 18) * NS
"""With the 18 leap seconds in force since 2017. Only lag and the simulator's clock rely on it."""


def to_ns(index: int, rate: int) -> int:
    """The time of a sample, to the nearest nanosecond."""
    return (2 * index * NS + rate) // (2 * rate)


def to_index(time_ns: int, rate: int) -> int:
    """The sample nearest to a time."""
    return (2 * time_ns * rate + NS) // (2 * NS)


@dataclass(frozen=True)
class Grid:
    """A sampling grid, which may be offset from whole GPS seconds by part of a sample."""

    rate: int
    offset_ns: int

    @classmethod
    def at(cls, time_ns: int, rate: int) -> "Grid":
        """The grid with a sample at this time. An offset of 1 ns is only rounding."""
        offset = time_ns - to_ns(to_index(time_ns, rate), rate)
        return cls(rate, offset if abs(offset) > 1 else 0)

    def to_ns(self, index: int) -> int:
        return to_ns(index, self.rate) + self.offset_ns

    def to_index(self, time_ns: int) -> int:
        return to_index(time_ns - self.offset_ns, self.rate)


def now_ns() -> int:
    return time.time_ns() - _UNIX_MINUS_GPS_NS


def format_ns(time_ns: int, digits: int = 4) -> str:
    """GPS seconds, cut to `digits` decimals."""
    seconds, fraction = divmod(time_ns, NS)
    return f"{seconds}.{fraction:09d}"[: digits - 9 or None]


def parse_seconds(text: str) -> int:
    """Nanoseconds from decimal GPS seconds, without passing through a float."""
    try:
        time_ns = Decimal(text) * NS
        if 0 <= time_ns <= MAX_NS:
            return round(time_ns)
    except (InvalidOperation, ArithmeticError):
        pass
    raise ValueError(f"{text!r} is no GPS time; give seconds, such as 1126259462.42")
