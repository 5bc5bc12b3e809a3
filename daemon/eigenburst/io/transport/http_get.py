"""Ask a daemon over HTTP, within limits of size and time, with no proxy and no redirect."""

import json
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from http.client import HTTPConnection, HTTPResponse

_TIMEOUT_S = 5.0
_JSON_BYTES, _JSON_S = 2**23, 10.0


@contextmanager
def get(address: tuple[str, int], path: str) -> Iterator[HTTPResponse]:
    """The reply, whatever its status, with its body still to be read."""
    with closing(HTTPConnection(address[0].strip("[]"), address[1], _TIMEOUT_S)) as connection:
        connection.request("GET", path)
        with connection.getresponse() as reply:
            yield reply


def read_body(reply: HTTPResponse, max_bytes: int, deadline: float) -> bytes:
    """`deadline` is a time of `time.monotonic`."""
    body = bytearray()
    while more := reply.read1(2**20):
        body += more
        if len(body) > max_bytes or time.monotonic() > deadline:
            raise ValueError("the reply is too long or too slow")
    return bytes(body)


def get_json(address: tuple[str, int], path: str) -> object:
    deadline = time.monotonic() + _JSON_S
    with get(address, path) as reply:
        if reply.status != 200:
            raise ValueError(f"status {reply.status} for {path.partition('?')[0]}")
        body = read_body(reply, _JSON_BYTES, deadline)
    return json.loads(body)
