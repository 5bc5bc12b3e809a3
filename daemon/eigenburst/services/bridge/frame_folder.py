"""Follow a folder of low-latency frames, giving their strain in time order."""

import os
import re
import time
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from eigenburst.io.formats.reading import DamagedFile, first_bytes, reporting_damage
from eigenburst.io.formats.strain.gwf import open_gwf
from eigenburst.io.formats.strain.series import ReadOptions
from eigenburst.io.logs import Throttle
from eigenburst.values import gps
from eigenburst.values.block import Block
from eigenburst.values.errors import InputError

GAP_REASONS = ("missing", "unreadable", "deleted", "no_channel")
MAX_FILE_S = 256
_NAME = re.compile(r"([^.-][^-]*)-.*-(\d{1,10})-(\d{1,4})\.gwf")
_FAR_S = 60
"""A file this far from its neighbours in time needs a successor to vouch for it."""


@dataclass
class _Frame:
    path: Path
    start: int
    end: int
    seen_at: float
    stamp: tuple[int, int] | None = None
    problem: tuple[str, str] = ("unreadable", "")


class FrameFolder:
    """A file that is absent or cannot be read is waited for, until a later one has waited `wait_s`.

    With `catch_up`, files already in the folder are all read; otherwise only the last 16 s of
    them, which is enough for a daemon to train on.
    """

    def __init__(
        self, folder: Path, channel: str, state_channel: str | None, wait_s: float, catch_up: bool
    ) -> None:
        self.gaps: Counter[str] = Counter()
        self.gap_seconds: Counter[str] = Counter()
        self.files = self.late = 0
        self._folder, self._channel, self._state_channel = folder, channel, state_channel
        self.wait_s, self._skip_old = wait_s, not catch_up
        self._known: set[str] = set()
        self._waiting: list[_Frame] = []
        self._next: int | None = None
        self._late_end = -1
        self._warnings = Throttle()

    def poll(self) -> Iterator[Block]:
        """The strain of the next file, if it is ready."""
        self._look()
        while self._waiting:
            frame = self._waiting[0]
            if self._next is not None and frame.end <= self._next:
                self._drop_late(frame)
            elif not self._is_due(frame):
                return
            elif (blocks := self._read(frame)) is not None:
                self._pass(frame, None)
                yield from blocks
                return
            elif any(other.start == frame.start for other in self._waiting[1:2]):
                self._waiting.remove(frame)  # Another kind of frame shares the folder.
            elif self._is_given_up(frame):
                self._pass(frame, frame.problem)
            else:
                return

    @property
    def busy(self) -> bool:
        """Is a file next in line that has not been tried?"""
        return (
            bool(self._waiting)
            and self._waiting[0].stamp is None
            and self._is_due(self._waiting[0])
        )

    def _look(self) -> None:
        try:
            names = set(os.listdir(self._folder))  # noqa: PTH208 - names alone, many times a second
        except OSError as error:
            self._warnings.warn(
                "folder", f"{self._folder}: cannot be listed ({error.strerror}); trying again"
            )
            return
        frames = [frame for name in names - self._known if (frame := self._frame(name))]
        if self._skip_old:
            # The time of writing marks the newest, since a name may lie.
            newest = max(frames, key=lambda frame: (_modified(frame.path), frame.end), default=None)
            frames = [frame for frame in frames if newest and frame.end > newest.end - 16]
        self._known, self._skip_old = names, False
        if frames:
            self._waiting = sorted([*self._waiting, *frames], key=lambda frame: frame.start)

    def _frame(self, name: str) -> _Frame | None:
        """Several sites may share a folder.

        A name that starts with a dot is still being written.
        """
        found = _NAME.fullmatch(name)
        if not found or not int(found[3]) or (len(found[1]) == 1 and found[1] != self._channel[0]):
            return None
        return _Frame(
            self._folder / name, int(found[2]), int(found[2]) + int(found[3]), time.monotonic()
        )

    def _is_due(self, frame: _Frame) -> bool:
        if self._next is None or frame.start <= self._next:
            return True
        if frame.start > self._next + _FAR_S and not self._successors(frame):
            if not frame.path.exists():
                self._waiting.remove(frame)
            return False
        return time.monotonic() - frame.seen_at >= self.wait_s

    def _is_given_up(self, frame: _Frame) -> bool:
        """A file may be half written, so it is given up only once it holds up a later one."""
        since = [other.seen_at for other in self._successors(frame)]
        if frame.problem[0] != "unreadable":
            since.append(frame.seen_at)
        return any(time.monotonic() - seen_at >= self.wait_s for seen_at in since)

    def _successors(self, frame: _Frame) -> list[_Frame]:
        """The files that wait behind the first, unless they are just one far in the future."""
        later = self._waiting[1:]
        return [] if len(later) == 1 and later[0].start > frame.end + _FAR_S else later

    def _read(self, frame: _Frame) -> list[Block] | None:
        try:
            status = frame.path.stat()
        except OSError:
            frame.problem = "deleted", f"{frame.path}: was deleted before it could be read"
            return None
        if frame.stamp == (status.st_size, status.st_mtime_ns):
            return None
        frame.stamp = status.st_size, status.st_mtime_ns
        try:
            if frame.end - frame.start > MAX_FILE_S or not first_bytes(frame.path).startswith(
                b"IGWD"
            ):
                raise DamagedFile(f"{frame.path}: is no frame file of at most {MAX_FILE_S} s")
            with reporting_damage(frame.path):
                file = open_gwf(frame.path, ReadOptions(self._channel), self._state_channel)
                blocks = list(
                    file.read(max(frame.start, self._next or 0) * gps.NS, frame.end * gps.NS)
                )
            if not blocks:
                raise DamagedFile(f"{frame.path}: holds no data for the time in its name")
        except InputError as error:
            kind = "unreadable" if isinstance(error, DamagedFile) else "no_channel"
            frame.problem = kind if frame.path.exists() else "deleted", str(error)
            return None
        return blocks

    def _pass(self, frame: _Frame, problem: tuple[str, str] | None) -> None:
        self._waiting.remove(frame)
        if self._next is not None and frame.start > self._next:
            self._count_gap(
                "missing",
                frame.start - self._next,
                f"no frame came for GPS {self._next} to {frame.start}",
            )
        if problem:
            self._count_gap(problem[0], frame.end - frame.start, problem[1])
        else:
            self.files += 1
        self._next = frame.end

    def _drop_late(self, frame: _Frame) -> None:
        """Two in a row from long before mean that it was the time we followed that was wrong."""
        if self._next and frame.end < self._next - _FAR_S and frame.start == self._late_end:
            self._warnings.warn(
                "back", f"the frames went back to GPS {frame.start}; following them"
            )
            self._next = frame.start
            return
        self._late_end = frame.end
        self._waiting.remove(frame)
        self.late += 1
        self._warnings.warn("late", f"{frame.path}: came after its time had passed")

    def _count_gap(self, reason: str, seconds: int, text: str) -> None:
        self.gaps[reason] += 1
        self.gap_seconds[reason] += seconds
        self._warnings.warn(reason, f"gap of {seconds} s: {text}")


def _modified(path: Path) -> int:
    try:
        return path.stat().st_mtime_ns
    except OSError:
        return 0
