"""Sockets that bind and publish."""

import errno
import socket as sockets
from collections.abc import Callable, Sequence
from typing import Self

import zmq
from zmq.auth.thread import ThreadAuthenticator

from eigenburst.io.logs import log
from eigenburst.values.errors import InputError, RunError

from .keys import ServerKeys

QUEUE = 10_000
_LOSSLESS_QUEUE = 16
_LINGER_MS = 1000
_LOSSLESS_LINGER_MS = 600_000
_POLL_MS = 100
_MAX_SUBSCRIPTION_BYTES = 4096


class _AllowList:
    """Without this, CURVE would encrypt but let any key in."""

    def __init__(self, allowed: frozenset[bytes]) -> None:
        self.allowed = allowed

    def callback(self, domain: str, key: bytes) -> bool:
        return key in self.allowed


class Publisher:
    """Never blocks: a subscriber that falls too far behind misses messages, and no other does."""

    kind = zmq.PUB

    def __init__(self, endpoint: str, keys: ServerKeys | None = None, queue: int = QUEUE) -> None:
        self._context = zmq.Context()
        self._socket = self._context.socket(self.kind)
        self._socket.sndhwm, self._socket.maxmsgsize = queue, _MAX_SUBSCRIPTION_BYTES
        self._socket.tcp_keepalive, self._socket.ipv6 = 1, "[" in endpoint
        self._allow_list = _AllowList(keys.allowed if keys else frozenset())
        self._authenticator = self._secure(keys) if keys else None
        self._linger_ms = _LINGER_MS
        try:
            _refuse_to_take_over(endpoint)
            self._socket.bind(endpoint)
        except zmq.ZMQError as error:
            self.close()
            if error.errno == errno.EADDRINUSE:
                raise RunError(f"{endpoint}: is in use; stop its user or choose another") from error
            raise InputError(
                f"{endpoint}: cannot be bound ({error}); give an address of this machine"
            ) from error
        self.endpoint = self._socket.getsockopt_string(zmq.LAST_ENDPOINT)

    def send(self, frames: Sequence[bytes]) -> None:
        self._socket.send_multipart(frames)

    def allow(self, keys: frozenset[bytes]) -> None:
        """Replace the list of keys that may connect from now on."""
        if self._allow_list.allowed - keys:
            log.warning(
                "a key was removed; a subscriber that is connected with it stays so until a restart"
            )
        self._allow_list.allowed = keys

    def close(self) -> None:
        self._socket.close(self._linger_ms)
        if self._authenticator:
            self._authenticator.stop()
        self._context.term()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.close()

    def _secure(self, keys: ServerKeys) -> ThreadAuthenticator:
        authenticator = ThreadAuthenticator(self._context)
        authenticator.start()
        authenticator.configure_curve_callback("*", self._allow_list)
        self._socket.curve_publickey, self._socket.curve_secretkey = (
            keys.own.public,
            keys.own.secret,
        )
        self._socket.curve_server = True
        return authenticator


class LosslessPublisher(Publisher):
    """Waits for subscribers, and for the slowest to keep up. For recordings, never for triggers."""

    kind = zmq.XPUB

    def __init__(
        self, endpoint: str, keys: ServerKeys | None, topic: bytes, stopping: Callable[[], bool]
    ) -> None:
        self._stopping = stopping
        super().__init__(endpoint, keys, _LOSSLESS_QUEUE)
        self._socket.xpub_nodrop = self._socket.xpub_verboser = 1
        self._socket.sndtimeo = _POLL_MS
        self._topic = topic
        self._subscribers = 0

    def wait_for_subscribers(self, count: int) -> None:
        while not self._stopping():
            enough = self._subscribers >= count
            if self._socket.poll(0 if enough else _POLL_MS):
                change = self._socket.recv()
                if change[:1] in (b"\0", b"\1") and self._topic.startswith(change[1:]):
                    self._subscribers += 1 if change[0] else -1
            elif enough:
                return

    def send(self, frames: Sequence[bytes]) -> None:
        while not self._stopping():
            self.wait_for_subscribers(1)
            try:
                return super().send(frames)
            except zmq.Again:
                continue
        return None

    def close(self) -> None:
        """Waits until what is queued has gone, unless asked to stop."""
        self._linger_ms = 0 if self._stopping() else _LOSSLESS_LINGER_MS
        super().close()


def _refuse_to_take_over(endpoint: str) -> None:
    """ZeroMQ would silently unlink an ipc path that another program is serving."""
    if endpoint.startswith("ipc://"):
        with sockets.socket(sockets.AF_UNIX) as probe:
            probe.settimeout(1)
            try:
                probe.connect(endpoint.removeprefix("ipc://"))
            except OSError:
                return
        raise zmq.ZMQError(errno.EADDRINUSE)
