"""The state folder: its lock, the last trigger number and sample rate, and the noise state."""

import errno
import fcntl
import logging
import os
import sqlite3
import stat
import tempfile
from contextlib import ExitStack, suppress
from dataclasses import replace
from pathlib import Path
from typing import Self

from eigenburst.io.formats.kernel_file import load_kernel, save_kernel
from eigenburst.values.errors import InputError, RunError
from eigenburst.values.searches import BOUNCE
from eigenburst_kernels import Kernel, SpectrogramKernel

from .journal import FILE_NAME, Journal

NOISE_FILE = "noise.h5"

log = logging.getLogger(__name__)


class StateFolder:
    """Held by one process at a time. With no path, a temporary folder that goes on closing."""

    def __init__(self, path: Path | None) -> None:
        self._cleanup = ExitStack()
        self._rate: int | None = None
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
            raise _unfit(path, error) from error
        for draft in path.glob(f".*{NOISE_FILE}"):
            with suppress(OSError):
                draft.unlink()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self._cleanup.close()

    def last_seq(self) -> int:
        return _read_number(self.path / "seq")

    def note_seq(self, seq: int) -> None:
        """Keeps numbers from being used twice if the journal is lost."""
        _write_number(self.path / "seq", seq)

    def note_rate(self, rate: int | None) -> None:
        """The stream's sample rate, against which `--check` can try a kernel."""
        if rate and rate != self._rate:
            self._rate = rate
            _write_number(self.path / "rate", rate)

    def save_noise(self, kernel: Kernel | SpectrogramKernel, gps_ns: int, lineage: str) -> None:
        """`lineage` says what the kernel descends from; it is loaded only for the same."""
        origin = {**kernel.origin, "noise": "tracked", "gps_ns": str(gps_ns), "lineage": lineage}
        try:
            save_kernel(replace(kernel, origin=origin), self._noise_file(kernel.search))
        except (OSError, InputError, RunError, RuntimeError) as error:
            log.warning("could not save the noise state, so a restart will be slower: %s", error)

    def load_noise(
        self, lineage: str, search: str = BOUNCE
    ) -> tuple[Kernel | SpectrogramKernel, int] | None:
        if not (path := self._noise_file(search)).exists():
            return None
        try:
            kernel = load_kernel(path)
        except InputError as error:
            log.warning("ignoring the saved noise state: %s", error)
            return None
        return (
            (kernel, int(kernel.origin["gps_ns"]))
            if kernel.origin.get("lineage") == lineage
            else None
        )

    def _noise_file(self, search: str) -> Path:
        return self.path / (NOISE_FILE if search == BOUNCE else f"{search}-{NOISE_FILE}")


def last_rate(path: Path | None) -> int | None:
    """The sample rate of the stream that the daemon with this state folder last heard."""
    return (_read_number(path / "rate") or None) if path else None


def check_folder(path: Path) -> None:
    """Raise InputError if this cannot be a state folder. It may be in use, and is left as it is."""
    try:
        _check_writable(_nearest_existing(path.absolute()), folder=True)
    except OSError as error:
        raise _unfit(path, error) from error
    journal = path / FILE_NAME
    for file in journal, Path(f"{journal}-wal"), Path(f"{journal}-shm"):
        try:
            _check_writable(file, folder=False)
        except FileNotFoundError:
            continue
        except OSError as error:
            raise InputError(
                f"{file}: cannot be written ({error.strerror}); check its owner, or move it away"
            ) from error
    # Opening it refuses a newer version. A damaged one does not stop a start: it is set aside.
    with suppress(sqlite3.Error):
        Journal(journal, no_trace=True).close()


def _nearest_existing(path: Path) -> Path:
    for each in path, *path.parents:
        with suppress(FileNotFoundError):
            each.lstat()
            return each
    return path


def _check_writable(path: Path, *, folder: bool) -> None:
    mode, code = path.stat().st_mode, 0
    if folder and not stat.S_ISDIR(mode):
        code = errno.ENOTDIR
    elif not (folder or stat.S_ISREG(mode)):
        code = errno.EISDIR if stat.S_ISDIR(mode) else errno.EINVAL
    elif not os.access(path, os.R_OK | os.W_OK | (os.X_OK if folder else 0)):
        code = errno.EROFS if os.statvfs(path).f_flag & os.ST_RDONLY else errno.EACCES
    if code:
        raise OSError(code, os.strerror(code))


def _unfit(path: Path, error: OSError) -> InputError:
    return InputError(f"{path}: cannot be the state folder ({error.strerror}); choose another")


def _read_number(path: Path) -> int:
    try:
        return min(max(int(path.read_bytes()[:20]), 0), 2**62)
    except (OSError, ValueError):
        return 0


def _write_number(path: Path, number: int) -> None:
    """In place, so a full disk is no bar."""
    with suppress(OSError):
        descriptor = os.open(path, os.O_WRONLY | os.O_CREAT, 0o644)
        try:
            os.write(descriptor, b"%19d\n" % number)
        finally:
            os.close(descriptor)
