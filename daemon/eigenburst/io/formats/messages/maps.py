"""What all messages share: a msgpack map with a version, within a limit on its size."""

from typing import Any

import msgpack

VERSION = 1
MAX_HEADER_BYTES = 2**16
PROBLEMS = ("malformed", "version", "oversize")

Message = dict[str, Any]


class BadMessage(ValueError):
    """`kind` is one of `PROBLEMS`. The text quotes little from the wire, and that escaped."""

    def __init__(self, text: str, kind: str = "malformed") -> None:
        super().__init__(text)
        self.kind = kind


def unpack(frame: bytes) -> Message:
    if len(frame) > MAX_HEADER_BYTES:
        raise BadMessage(
            f"a map of {len(frame)} bytes is over the limit of {MAX_HEADER_BYTES}", "oversize"
        )
    try:
        fields = msgpack.unpackb(frame, strict_map_key=False)
    except (ValueError, TypeError, OverflowError, msgpack.UnpackException) as error:
        raise BadMessage("the second frame is not msgpack") from error
    if not isinstance(fields, dict):
        raise BadMessage("the second frame is not a msgpack map")
    check_version(fields)
    return fields


def check_version(fields: Message) -> None:
    version = fields.get("v")
    if type(version) is not int or version < 1:
        raise BadMessage(f"v must be the format's version, not {brief(version)}")
    if version > VERSION:
        raise BadMessage(
            f"the message is of version {version}, and this release reads up to version {VERSION}; "
            "upgrade eigenburst",
            "version",
        )


def brief(value: object) -> str:
    return f"a {type(value).__name__}" if isinstance(value, list | dict) else repr(value)[:40]
