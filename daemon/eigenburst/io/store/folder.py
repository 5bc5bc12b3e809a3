"""The state folder: its lock, the last trigger number, and the noise state."""

import fcntl
import logging
import os
import tempfile
from contextlib import ExitStack, suppress
from dataclasses import replace
from pathlib import Path
from typing import Self

from eigenburst.io.formats.kernel_file import load_kernel, save_kernel
from eigenburst.values.errors import InputError, RunError
from eigenburst_kernels import Kernel

from .journal import FILE_NAME

_NOISE_FILE = "noise.h5"

log = logging.getLogger(__name__)


class StateFolder:
    """Held by one process at a time. With no path, a temporary folder that goes on closing."""

    def __init__(self, path: Path | None) -> None:
        self._cleanup = ExitStack()
        self.lasting = path is not None
        if path is None:
            log.info("no --state-dir, so the journal is temporary")
            path = Path(
                self._cleanup.enter_context(tempfile.TemporaryDirectory(prefix="eigenburst-"))
            )
        self.path, self.journal = path, path / FILE_NAME
        try:
            path.mkdir(parents=True, exist_ok=True)
            # Locking the folder itself needs no space on the disk, and ends with the process.
            lock = os.open(path, os.O_RDONLY | os.O_DIRECTORY)
            self._cleanup.callback(os.close, lock)
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError as error:
            self._cleanup.close()
            raise InputError(
                f"{path}: is in use by another daemon; stop that one or choose another --state-dir"
            ) from error
        except OSError as error:
            raise InputError(
                f"{path}: cannot be the state folder ({error.strerror}); choose another"
            ) from error
        for draft in path.glob(f".*.{_NOISE_FILE}"):
            with suppress(OSError):
                draft.unlink()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self._cleanup.close()

    def last_seq(self) -> int:
        try:
            return min(max(int((self.path / "seq").read_bytes()[:20]), 0), 2**62)
        except (OSError, ValueError):
            return 0

    def note_seq(self, seq: int) -> None:
        """Keeps numbers from being used twice if the journal is lost.

        In place, so a full disk is no bar.
        """
        with suppress(OSError):
            descriptor = os.open(self.path / "seq", os.O_WRONLY | os.O_CREAT, 0o644)
            try:
                os.write(descriptor, b"%19d\n" % seq)
            finally:
                os.close(descriptor)

    def save_noise(self, kernel: Kernel, gps_ns: int, lineage: str) -> None:
        """`lineage` says what the kernel descends from; it is loaded only for the same."""
        origin = {**kernel.origin, "noise": "tracked", "gps_ns": str(gps_ns), "lineage": lineage}
        try:
            save_kernel(replace(kernel, origin=origin), self.path / _NOISE_FILE)
        except (OSError, InputError, RunError, RuntimeError) as error:
            log.warning("could not save the noise state, so a restart will be slower: %s", error)

    def load_noise(self, lineage: str) -> tuple[Kernel, int] | None:
        if not (self.path / _NOISE_FILE).exists():
            return None
        try:
            kernel = load_kernel(self.path / _NOISE_FILE)
        except InputError as error:
            log.warning("ignoring the saved noise state: %s", error)
            return None
        return (
            (kernel, int(kernel.origin["gps_ns"]))
            if kernel.origin.get("lineage") == lineage
            else None
        )
