"""Notifications to systemd, by the protocol of sd_notify(3). Outside systemd they do nothing."""

import os
import socket
import time
from contextlib import suppress


def notify(*assignments: str) -> None:
    if address := os.environ.get("NOTIFY_SOCKET"):
        with suppress(OSError), socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as channel:
            channel.setblocking(False)
            target = "\0" + address[1:] if address.startswith("@") else address
            channel.sendto("\n".join(assignments).encode(), target)


def reloading() -> None:
    notify("RELOADING=1", f"MONOTONIC_USEC={time.monotonic_ns() // 1000}")


class Watchdog:
    """Fed from the work loop, so that systemd restarts a loop that hangs."""

    def __init__(self) -> None:
        microseconds = os.environ.get("WATCHDOG_USEC", "")
        ours = os.environ.get("WATCHDOG_PID", str(os.getpid())) == str(os.getpid())
        self._period_s = int(microseconds) / 3e6 if ours and microseconds.isdigit() else None
        self._last_fed = time.monotonic()
        self._next_ping = self._next_second = self._last_fed

    def feed(self) -> bool:
        """Call it on every turn. True once a second."""
        now = self._last_fed = time.monotonic()
        if self._period_s and now >= self._next_ping:
            notify("WATCHDOG=1")
            self._next_ping = now + self._period_s
        if now < self._next_second:
            return False
        self._next_second = max(self._next_second + 1, now + 0.5)
        return True

    def health(self) -> tuple[bool, str]:
        idle_s = time.monotonic() - self._last_fed
        return (
            (True, "ok")
            if idle_s < 10
            else (False, f"the work loop has not turned for {idle_s:.0f} s")
        )
