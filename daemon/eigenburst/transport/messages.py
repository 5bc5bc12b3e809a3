"""The strain, trigger and status messages. docs/formats.md is their specification."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import msgpack
import numpy as np

from eigenburst import gps
from eigenburst.engine.values import Block

VERSION = 1
MAX_BYTES = 16 * 2**20
MAX_HEADER_BYTES = 2**16
MAX_CHANNEL_BYTES = 255
PROBLEMS = ("malformed", "version", "oversize")
_DTYPES = ("<f8", "<f4")
_MAX_RATE = 2**20

Message = dict[str, Any]


class BadMessage(ValueError):
    """`kind` is one of `PROBLEMS`. The text quotes little from the wire, and that escaped."""

    def __init__(self, text: str, kind: str = "malformed") -> None:
        super().__init__(text)
        self.kind = kind


def check_channel(name: str) -> str:
    if not (name and name.isprintable() and len(name.encode()) <= MAX_CHANNEL_BYTES):
        raise BadMessage(
            f"a channel name must be 1 to {MAX_CHANNEL_BYTES} bytes of printable text, "
            f"not {name[:40]!r}"
        )
    return name


def encode_strain(block: Block) -> list[bytes]:
    dtype = "<f4" if block.samples.dtype == np.float32 else "<f8"
    header: Message = {"v": VERSION, "gps_ns": block.gps_ns, "rate": block.rate, "dtype": dtype}
    if block.state is not None:
        header["state"] = block.state
    if block.end:
        header["end"] = True
    return [
        block.channel.encode(),
        msgpack.packb(header),
        block.samples.astype(dtype, copy=False).tobytes(),
    ]


def decode_strain(frames: Sequence[bytes]) -> Block:
    if len(frames) != 3:
        raise BadMessage(f"a strain message has 3 frames, not {len(frames)}")
    block = outline(frames[0], frames[1], len(frames[2]))
    return replace(block, samples=np.frombuffer(frames[2], block.samples.dtype))


def outline(name: bytes, header: bytes, size: int) -> Block:
    """The block that a message describes, with stand-ins for its `size` bytes of samples."""
    if size > MAX_BYTES:
        raise BadMessage(f"{size} bytes of samples is over the limit of {MAX_BYTES}", "oversize")
    channel, fields = _channel(name), _unpack(header)
    gps_ns, rate, dtype = fields.get("gps_ns"), fields.get("rate"), fields.get("dtype")
    state, end = fields.get("state"), fields.get("end") or False
    if type(gps_ns) is not int or not 0 <= gps_ns <= gps.MAX_NS:
        raise BadMessage(
            f"gps_ns must be a whole number of ns since the GPS epoch, not {_brief(gps_ns)}"
        )
    if not isinstance(rate, int | float) or not 1 < rate <= _MAX_RATE or rate != int(rate):
        raise BadMessage(f"rate must be a whole number of Hz, not {_brief(rate)}")
    if dtype not in _DTYPES:
        raise BadMessage(f"dtype must be <f8 or <f4, not {_brief(dtype)}")
    if not (state is None or type(state) is int) or type(end) is not bool:
        raise BadMessage("state must be an integer, and end must be true or false")
    count, spare = divmod(size, np.dtype(dtype).itemsize)
    if spare:
        raise BadMessage(f"{size} bytes is no whole number of {dtype} samples")
    samples = np.ndarray(count, dtype, bytes(8), strides=(0,))
    return Block(channel, gps_ns, int(rate), samples, state, end)


def encode_report(kind: str, message: Mapping[str, Any]) -> list[bytes]:
    """A `trigger`, `event` or `status` message."""
    return [f"{kind}.{message['channel']}".encode(), msgpack.packb(message)]


def decode_report(frames: Sequence[bytes]) -> tuple[str, Message]:
    if len(frames) != 2:
        raise BadMessage(f"a report has 2 frames, not {len(frames)}")
    kind, message = frames[0].partition(b".")[0].decode(errors="replace"), _unpack(frames[1])
    return kind, check_trigger(message) if kind in ("trigger", "event") else message


def check_trigger(message: object) -> Message:
    """Check the keys that readers of triggers and network events rely on."""
    if not isinstance(message, dict):
        raise BadMessage("a trigger must be a map")
    _check_version(message)
    number = (int, float)
    wanted = {
        "id": (str,),
        "seq": (int,),
        "channel": (str,),
        "gps_ns": (int,),
        "statistic": number,
        "snr": number,
    }
    for key, types in wanted.items():
        if type(message.get(key)) not in types:
            raise BadMessage(f"a trigger's {key} is missing or of the wrong type")
    if not (0 <= message["gps_ns"] <= gps.MAX_NS and 0 <= message["snr"] < 1e150):
        raise BadMessage("a trigger's gps_ns or snr is out of range")
    check_channel(message["channel"])
    return message


def _channel(name: bytes) -> str:
    try:
        return check_channel(name[: MAX_CHANNEL_BYTES + 1].decode())
    except UnicodeDecodeError as error:
        raise BadMessage("the channel name is not UTF-8, or is too long") from error


def _unpack(frame: bytes) -> Message:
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
    _check_version(fields)
    return fields


def _check_version(fields: Message) -> None:
    version = fields.get("v")
    if type(version) is not int or version < 1:
        raise BadMessage(f"v must be the format's version, not {_brief(version)}")
    if version > VERSION:
        raise BadMessage(
            f"the message is of version {version}, and this release reads up to version {VERSION}; "
            "upgrade eigenburst",
            "version",
        )


def _brief(value: object) -> str:
    return f"a {type(value).__name__}" if isinstance(value, list | dict) else repr(value)[:40]
