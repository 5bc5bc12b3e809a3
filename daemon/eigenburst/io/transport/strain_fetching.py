"""Fetch a stretch of strain from a daemon's look-back."""

import time
from http import HTTPStatus
from http.client import HTTPException
from io import BytesIO

from eigenburst.io.formats.strain.recording import read_blocks
from eigenburst.io.logs import printable
from eigenburst.values import gps
from eigenburst.values.block import Block
from eigenburst.values.errors import RunError
from eigenburst.values.stretches import cut

from .http_get import get, read_body

_MAX_BYTES = 48 * 2**20
_DEADLINE_S = 30.0


def fetch_strain(address: tuple[str, int], start_ns: int, end_ns: int) -> list[Block]:
    """What the daemon at this HTTP address holds of a stretch, in order of time. It may be nothing.

    The daemon is addressed directly, with no proxy, and no redirect is followed. Any failure is a
    RunError that gives the cause.
    """
    start, end = (gps.format_ns(max(time_ns, 0), 9) for time_ns in (start_ns, end_ns))
    try:
        body = _recording(address, f"/api/strain?start={start}&end={end}")
        parts = [cut(each, start_ns, end_ns) for each in read_blocks(BytesIO(body))]
        if len({part.channel for part in parts}) > 1:
            raise ValueError("it sent several channels")
    except (OSError, ValueError, HTTPException) as error:
        why = getattr(error, "strerror", None) or str(error)[:300] or type(error).__name__
        raise RunError(f"no strain from {address[0]}:{address[1]}: {printable(why)}") from error
    return [part for part in parts if len(part.samples)]


def _recording(address: tuple[str, int], path: str) -> bytes:
    deadline = time.monotonic() + _DEADLINE_S
    with get(address, path) as reply:
        if reply.status == HTTPStatus.NO_CONTENT:
            return b""
        if reply.status != HTTPStatus.OK:
            words = reply.read1(300).decode(errors="replace").strip()
            raise ValueError(f"{words} (status {reply.status})")
        body = read_body(reply, _MAX_BYTES, deadline)
        if reply.length:
            raise ValueError("the reply was cut short")
    return body
