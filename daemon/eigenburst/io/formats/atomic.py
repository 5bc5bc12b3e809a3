"""Write a file whole or not at all."""

import errno
import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from eigenburst.values.errors import InputError, RunError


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
    """Yield a hidden path beside `path`, which takes its place once written and synced."""
    if path.is_dir():
        raise InputError(f"{path}: is a folder; name a file")
    if path.exists() and not path.is_file():
        raise InputError(f"{path}: is a device or a pipe; name an ordinary file")
    draft = path.with_name(f".{os.getpid()}.{path.name[-100:]}")
    try:
        draft.touch()
    except OSError as error:
        kind = RunError if error.errno == errno.ENOSPC else InputError
        raise kind(f"{path}: cannot be written ({error.strerror}); check its folder") from error
    try:
        yield draft
        with draft.open("rb") as written:
            os.fsync(written.fileno())
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
