"""The names that the field's tools expect of trigger files."""

import re
from pathlib import Path
from typing import NamedTuple

from eigenburst.values.channels import UNKNOWN_DETECTOR, is_detector
from eigenburst.values.reports import TriggerSet

GENERATOR = "EIGENBURST"
_STANDARD = re.compile(
    rf"(\w+)-(\w+)_{GENERATOR}(_SEGMENTS|_ACCOUNT|)-(\d+)-(\d+)(\.h5|\.xml|\.csv|\.jsonl|\.txt)",
    re.ASCII,
)


class StandardName(NamedTuple):
    """`channel` has underscores for any odd characters. `ending` is such as `_SEGMENTS.txt`."""

    channel: str
    start_s: int
    end_s: int
    ending: str

    @classmethod
    def of(cls, name: str) -> "StandardName | None":
        if not (found := _STANDARD.fullmatch(name)):
            return None
        detector, channel, part, start, duration, suffix = found.groups()
        return cls(f"{detector}:{channel}", int(start), int(start) + int(duration), part + suffix)


def detector_name(channel: str) -> str:
    prefix, colon, _ = channel.partition(":")
    return _name_part(prefix)[:8] if colon or is_detector(channel) else UNKNOWN_DETECTOR


def standard_name(found: TriggerSet, suffix: str, tag: str = GENERATOR) -> str:
    """`H1-<CHANNEL>_<GENERATOR>-<start>-<duration>`, with no other hyphen."""
    start, end = found.extent_s
    name = _name_part(found.channel.partition(":")[2] or found.channel)[:150]
    return f"{detector_name(found.channel)}-{name}_{tag}-{start}-{end - start}{suffix}"


def segments_beside(path: Path) -> Path:
    """Where the analysed segments of a trigger file are."""
    standard = path.with_name(
        path.stem.replace(f"_{GENERATOR}-", f"_{GENERATOR}_SEGMENTS-") + ".txt"
    )
    return (
        standard if f"_{GENERATOR}-" in path.name else path.with_name(f"{path.name}.segments.txt")
    )


def _name_part(text: str) -> str:
    """The channel's name comes from the wire, and must not steer where a file goes."""
    return re.sub(r"[^A-Za-z0-9]", "_", text) or "_"
