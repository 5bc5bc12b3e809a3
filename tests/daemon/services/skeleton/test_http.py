import socket
from contextlib import ExitStack

import pytest

from eigenburst.services.skeleton import http
from support.processes import get


@pytest.fixture
def port():
    with http.serve(("127.0.0.1", 0), {"/echo": lambda query: http.text_reply(query["a"])}) as port:
        yield port


def status_of(port, request):
    with socket.create_connection(("127.0.0.1", port), timeout=10) as connection:
        connection.sendall(request)
        return int(connection.makefile("rb").readline().split()[1])


@pytest.mark.parametrize(
    ("request_bytes", "status"),
    [
        (b"HEAD /echo?a=1 HTTP/1.1\r\n\r\n", 200),
        (b"GET /../etc/passwd HTTP/1.1\r\n\r\n", 404),
        (b"POST /echo HTTP/1.1\r\nContent-Length: 99999999999\r\n\r\n", 405),
        (b"GET /" + b"a" * 20_000 + b" HTTP/1.1\r\n\r\n", 414),
        (b"GET / HTTP/1.1\r\n" + b"A: b\r\n" * 5000 + b"\r\n", 431),
        (b"\x16\x03 not http at all\r\n\r\n", 400),
    ],
    ids=range(6),
)
def test_limits_on_requests(port, request_bytes, status):
    assert status_of(port, request_bytes) == status
    assert get(port, "/echo?a=b") == (200, "b\n")


def test_idle_connections_lock_nobody_out(port):
    with ExitStack() as stack:
        idle = [
            stack.enter_context(socket.create_connection(("127.0.0.1", port), timeout=10))
            for _ in range(100)
        ]
        assert get(port, "/echo?a=b") == (200, "b\n")
        assert idle[0].recv(1) == b""
