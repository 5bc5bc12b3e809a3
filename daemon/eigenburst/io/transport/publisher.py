"""Sockets that bind and publish."""

import errno
import ipaddress
import os
import socket as sockets
import stat
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Self

import zmq
from zmq.auth.thread import ThreadAuthenticator

from eigenburst.io.logs import Throttle, log
from eigenburst.values.errors import InputError, RunError

from .keys import ServerKeys

QUEUE = 10_000
_LOSSLESS_QUEUE = 16
_LINGER_MS = 1000
_LOSSLESS_LINGER_MS = 600_000
_POLL_MS = 100
_PACED_QUEUE = 128
_PACED_BUFFER_BYTES = 2**18
_MAX_SUBSCRIPTION_BYTES = 4096
_MAX_PATH_BYTES = 107
_IP_BIND_ADDRESS_NO_PORT = 24


class _AllowList:
    """Without this, CURVE would encrypt but let any key in."""

    def __init__(self, allowed: frozenset[bytes]) -> None:
        self.allowed = allowed
        self._warnings = Throttle()

    def callback(self, domain: str, key: bytes) -> bool:
        if key in self.allowed:
            return True
        self._warnings.warn(
            "refused", f"refused a subscriber: its key {key.decode()} is not among the allowed keys"
        )
        return False


class Publisher:
    """Never blocks: a subscriber that falls too far behind misses messages, and no other does."""

    kind = zmq.PUB
    buffer_bytes = -1
    """The size of the kernel's buffer for each subscriber. By default the kernel chooses."""

    def __init__(self, endpoint: str, keys: ServerKeys | None = None, queue: int = QUEUE) -> None:
        check_bindable(endpoint)
        self._context = zmq.Context()
        self._socket = self._context.socket(self.kind)
        self._socket.sndhwm, self._socket.maxmsgsize = queue, _MAX_SUBSCRIPTION_BYTES
        self._socket.tcp_keepalive, self._socket.ipv6 = 1, "[" in endpoint
        self._socket.sndbuf = self.buffer_bytes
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


class PacedPublisher(Publisher):
    """Lets its owner choose, for each message, whether to wait for a subscriber that is behind.

    A full queue shows room again only once it is half empty. So the queue and the kernel's buffer
    are short, or a slow subscriber could not be told from one that hangs.
    """

    kind = zmq.XPUB
    buffer_bytes = _PACED_BUFFER_BYTES

    def __init__(
        self, endpoint: str, keys: ServerKeys | None, topic: bytes, queue: int = _PACED_QUEUE
    ) -> None:
        super().__init__(endpoint, keys, queue)
        self._socket.xpub_nodrop = self._socket.xpub_verboser = 1
        self._socket.sndtimeo = _POLL_MS
        self._topic = topic
        self._subscribers = 0

    def count_subscribers(self, wait_ms: int = 0) -> int:
        """Those to the topic, after waiting up to `wait_ms` for one to come or go."""
        for _ in range(QUEUE):
            if not self._socket.poll(wait_ms):
                break
            change, wait_ms = self._socket.recv(), 0
            if change[:1] in (b"\0", b"\1") and self._topic.startswith(change[1:]):
                self._subscribers += 1 if change[0] else -1
        return self._subscribers

    def offer(self, frames: Sequence[bytes]) -> bool:
        """Send to every subscriber, or to none if one still has no room after a moment."""
        try:
            self._socket.send_multipart(frames)
        except zmq.Again:
            return False
        return True

    def send(self, frames: Sequence[bytes]) -> None:
        """Send to those with room. Offers then pass over the others, until they take data again."""
        self._socket.xpub_nodrop = 0
        self._socket.send_multipart(frames)
        self._socket.xpub_nodrop = 1


class LosslessPublisher(PacedPublisher):
    """Waits for subscribers, and for the slowest to keep up. For recordings, never for triggers."""

    buffer_bytes = Publisher.buffer_bytes

    def __init__(
        self, endpoint: str, keys: ServerKeys | None, topic: bytes, stopping: Callable[[], bool]
    ) -> None:
        self._stopping = stopping
        super().__init__(endpoint, keys, topic, _LOSSLESS_QUEUE)

    def wait_for_subscribers(self, count: int) -> None:
        wait_ms = 0
        while not self._stopping() and self.count_subscribers(wait_ms) < count:
            wait_ms = _POLL_MS

    def send(self, frames: Sequence[bytes]) -> None:
        self.wait_for_subscribers(1)
        while not (self._stopping() or self.offer(frames)):
            self.wait_for_subscribers(1)

    def close(self) -> None:
        """Waits until what is queued has gone, unless asked to stop."""
        self._linger_ms = 0 if self._stopping() else _LOSSLESS_LINGER_MS
        super().close()


def check_bindable(endpoint: str) -> None:
    """Raise InputError if the endpoint could never be bound, or binding it would destroy a file.

    It takes no port and touches no file. An endpoint that is in use passes, because settings are
    checked beside the service that runs on them.
    """
    scheme, _, address = endpoint.partition("://")
    try:
        if scheme == "ipc":
            _check_path(address)
        else:
            _check_host(address.rpartition(":")[0].strip("[]"))
    except (OSError, ValueError) as error:
        reason = error.strerror if isinstance(error, OSError) else error
        remedy = "choose another path" if scheme == "ipc" else "give an address of this machine"
        raise InputError(f"{endpoint}: cannot be bound ({reason}); {remedy}") from error


def _check_path(name: str) -> None:
    """ZeroMQ unlinks whatever has the name, even for an abstract socket, which starts with @."""
    if len(os.fsencode(name)) > _MAX_PATH_BYTES:
        raise ValueError(f"a socket's path is at most {_MAX_PATH_BYTES} bytes")
    if name.endswith("/") or "\0" in name:
        raise ValueError("it is no name for a socket")
    path, abstract = Path(name), name.startswith("@")
    with suppress(FileNotFoundError):
        if not stat.S_ISSOCK(path.lstat().st_mode) or abstract:
            raise ValueError("a file, folder or link is there, and would be lost")
        if not os.access(path, os.W_OK):
            raise ValueError("another user's socket is there")
    if abstract:
        return
    if not path.parent.is_dir():
        raise ValueError(f"there is no folder {path.parent}")
    if not os.access(path.parent, os.W_OK | os.X_OK):
        raise ValueError(f"the folder {path.parent} may not be written")


def _check_host(host: str) -> None:
    """ZeroMQ binds to *, to an interface or to a number. It looks up no host name."""
    if host == "*":
        return
    try:
        version = ipaddress.ip_address(host).version
    except ValueError:
        if host in (name for _, name in sockets.if_nameindex()):
            return
        raise ValueError(f"{host} is neither an IP address nor an interface") from None
    with sockets.socket(sockets.AF_INET if version == 4 else sockets.AF_INET6) as probe:
        # With this option the kernel checks the address, and sets no port aside.
        with suppress(OSError):
            probe.setsockopt(sockets.IPPROTO_IP, _IP_BIND_ADDRESS_NO_PORT, 1)
        probe.bind((host, 0))


def _refuse_to_take_over(endpoint: str) -> None:
    """ZeroMQ would silently unlink an ipc path that another program is serving."""
    if endpoint.startswith("ipc://"):
        with sockets.socket(sockets.AF_UNIX) as probe:
            probe.settimeout(1)
            # Only a refusal shows that a socket is stale. A busy or datagram one fails otherwise.
            if probe.connect_ex(endpoint.removeprefix("ipc://")) in (
                errno.ENOENT,
                errno.ECONNREFUSED,
            ):
                return
        raise zmq.ZMQError(errno.EADDRINUSE)
