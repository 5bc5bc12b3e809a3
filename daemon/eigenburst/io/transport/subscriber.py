"""A socket that connects and subscribes, and does not go deaf.

ZeroMQ reconnects after most faults, but not after an oversize message, and it cannot see a peer
that vanished. ZMTP heartbeats would, but libzmq 4.3 aborts the process when one times out behind
a full queue (its issue 3937). So TCP keepalive and a new socket after silence stand in for them.
"""

import time
from collections.abc import Sequence
from typing import Self, cast

import zmq
from zmq.utils.monitor import recv_monitor_message

from eigenburst.io.formats.messages.strain import MAX_BYTES
from eigenburst.values.errors import InputError

from .keys import ClientKeys

QUEUE = 64
SILENCE_S = 10.0
_RETRY_GRACE_S = 0.2
_POLLIN = int(zmq.POLLIN)
_EVENTS = zmq.EVENT_HANDSHAKE_SUCCEEDED | zmq.EVENT_DISCONNECTED | zmq.EVENT_CONNECT_RETRIED


class Subscriber:
    def __init__(
        self,
        endpoint: str,
        topics: Sequence[bytes],
        keys: ClientKeys | None = None,
        queue: int = QUEUE,
    ) -> None:
        self.silence_s = SILENCE_S
        self.reconnections = 0
        self.cut_off = 0
        """How often the link broke on a message that ZeroMQ would not take."""
        self._endpoint, self._topics, self._keys, self._queue = endpoint, topics, keys, queue
        self._context = zmq.Context()
        self._open()

    def receive(self) -> list[bytes] | None:
        """The next message if one is waiting. Call it several times a second even in silence."""
        if not self._is_readable(self.socket):
            self._mend()
            return None
        self._heard = time.monotonic()
        return self.socket.recv_multipart()

    def close(self) -> None:
        self._context.destroy(linger=0)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.close()

    @staticmethod
    def _is_readable(socket: zmq.Socket[bytes]) -> bool:
        """Far cheaper than a poll or a failed receive, which counts at 16 blocks a second."""
        return bool(cast(int, socket.getsockopt(zmq.EVENTS)) & _POLLIN)

    def _open(self) -> None:
        socket = self.socket = self._context.socket(zmq.SUB)
        # Messages a little over the limit get through, to be refused without breaking the link.
        socket.rcvhwm, socket.maxmsgsize, socket.linger = self._queue, 2 * MAX_BYTES, 0
        socket.tcp_keepalive, socket.tcp_keepalive_idle, socket.tcp_keepalive_intvl = 1, 10, 5
        socket.reconnect_ivl, socket.ipv6 = 50, "[" in self._endpoint
        if self._keys:
            socket.curve_publickey, socket.curve_secretkey = (
                self._keys.own.public,
                self._keys.own.secret,
            )
            socket.curve_serverkey = self._keys.server
        for topic in self._topics:
            socket.subscribe(topic)
        self._monitor = socket.get_monitor_socket(_EVENTS, f"inproc://monitor-{self.reconnections}")
        self._heard = time.monotonic()
        self._linked = self._retrying = False
        self._broken_at: float | None = None
        try:
            socket.connect(self._endpoint)
        except zmq.ZMQError as error:
            self.close()
            raise InputError(
                f"{self._endpoint}: cannot be connected to ({error}); check the address"
            ) from error

    def _mend(self) -> None:
        now = time.monotonic()
        while self._is_readable(self._monitor):
            event = recv_monitor_message(self._monitor)["event"]
            self._broken_at = now if event == zmq.EVENT_DISCONNECTED else None
            self._retrying = event == zmq.EVENT_CONNECT_RETRIED
            if event == zmq.EVENT_HANDSHAKE_SUCCEEDED:
                self._heard, self._linked = now, True
        # A link that never shook hands was refused for its keys; do not hammer the other end.
        grace_s = _RETRY_GRACE_S if self._linked else 2
        abandoned = self._broken_at is not None and now - self._broken_at > grace_s
        silent = not self._retrying and now - self._heard > self.silence_s
        if (abandoned or silent) and not self._is_readable(self.socket):
            self.cut_off += abandoned and self._linked
            self.reconnections += 1
            self.socket.disable_monitor()
            self._monitor.close(0)
            self.socket.close(0)
            self._open()
