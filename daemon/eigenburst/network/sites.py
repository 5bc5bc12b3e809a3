"""How far apart in time two detectors' triggers of one wave can be."""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import combinations
from typing import TYPE_CHECKING

from eigenburst.values import gps
from eigenburst.values.errors import InputError
from eigenburst.values.searches import BOUNCE, SPECTROGRAM

if TYPE_CHECKING:
    from .sight import Sight

TIMING_ERROR_MS = 5.0
"""Of the difference between two detectors' times. docs/ranking.md has the measurement."""
SPECTROGRAM_ERROR_MS = 300.0
"""The same for two estimates of the bounce from the spectrogram search."""
_LEAST_STEP_NS = {BOUNCE: gps.NS // 2, SPECTROGRAM: 2 * gps.NS}
"""Longer than a search's window and one of its signals together."""
MAX_MS = 100.0
_LIGHT_TIME_MS = {
    "H1 L1": 10.013,
    "H1 V1": 27.288,
    "L1 V1": 26.448,
    "H1 K1": 25.158,
    "K1 L1": 32.455,
    "K1 V1": 29.202,
}


def parse_light_time(text: str) -> tuple[str, float]:
    """From `H1,G1=25.2`, or a bare number for every pair that is not known; that has the key ''."""
    pair, _, value = text.rpartition("=")
    names = sorted(name.strip() for name in pair.split(",")) if pair else []
    try:
        if len(names) in (0, 2) and 0 <= float(value) <= MAX_MS:
            return " ".join(names), float(value)
    except ValueError:
        pass
    raise ValueError(f"{text!r} is no light time; write H1,G1=25.2, in ms up to {MAX_MS:g}")


def parse_timing_error(text: str) -> float:
    with suppress(ValueError):
        if 0 <= float(text) <= MAX_MS:
            return float(text)
    raise ValueError(f"{text!r} is no timing error; give 0 to {MAX_MS:g} ms")


@dataclass(frozen=True)
class Windows:
    """Those of one search. `timing_error_ms` is the bounce search's.

    With a `sight`, coincidences rank by the delays and gains of that direction.
    """

    timing_error_ms: float = TIMING_ERROR_MS
    given_ms: dict[str, float] = field(default_factory=dict)
    search: str = BOUNCE
    sight: "Sight | None" = None

    def of(self, search: str) -> "Windows":
        return self if search == self.search else replace(self, search=search)

    @property
    def least_step_ns(self) -> int:
        """Of the time slides."""
        return _LEAST_STEP_NS[self.search]

    def between(self, first: str, second: str) -> int:
        """The window in ns: the light travel time plus the timing error."""
        error_ms = SPECTROGRAM_ERROR_MS if self.search == SPECTROGRAM else self.timing_error_ms
        return round(1e6 * (self._light_ms(first, second) + error_ms))

    def light_s(self, first: str, second: str) -> float:
        return self._light_ms(first, second) / 1e3

    def is_placed(self, first: str, second: str) -> bool:
        """Are both sites built in, with no other light time given for them?"""
        pair = " ".join(sorted((first, second)))
        return pair in _LIGHT_TIME_MS and pair not in self.given_ms

    def _light_ms(self, first: str, second: str) -> float:
        pair = " ".join(sorted((first, second)))
        light_ms = (_LIGHT_TIME_MS | self.given_ms).get(pair, self.given_ms.get(""))
        if light_ms is None:
            raise InputError(
                f"{first} and {second}: their distance is unknown; "
                f"give --light-time {first},{second}=MS"
            )
        return light_ms

    def check_site(self, detector: str) -> None:
        if "" not in self.given_ms and not any(
            detector in pair.split() for pair in _LIGHT_TIME_MS | self.given_ms
        ):
            raise InputError(f"{detector[:40]}: is no known site; give --light-time")

    def widest(self, detectors: Iterable[str]) -> int:
        return max((self.between(*pair) for pair in combinations(detectors, 2)), default=0)
