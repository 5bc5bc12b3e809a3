"""Numbers as users write and read them."""

import math
import re

SECONDS = {
    "s": 1,
    "second": 1,
    "min": 60,
    "minute": 60,
    "h": 3600,
    "hour": 3600,
    "day": 86400,
    "week": 604800,
    "month": 2629800,
    "year": 31557600,
    "century": 3155760000,
}
MAX_FAR_HZ = 5.0
_OTHER_NAMES = {
    "sec": "s",
    "hr": "h",
    "d": "day",
    "wk": "week",
    "mo": "month",
    "y": "year",
    "yr": "year",
    "centuries": "century",
}
_HERTZ = {"mhz": 1e-3, "uhz": 1e-6, "μhz": 1e-6, "nhz": 1e-9, "hz": 1, "": 1}
_NUMBER = r"\+?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?"


def _seconds_in(unit: str) -> int | None:
    names = (_OTHER_NAMES.get(name, name) for name in (unit, unit.removesuffix("s")))
    return next((SECONDS[name] for name in names if name in SECONDS), None)


def _hertz(text: str) -> float:
    """Raises ArithmeticError or ValueError for what is no rate."""
    text = re.sub(r"([a-z]+)\^?-1$", r"/\1", text)
    if found := re.fullmatch(rf"(.+?)(?:/| per | in )[ (]*({_NUMBER})? *([a-z]+)[ )]*", text):
        return float(found[1]) / (float(found[2] or 1) * (_seconds_in(found[3]) or 0))
    unit = next(unit for unit in _HERTZ if text.endswith(unit))
    return float(text.removesuffix(unit)) * _HERTZ[unit]


def parse_rate(text: str) -> float:
    """Hz, from `1/day`, `2 per hr`, `1/100yr`, `1 in 30 years`, `3 mHz` or a plain number."""
    try:
        rate = _hertz(text.strip().casefold())
    except (ArithmeticError, ValueError):
        raise ValueError(
            f"{text!r} is no rate; write 1/day, 2/hour, 1/year or a number in Hz"
        ) from None
    if not 1e-100 <= rate <= MAX_FAR_HZ:
        raise ValueError(
            f"{text!r} is out of range; give a rate above 0 and up to {MAX_FAR_HZ:g} Hz"
        )
    return rate


def parse_duration(text: str) -> float:
    """Seconds, from `30 days` or `12h`. The unit is needed: a wrong guess could delete data."""
    found = re.fullmatch(r"(\d+\.?\d*) *([a-z]+)", text.strip().lower(), re.ASCII)
    unit_s = found and _seconds_in(found[2])
    if not (found and unit_s and 0 < float(found[1]) * unit_s <= SECONDS["century"]):
        raise ValueError(f"{text!r} is no duration; write 12 hours, 30 days or 1 year")
    return float(found[1]) * unit_s


def parse_probability(text: str) -> float:
    value = parse_positive(text)
    if not 1e-300 <= value < 1:
        raise ValueError(f"{text!r} is no probability; give a number between 0 and 1, such as 1e-7")
    return value


def parse_positive(text: str) -> float:
    try:
        if 0 < float(text) < math.inf:
            return float(text)
    except ValueError:
        pass
    raise ValueError(f"{text!r} is no positive number; give one")


def parse_mask(text: str) -> int:
    try:
        if 0 <= int(text, 0) < 2**63:
            return int(text, 0)
    except ValueError:
        pass
    raise ValueError(f"{text!r} is no bit mask; write it as 3, 0b11 or 0x3")


def format_rate(rate_hz: float) -> str:
    """Such as `2.1/day` or `1 in 30 years`."""
    for period in "s", "hour", "day", "year":
        if rate_hz * SECONDS[period] >= 0.995:
            return f"{float(f'{rate_hz * SECONDS[period]:.3g}'):g}/{period}"
    years = 1 / max(rate_hz * SECONDS["year"], 1e-300)
    return f"1 in {float(f'{years:.3g}'):g} years" if years < 1e10 else "under 1 in 1e10 years"
