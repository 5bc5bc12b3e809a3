"""The reply of a daemon's `/api/livetime`. docs/formats.md is its specification."""

from dataclasses import dataclass

from eigenburst.values import gps
from eigenburst.values.segments import Segment

from .maps import VERSION, BadMessage, Message, check_version


@dataclass(frozen=True)
class Livetime:
    """Segments, each with log₁₀ of its threshold's FAR. No trigger in them is past `seq`."""

    journal: str
    channel: str
    seq: int
    live: list[tuple[Segment, float]]


def livetime_map(livetime: Livetime) -> Message:
    live = [[*segment, limit] for segment, limit in livetime.live]
    return {"v": VERSION} | vars(livetime) | {"live": live}


def parse_livetime(message: object) -> Livetime:
    if not isinstance(message, dict):
        raise BadMessage("the livetime is not a map")
    check_version(message)
    match message:
        case {"journal": str(journal), "channel": str(channel), "seq": int(seq), "live": [*live]}:
            return Livetime(journal, channel, seq, [*map(_segment, live)])
    raise BadMessage("the livetime lacks its journal, channel, seq or segments")


def _segment(row: object) -> tuple[Segment, float]:
    match row:
        case [int(start), int(end), int(limit) | float(limit)] if 0 <= start <= end <= gps.MAX_NS:
            return Segment(start, end), limit
    raise BadMessage("a segment of the livetime is not [start, end, threshold]")
