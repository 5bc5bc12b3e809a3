"""GPS time as integers: nanoseconds, and sample indices counted from the GPS epoch."""

import re
import time
from bisect import bisect_right
from dataclasses import dataclass
from datetime import datetime, timedelta
from decimal import Decimal, InvalidOperation

NS = 10**9
MAX_NS = 9 * 10**18
"""Beyond this a time no longer fits the 64 bits of SQLite and NumPy."""
_EPOCH = datetime(1980, 1, 6)
_SECOND = timedelta(seconds=1)
_LEAP_MONTHS = (
    "1981-07 1982-07 1983-07 1985-07 1988-01 1990-01 1991-01 1992-07 1993-07 1994-07 1996-01 "
    "1997-07 1999-01 2006-01 2009-01 2012-07 2015-07 2017-01"
)
"""A leap second came just before each of these months. Add any new one here."""
_AFTER_LEAPS = [
    (datetime.fromisoformat(f"{month}-01") - _EPOCH) // _SECOND for month in _LEAP_MONTHS.split()
]
"""In seconds since the epoch by the calendar, which does not count leap seconds."""
_GPS_OF_LEAPS = [second + earlier for earlier, second in enumerate(_AFTER_LEAPS)]
_UNIX_MINUS_GPS_NS = (315964800 - len(_AFTER_LEAPS)) * NS
_ISO_8601 = re.compile(
    r"(\d{4})-?(\d\d)-?(\d\d)"
    r"(?:(?:T| +)(\d\d?):?(\d\d)(?::?(\d\d)(?:[.,](\d{1,30}))?)?"
    r" *(?:([-+])([01]\d)(?::?([0-5]\d))?)?)? *(?:Z|UTC|GMT)?",
    re.ASCII | re.IGNORECASE,
)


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


def parse_time(text: str) -> int:
    """Nanoseconds from GPS seconds, or from an ISO 8601 time, which is UTC unless it has a zone."""
    text = text.strip()
    if not text.isdigit() and (found := _ISO_8601.fullmatch(text)):
        try:
            return _from_calendar(found)
        except (ValueError, OverflowError) as error:
            raise ValueError(f"{text!r} is no UTC time ({error}); check it") from None
    try:
        return parse_seconds(text)
    except ValueError:
        raise ValueError(
            f"{text!r} is no GPS time or UTC time; write 1126259462.42 or 2015-09-14T09:50:45.42Z"
        ) from None


def _from_calendar(found: re.Match[str]) -> int:
    year, month, day, hour, minute, second = (int(part or 0) for part in found.groups()[:6])
    fraction, sign, zone_hours, zone_minutes = found.groups("0")[6:]
    zone_s = (3600 * int(zone_hours) + 60 * int(zone_minutes)) * (-1 if sign == "-" else 1)
    is_leap = second == 60
    moment = datetime(year, month, day, hour, minute, second - is_leap)
    calendar_s = (moment - _EPOCH) // _SECOND - zone_s
    if is_leap and calendar_s + 1 not in _AFTER_LEAPS:
        raise ValueError("that minute had no leap second")
    seconds = calendar_s + bisect_right(_AFTER_LEAPS, calendar_s) + is_leap
    time_ns = seconds * NS + round(Decimal(f"0.{fraction}") * NS)
    if not 0 <= time_ns <= MAX_NS:
        raise ValueError("GPS time runs from 1980-01-06 to the year 2265")
    return time_ns


def calendar_ns(time_ns: int) -> int:
    """UTC since the GPS epoch, counted without leap seconds, so that every day is as long."""
    return time_ns - NS * bisect_right(_GPS_OF_LEAPS, time_ns // NS)


def modified_julian_day(time_ns: int) -> float:
    """By UTC."""
    return 44_244 + calendar_ns(time_ns) / (86_400 * NS)


def format_utc(time_ns: int, digits: int = 3) -> str:
    """ISO 8601, such as `2015-09-14T09:50:45.420Z`, cut to `digits` decimals."""
    seconds, fraction = divmod(int(time_ns), NS)
    moment = _EPOCH + (seconds - bisect_right(_GPS_OF_LEAPS, seconds)) * _SECOND
    decimals = f".{fraction:09d}"[: digits + 1] if digits else ""
    return f"{moment:%Y-%m-%dT%H:%M}:{moment.second + (seconds in _GPS_OF_LEAPS):02d}{decimals}Z"
