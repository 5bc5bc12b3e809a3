"""The services that the demo starts, each in its own process."""

import os
import socket
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

from eigenburst.io.transport.addresses import LOOPBACK
from eigenburst.services.skeleton.settings import PREFIX
from eigenburst.values.errors import RunError

_GRACE_S = 10


class Children(ExitStack):
    """Their logs go to a folder, since at a trigger a second they would bury the commentary."""

    def __init__(self, folder: Path) -> None:
        super().__init__()
        self.may_end = False
        self._folder = folder
        self._processes: dict[str, subprocess.Popen[bytes]] = {}

    def start(self, name: str, *arguments: object) -> None:
        environment = {
            key: value for key, value in os.environ.items() if not key.startswith(PREFIX)
        }
        with (self._folder / f"{name}.log").open("wb") as log:
            process = self._processes[name] = subprocess.Popen(
                [sys.executable, "-P", "-m", "eigenburst", *map(str, arguments)],
                env=environment,
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL,
                stderr=log,
            )
        self.callback(_stop, process)

    def any_failed(self) -> bool:
        return any(map(self._has_failed, self._processes.values()))

    def check(self) -> None:
        """Raise RunError, with its last words, if one has failed or has ended too early."""
        for name, process in self._processes.items():
            if self._has_failed(process):
                lines = (self._folder / f"{name}.log").read_text(errors="replace").splitlines()
                words = lines[-1].removeprefix("error: ") if lines else "it said nothing"
                raise RunError(f"the demo's {name} ended early: {words}")

    def _has_failed(self, process: subprocess.Popen[bytes]) -> bool:
        return process.poll() is not None and bool(process.returncode or not self.may_end)


def free_ports(count: int) -> list[int]:
    with ExitStack() as stack:
        probes = [stack.enter_context(socket.create_server((LOOPBACK, 0))) for _ in range(count)]
        return [probe.getsockname()[1] for probe in probes]


def _stop(process: subprocess.Popen[bytes]) -> None:
    process.terminate()
    try:
        process.wait(_GRACE_S)
    except subprocess.TimeoutExpired:
        process.kill()
        process.wait()
