"""From the files, folders and frame caches that were named to the files that they stand for."""

import os
import re
from collections import defaultdict, deque
from collections.abc import Iterable
from dataclasses import dataclass
from enum import Enum, auto
from pathlib import Path

from eigenburst.values import gps
from eigenburst.values.errors import InputError
from eigenburst.values.segments import Segment

from .caches import is_cache, read_cache

MAX_FILES = 1_000_000
_CACHE_ENDINGS = (".ffl", ".lcf")
_STANDARD_NAME = re.compile(r"-(\d{9,10})-(\d{1,6})\.")


class Origin(Enum):
    NAMED = auto()
    CACHE = auto()
    FOLDER = auto()
    SUBFOLDER = auto()


@dataclass(frozen=True)
class Entry:
    """`stated` is the time that a cache gives. An entry with a `problem` cannot be opened."""

    path: Path
    origin: Origin
    stated: Segment | None = None
    problem: str | None = None

    @property
    def claim(self) -> Segment | None:
        """The time that it should hold. Our own trigger files have standard names too."""
        found = _STANDARD_NAME.search(self.path.name)
        if self.stated or not found or "_EIGENBURST" in self.path.name:
            return self.stated
        return Segment(int(found[1]) * gps.NS, (int(found[1]) + int(found[2])) * gps.NS)


class Listing:
    """Each file is listed once, however many ways lead to it."""

    def __init__(self, paths: Iterable[Path]) -> None:
        self._entries: dict[str, Entry] = {}
        self._passed: defaultdict[str, list[Path]] = defaultdict(list)
        self._visited: set[str] = set()
        paths = list(paths)
        for path in paths:
            if not path.is_dir():
                self._add_file(Entry(path, Origin.NAMED))
        self._walk([path for path in paths if path.is_dir()])
        if not self._entries:
            raise InputError("; ".join([*self.notices, "no strain file was given"]))

    @property
    def entries(self) -> list[Entry]:
        return list(self._entries.values())

    @property
    def notices(self) -> list[str]:
        return [f"{some(paths)}: passed over, {why}" for why, paths in self._passed.items()]

    def _add(self, entry: Entry) -> None:
        self._entries.setdefault(os.path.realpath(entry.path), entry)
        if len(self._entries) > MAX_FILES:
            raise InputError(f"{entry.path}: is past the limit of {MAX_FILES} files; give fewer")

    def _add_file(self, entry: Entry) -> None:
        """Virgo's lists may list other lists."""
        pending = deque([entry])
        while pending:
            entry = pending.popleft()
            path = entry.path
            may_list = entry.origin is Origin.NAMED or path.suffix.lower() in _CACHE_ENDINGS
            if entry.problem or not (may_list and is_cache(path)):
                self._add(entry)
            elif self._is_new(path):
                for each in read_cache(path):
                    problem = None
                    if each.path is None:
                        problem = f"{each.place}: is on another machine, and is never fetched; "
                        problem += f"copy it here and correct {path}"
                    elif not os.path.isfile(each.path):  # noqa: PTH113 - must not raise
                        problem = f"{each.path}: is listed in {path}, but there is no such file"
                    place = each.path or Path(each.place)
                    pending.append(Entry(place, Origin.CACHE, each.segment, problem))

    def _walk(self, folders: list[Path]) -> None:
        """Breadth first, so that a file counts as lying in the highest folder that has it."""
        pending = deque((folder, Origin.FOLDER) for folder in folders)
        while pending:
            folder, origin = pending.popleft()
            for item in self._items(folder, origin) if self._is_new(folder) else ():
                if item.name.startswith("."):
                    self._passed["since the name starts with a dot"].append(item)
                elif os.path.isdir(item):  # noqa: PTH112 - must not raise
                    pending.append((item, Origin.SUBFOLDER))
                elif item.suffix.lower() in _CACHE_ENDINGS:
                    self._passed["as a frame cache is read only when it is named"].append(item)
                elif os.path.isfile(item):  # noqa: PTH113 - must not raise
                    self._add(Entry(item, origin))
                else:
                    self._passed["as a broken link or no ordinary file"].append(item)

    def _items(self, folder: Path, origin: Origin) -> list[Path]:
        try:
            items = sorted(folder.iterdir())
        except OSError as error:
            if origin is Origin.FOLDER:
                raise InputError(
                    f"{folder}: cannot be listed ({error.strerror}); check its permissions"
                ) from error
            self._passed["as a folder that cannot be listed"].append(folder)
            return []
        if not items and origin is Origin.FOLDER:
            raise InputError(f"{folder}: holds no files; check the path")
        return items

    def _is_new(self, path: Path) -> bool:
        known = len(self._visited)
        self._visited.add(os.path.realpath(path))
        return len(self._visited) > known


def some(paths: list[Path]) -> str:
    """A few names that stand for many in a message."""
    more = f" and {len(paths) - 3} more" if len(paths) > 3 else ""
    return ", ".join(map(str, paths[:3])) + more
