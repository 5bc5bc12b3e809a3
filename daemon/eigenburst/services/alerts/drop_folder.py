"""A folder into which people and programs put alert files."""

import os
import re
import stat
import time
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

from eigenburst.io.formats.alerts import MAX_BYTES, BadAlert, parse_alert
from eigenburst.io.formats.reading import Stamp
from eigenburst.io.logs import Throttle
from eigenburst.values.errors import InputError

from .arrival import Arrival

REJECTED = "rejected"
VIA = "the drop folder"
SETTLE_S = 10.0
"""A file that is no alert may be half written, until it has not changed for this long."""
_DRAFTS = (".tmp", ".part", ".partial", ".crdownload", ".swp", "~")
_BATCH = 100


def check_drop_folder(path: Path) -> None:
    if not path.is_dir():
        raise InputError(f"{path}: is no folder, so it cannot be the drop folder; make it")
    if not os.access(path, os.R_OK | os.W_OK | os.X_OK):
        raise InputError(f"{path}: the drop folder must be readable and writable; check its owner")


class DropFolder:
    """`problem` says why it cannot be read. `rejected` is told the name and the reason."""

    def __init__(self, path: Path, rejected: Callable[[str, str], None]) -> None:
        self.problem: str | None = None
        self._path, self._rejected = path, rejected
        self._taken: dict[str, Stamp] = {}
        self._doubtful: dict[str, tuple[Stamp, float, str]] = {}
        self._warnings = Throttle()

    def arrivals(self) -> Iterator[Arrival]:
        read = 0
        for name, mark in self._listing().items():
            if read == _BATCH:
                return
            if self._taken.get(name) == mark:
                continue
            last, since, reason = self._doubtful.get(name, (None, 0.0, ""))
            if last == mark:
                if time.monotonic() - since >= SETTLE_S:
                    read += 1
                    self._taken[name] = mark
                    self._reject(name, reason)
                continue
            read += 1
            try:
                parse_alert(raw := _read(self._path / name))
            except BadAlert as error:
                self._doubtful[name] = mark, time.monotonic(), str(error)
            else:
                self._taken[name] = mark
                yield Arrival(raw, VIA, partial(self._remove, name, mark))

    def _listing(self) -> dict[str, Stamp]:
        marks = {}
        try:
            for path in sorted(self._path.iterdir()):
                name = path.name
                is_ours = name == REJECTED and _is_true_folder(path)
                if is_ours or name.startswith(".") or name.endswith(_DRAFTS):
                    continue
                if mark := _mark(path):
                    marks[name] = mark
        except OSError as error:
            self.problem = f"the drop folder cannot be read ({error.strerror})"
            self._warnings.warn("folder", f"{self._path}: {self.problem}")
            return {}
        self.problem = None
        self._taken = {name: mark for name, mark in self._taken.items() if name in marks}
        self._doubtful = {name: each for name, each in self._doubtful.items() if name in marks}
        return marks

    def _remove(self, name: str, mark: Stamp) -> None:
        try:
            # Another alert may have been written under the same name meanwhile.
            if _mark(self._path / name) == mark:
                (self._path / name).unlink()
        except OSError as error:
            self._warnings.warn("remove", f"{self._path / name}: stays there ({error.strerror})")

    def _reject(self, name: str, reason: str) -> None:
        self._rejected(name, reason)
        folder = self._path / REJECTED
        kept = f"{time.time_ns()}-{re.sub(r'[^A-Za-z0-9._-]', '_', name)[-100:]}"
        try:
            folder.mkdir(exist_ok=True)
            if not _is_true_folder(folder):
                raise NotADirectoryError(0, f"{REJECTED} is a link")
            with (folder / f"{kept}.reason").open("x", encoding="utf-8") as file:
                file.write(f"{reason}\n")
            (self._path / name).rename(folder / kept)
        except OSError as error:
            self._warnings.warn("reject", f"{self._path / name}: stays there ({error.strerror})")


def _is_true_folder(path: Path) -> bool:
    return path.is_dir() and not path.is_symlink()


def _mark(path: Path) -> Stamp | None:
    try:
        return Stamp.of(path.lstat())
    except FileNotFoundError:
        return None


def _read(path: Path) -> bytes:
    """A link could lead to a file that only the service may read, and a pipe would hang it."""
    try:
        if stat.S_ISREG(path.lstat().st_mode):
            with os.fdopen(
                os.open(path, os.O_RDONLY | os.O_NOFOLLOW | os.O_NONBLOCK), "rb"
            ) as file:
                return file.read(MAX_BYTES + 1) or b""
    except OSError as error:
        raise BadAlert(f"cannot be read ({error.strerror})") from error
    raise BadAlert("is not an ordinary file")
