"""Strain messages. docs/formats.md is their specification."""

from collections.abc import Sequence
from dataclasses import replace

import msgpack
import numpy as np

from eigenburst.values import gps
from eigenburst.values.block import Block
from eigenburst.values.channels import MAX_CHANNEL_BYTES, check_channel

from .maps import VERSION, BadMessage, Message, brief, unpack

MAX_BYTES = 16 * 2**20
_DTYPES = ("<f8", "<f4")
_MAX_RATE = 2**20


def encode_strain(block: Block) -> list[bytes]:
    dtype = "<f4" if block.samples.dtype == np.float32 else "<f8"
    header: Message = {"v": VERSION, "gps_ns": block.gps_ns, "rate": block.rate, "dtype": dtype}
    if block.state is not None:
        header["state"] = block.state
    if block.injection is not None:
        header["injection"] = block.injection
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
    channel, fields = _channel(name), unpack(header)
    gps_ns, rate, dtype = fields.get("gps_ns"), fields.get("rate"), fields.get("dtype")
    state, end = fields.get("state"), fields.get("end") or False
    if type(gps_ns) is not int or not 0 <= gps_ns <= gps.MAX_NS:
        raise BadMessage(
            f"gps_ns must be a whole number of ns since the GPS epoch, not {brief(gps_ns)}"
        )
    if not isinstance(rate, int | float) or not 1 < rate <= _MAX_RATE or rate != int(rate):
        raise BadMessage(f"rate must be a whole number of Hz, not {brief(rate)}")
    if dtype not in _DTYPES:
        raise BadMessage(f"dtype must be <f8 or <f4, not {brief(dtype)}")
    if not (state is None or type(state) is int) or type(end) is not bool:
        raise BadMessage("state must be an integer, and end must be true or false")
    count, spare = divmod(size, np.dtype(dtype).itemsize)
    if spare:
        raise BadMessage(f"{size} bytes is no whole number of {dtype} samples")
    samples = np.ndarray(count, dtype, bytes(8), strides=(0,))
    injection = fields["injection"] if type(fields.get("injection")) is bool else None
    return Block(channel, gps_ns, int(rate), samples, state, end, injection=injection)


def _channel(name: bytes) -> str:
    try:
        return check_channel(name[: MAX_CHANNEL_BYTES + 1].decode())
    except UnicodeDecodeError as error:
        raise BadMessage("the channel name is not UTF-8, or is too long") from error
    except ValueError as error:
        raise BadMessage(str(error)) from error
