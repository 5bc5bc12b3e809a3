"""What a frame file's name says: `SITE-KIND-START-SECONDS.gwf`, and its common variants."""

import re
from dataclasses import dataclass

from eigenburst.values import gps

_NAME = re.compile(
    r"(?:(?P<site>[a-z])-)?(?:.*[-_])?"
    r"(?P<start>\d{1,10}(?:\.\d+)?)-(?P<length>\d{1,9}(?:\.\d+)?)\.gwf",
    re.ASCII | re.IGNORECASE,
)


@dataclass(frozen=True)
class FrameName:
    """`site` is one capital letter, or empty if the name gives none or several."""

    site: str
    start_ns: int
    end_ns: int


def parse_name(name: str) -> FrameName | None:
    if not (found := _NAME.fullmatch(name)):
        return None
    try:
        start_ns, length_ns = map(gps.parse_seconds, found.group("start", "length"))
    except ValueError:
        return None
    site = (found["site"] or "").upper()
    return FrameName(site, start_ns, start_ns + length_ns) if length_ns else None
