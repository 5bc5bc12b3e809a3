"""A small read-only HTTP server, with limits that keep clients from burdening the search."""

import errno
import ipaddress
import logging
import socket
import socketserver
import threading
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler
from io import BytesIO
from typing import Any
from urllib.parse import parse_qsl

from eigenburst.values.errors import InputError, RunError

MAX_REQUEST_BYTES = 8192
MAX_CONNECTIONS = 64
TIMEOUT_S = 5.0
GUARDED_AT_ONCE = 2
_GUARDED_WAIT_S, _GUARDED_SEND_S, _GUARDED_REST_S = 2.0, 20.0, 0.1
_PROXY_HEADERS = ("Forwarded", "X-Forwarded-For", "X-Real-IP", "Via")
_HEADERS = {
    "Cache-Control": "no-store",
    "X-Content-Type-Options": "nosniff",
}

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Reply:
    body: bytes
    content_type: str = "text/plain; charset=utf-8"
    status: int = HTTPStatus.OK
    policy: str = "default-src 'self'; img-src data:"


Routes = dict[str, Callable[[Mapping[str, str]], Reply]]


@dataclass(frozen=True)
class Guarded:
    """A route with large replies, of which only a few are made and sent at once.

    If there is a `refusal`, it is the answer to all but this machine's own clients.
    """

    route: Callable[[Mapping[str, str]], Reply]
    refusal: str | None
    turns: threading.Semaphore = field(default_factory=lambda: threading.Semaphore(GUARDED_AT_ONCE))

    def __call__(self, query: Mapping[str, str]) -> Reply:
        return self.route(query)


def text_reply(text: str, status: int = HTTPStatus.OK) -> Reply:
    return Reply(f"{text}\n".encode(), status=status)


@contextmanager
def serve(address: tuple[str, int], routes: Routes) -> Iterator[int]:
    """Serve in the background; yields the port."""
    try:
        server = _Server(_bindable(address), routes)
    except (OSError, TypeError) as error:
        raise _refusal(address, error) from error
    with server:
        threading.Thread(target=server.serve_forever, args=(0.2,), name="http", daemon=True).start()
        log.info("serving http://%s:%d/", address[0], server.server_address[1])
        try:
            yield server.server_address[1]
        finally:
            server.shutdown()


def check_address(address: tuple[str, int]) -> None:
    """Raise InputError if it could never be served. Its port may be in use now."""
    host, port = _bindable(address)
    try:
        with socket.socket(_family(host)) as probe:
            probe.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
            # Any port shows whether the host is ours. A low one may also need a privilege.
            probe.bind((host, port if port < 1024 else 0))
    except (OSError, TypeError) as error:
        if getattr(error, "errno", 0) != errno.EADDRINUSE:
            raise _refusal(address, error) from error


def _bindable(address: tuple[str, int]) -> tuple[str, int]:
    return address[0].strip("[]").replace("*", ""), address[1]


def _family(host: str) -> socket.AddressFamily:
    return socket.AF_INET6 if ":" in host else socket.AF_INET


def _refusal(address: tuple[str, int], error: Exception) -> Exception:
    kind = RunError if getattr(error, "errno", 0) == errno.EADDRINUSE else InputError
    why = getattr(error, "strerror", error)
    return kind(f"--http {address[0]}:{address[1]}: {why}; choose another address")


class _Server(socketserver.ThreadingTCPServer):
    allow_reuse_address = True
    daemon_threads = True
    block_on_close = False
    request_queue_size = 128

    def __init__(self, address: tuple[str, int], routes: Routes) -> None:
        self.routes = routes
        self.address_family = _family(address[0])
        self._connections: dict[socket.socket, None] = {}
        super().__init__(address, _Handler)

    def process_request(self, request: Any, client_address: Any) -> None:
        # The oldest makes way, so that idle connections cannot lock Prometheus out.
        for oldest in list(self._connections)[: 1 - MAX_CONNECTIONS]:
            with suppress(OSError):
                oldest.shutdown(socket.SHUT_RDWR)
        self._connections[request] = None
        super().process_request(request, client_address)

    def shutdown_request(self, request: Any) -> None:
        self._connections.pop(request, None)
        super().shutdown_request(request)

    def handle_error(self, request: Any, client_address: Any) -> None:
        """Clients that hang up or dawdle are not worth a line in the log."""


class _Handler(BaseHTTPRequestHandler):
    server: _Server
    error_content_type = "text/plain; charset=utf-8"
    error_message_format = "%(code)d %(explain)s\n"
    default_request_version = "HTTP/1.0"

    def handle(self) -> None:
        head = self._read_head()
        self.connection.settimeout(TIMEOUT_S)
        if len(head) > MAX_REQUEST_BYTES:
            self.requestline, self.request_version, self.command = "", "HTTP/1.0", "GET"
            too_long_line = b"\n" not in head[:MAX_REQUEST_BYTES]
            self._send(
                text_reply(
                    f"requests are limited to {MAX_REQUEST_BYTES} bytes",
                    414 if too_long_line else 431,
                )
            )
        else:
            self.rfile = BytesIO(head)
            self.handle_one_request()
        self._let_reply_arrive()

    def do_GET(self) -> None:
        path, _, query = self.path.partition("?")
        route = self.server.routes.get(path)
        fields = dict(parse_qsl(query, True))
        if isinstance(route, Guarded):
            self._send_guarded(route, fields)
        else:
            self._send(route(fields) if route else text_reply("no such page", 404))

    def do_POST(self) -> None:
        self._send(text_reply("this server is read-only", HTTPStatus.METHOD_NOT_ALLOWED))

    do_HEAD = do_GET
    do_PUT = do_DELETE = do_PATCH = do_POST

    def log_message(self, format: str, *args: Any) -> None:
        """Requests are not logged: anyone who can connect could fill the disk."""

    def version_string(self) -> str:
        return "eigenburst"

    def _read_head(self) -> bytes:
        head, deadline = b"", time.monotonic() + TIMEOUT_S
        while len(head) <= MAX_REQUEST_BYTES and b"\n\r\n" not in head and b"\n\n" not in head:
            self.connection.settimeout(max(deadline - time.monotonic(), 1e-3))
            if not (more := self.connection.recv(4096)):
                break
            head += more
        end = head.find(b"\n\r\n")
        return head[: end + 3] if end >= 0 else head

    def _send_guarded(self, route: Guarded, query: Mapping[str, str]) -> None:
        if route.refusal and not self._is_local():
            self._send(text_reply(route.refusal, HTTPStatus.FORBIDDEN))
        elif not route.turns.acquire(timeout=_GUARDED_WAIT_S):
            self._send(text_reply("busy with others; try again", HTTPStatus.SERVICE_UNAVAILABLE))
        else:
            try:
                self.connection.settimeout(_GUARDED_SEND_S)
                self._send(route(query))
            finally:
                time.sleep(_GUARDED_REST_S)  # So that no client can keep the processor busy.
                route.turns.release()

    def _is_local(self) -> bool:
        """A proxy on this machine speaks for others."""
        peer = ipaddress.ip_address(self.client_address[0].removeprefix("::ffff:"))
        return peer.is_loopback and not any(name in self.headers for name in _PROXY_HEADERS)

    def _send(self, reply: Reply) -> None:
        self.send_response(reply.status)
        headers = {
            "Content-Type": reply.content_type,
            "Content-Length": str(len(reply.body)),
            "Content-Security-Policy": f"{reply.policy}; frame-ancestors 'none'",
            "Allow": "GET, HEAD",
        }
        for name, value in (headers | _HEADERS).items():
            self.send_header(name, value)
        self.end_headers()
        if self.command != "HEAD":
            self.wfile.write(reply.body)

    def _let_reply_arrive(self) -> None:
        """Closing with input unread would reset the connection, and lose the reply."""
        self.connection.shutdown(socket.SHUT_WR)
        self.connection.settimeout(0.05)
        for _ in range(32):
            if not self.connection.recv(2**16):
                break
