"""Write a file whole or not at all."""

import errno
import os
import signal
import threading
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from eigenburst.values.errors import InputError, RunError

_ENDINGS = signal.SIGTERM, signal.SIGHUP
_drafts: dict[Path, int] = {}
"""Each open draft, with the process that owns it. A forked child must leave its parent's alone."""


def protect(output: Path | None, inputs: Iterable[Path | None]) -> None:
    """Refuse to write over one of a command's own inputs."""
    if (
        output
        and output.is_file()
        and any(path and path.exists() and path.samefile(output) for path in inputs)
    ):
        raise InputError(f"{output}: is also an input, and would be lost; name another file")


@contextmanager
def whole_file(path: Path) -> Iterator[Path]:
    """Yield a hidden path beside `path`, which takes its place once written and synced.

    It never takes the place of a file of another kind.
    """
    from .kinds import keep_other_kinds, kind_of  # slow to import, and `--help` never needs it

    if path.is_dir():
        raise InputError(f"{path}: is a folder; name a file")
    if path.exists() and not path.is_file():
        raise InputError(f"{path}: is a device or a pipe; name an ordinary file")
    draft = path.with_name(f".{os.getpid()}.{path.name[-100:]}")
    with _removed_at_any_end(draft):
        try:
            draft.touch()
        except OSError as error:
            kind = RunError if error.errno == errno.ENOSPC else InputError
            raise kind(f"{path}: cannot be written ({error.strerror}); check its folder") from error
        yield draft
        with draft.open("rb") as written:
            os.fsync(written.fileno())
        if path.exists():
            keep_other_kinds(path, kind_of(draft))
        draft.replace(path)


def write_durably(path: Path, content: bytes) -> None:
    """For a service's own files. Unlike `whole_file`, it also syncs the name, and so outlasts a
    loss of power. It makes the folder, replaces a file of any kind, and raises OSError.
    """
    is_new = not path.parent.is_dir()
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f".{path.name}")
    with draft.open("wb") as file:
        file.write(content)
        file.flush()
        os.fsync(file.fileno())
    draft.replace(path)
    for folder in path.parents[: 1 + is_new]:
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


@contextmanager
def _removed_at_any_end(draft: Path) -> Iterator[None]:
    """A signal that nobody handles would end the process without running any `finally`."""
    unhandled = [
        number
        for number in _ENDINGS
        if signal.getsignal(number) == signal.SIG_DFL
        and threading.current_thread() is threading.main_thread()
    ]
    _drafts[draft] = os.getpid()
    try:
        for number in unhandled:
            signal.signal(number, _end)
        yield
    finally:
        with suppress(OSError):
            draft.unlink()
        _drafts.pop(draft, None)
        for number in unhandled:
            signal.signal(number, signal.SIG_DFL)


def _end(number: int, frame: object) -> None:
    for draft, owner in list(_drafts.items()):
        if owner == os.getpid():
            with suppress(OSError):
                draft.unlink()
    signal.signal(number, signal.SIG_DFL)
    signal.raise_signal(number)
    # A container's first process outlives a signal that it does not handle.
    os._exit(128 + number)
