"""What `alerts` publishes. docs/formats.md is its specification."""

from collections.abc import Sequence
from dataclasses import asdict

import msgpack

from eigenburst.values.bulletins import Bulletin
from eigenburst.values.reports import Status

from .maps import VERSION, BadMessage, Message, check_version, unpack


def bulletin_map(bulletin: Bulletin) -> Message:
    return {"v": VERSION} | asdict(bulletin)


def encode_bulletin(bulletin: Bulletin) -> list[bytes]:
    topic = b"answer.drill" if bulletin.drill else b"answer.real"
    return [topic, msgpack.packb(bulletin_map(bulletin))]


def encode_alerts_status(status: Status) -> list[bytes]:
    return [f"status.{status.channel}".encode(), msgpack.packb({"v": VERSION} | asdict(status))]


def decode_bulletin(frames: Sequence[bytes]) -> Bulletin | None:
    """None for a message of another kind."""
    if len(frames) == 2 and frames[0].startswith(b"answer."):
        return parse_bulletin(unpack(frames[1]))
    return None


def parse_bulletin(message: Message) -> Bulletin:
    check_version(message)
    match message:
        case {
            "report": str(report),
            "revision": int(revision),
            "final": bool(final),
            "drill": bool(drill),
            "retracted": bool(retracted),
            "text": str(text),
            "alert": dict(alert),
            "p_value": float() | int() | None as p_value,
            "p_is_bound": bool(p_is_bound),
        }:
            return Bulletin(
                report, revision, final, drill, retracted, text, alert, p_value, p_is_bound
            )
    raise BadMessage("an answer lacks one of its keys, or has one of the wrong type")
