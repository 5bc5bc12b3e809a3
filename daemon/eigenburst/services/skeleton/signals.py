"""SIGINT, SIGTERM and SIGHUP as flags for a work loop, and waits that they cut short."""

import signal
import socket
import time
from collections.abc import Iterable
from contextlib import suppress
from typing import Any, Self

import zmq

_POLLIN = int(zmq.POLLIN)


class Signals:
    """If the process is still there 2 s after SIGINT or SIGTERM, another ends it at once."""

    def __init__(self, reloads: bool = False) -> None:
        self.stop = False
        self._reload = False
        self._numbers = [signal.SIGINT, signal.SIGTERM, *([signal.SIGHUP] if reloads else [])]
        self._asked_at = 0.0

    def __enter__(self) -> Self:
        self._woken, self._waker = socket.socketpair()
        self._woken.setblocking(False)
        self._waker.setblocking(False)
        self._old_waker = signal.set_wakeup_fd(self._waker.fileno(), warn_on_full_buffer=False)
        self._old_handlers = {number: signal.signal(number, self._note) for number in self._numbers}
        return self

    def __exit__(self, *error: object) -> None:
        for number, handler in self._old_handlers.items():
            signal.signal(number, handler)
        signal.set_wakeup_fd(self._old_waker)
        self._woken.close()
        self._waker.close()

    def take_reload(self) -> bool:
        wanted, self._reload = self._reload, False
        return wanted

    def wait(self, sockets: Iterable[zmq.Socket[bytes]], seconds: float) -> None:
        """Until a socket can be read, a signal comes, or the time is up."""
        waker = self._woken.fileno()
        watched: list[Any] = [(item, _POLLIN) for item in (*sockets, waker)]
        if (waker, _POLLIN) in zmq.zmq_poll(watched, max(round(1e3 * seconds), 0)):
            with suppress(BlockingIOError):
                self._woken.recv(4096)

    def sleep_until(self, deadline: float) -> None:
        """`deadline` is on the clock of `time.monotonic`."""
        while not self.stop and (left := deadline - time.monotonic()) > 0:
            time.sleep(min(left, 0.1))

    def _note(self, number: int, frame: Any) -> None:
        if number == signal.SIGHUP:
            self._reload = True
        elif not self.stop:
            self.stop, self._asked_at = True, time.monotonic()
        elif time.monotonic() - self._asked_at > 2:
            signal.signal(number, signal.SIG_DFL)
            signal.raise_signal(number)
