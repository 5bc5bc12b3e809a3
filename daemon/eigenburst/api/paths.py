"""Paths as people give them: text or path objects, one or several."""

from collections.abc import Iterable
from os import PathLike
from pathlib import Path
from typing import Any

from eigenburst.values.errors import InputError

AnyPath = str | PathLike[str]


def is_path(value: object) -> bool:
    return isinstance(value, str | PathLike)


def as_path(value: Any, what: str) -> Path:
    """There is no shell to expand a `~`, so that is done here."""
    if not is_path(value) or value == "":
        raise InputError(f"{what}: must be a path, not {value!r:.60}")
    return Path(value).expanduser()


def as_paths(value: Any, what: str) -> list[Path]:
    given = [value] if is_path(value) or not isinstance(value, Iterable) else list(value)
    if not given:
        raise InputError(f"{what}: is empty; give one or more paths")
    return [as_path(each, what) for each in given]
