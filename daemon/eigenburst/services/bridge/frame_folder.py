"""Follow a folder of low-latency frames, giving their strain in time order."""

import os
import time
from collections import Counter, defaultdict, deque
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

from .frame_names import parse_name

GAP_REASONS = ("missing", "unreadable", "deleted", "no_channel")
IGNORE_REASONS = ("name", "other_site")
MAX_FILE_S = 256
_FAR_NS = 60 * gps.NS
"""A file this far from its neighbours in time needs a successor to vouch for it."""
_TRAINING_NS = 16 * gps.NS
_ROUNDING_NS = gps.NS // 1000
"""Names that give fractions of a second may round them."""


@dataclass
class _Frame:
    """`start` and `end` are GPS nanoseconds: the name's at first, and the data's once read."""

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
        self.gap_seconds: defaultdict[str, float] = defaultdict(float)
        self.ignored: Counter[str] = Counter()
        self.files = self.late = 0
        self._folder, self._channel, self._state_channel = folder, channel, state_channel
        self.wait_s, self._skip_old = wait_s, not catch_up
        self._known: set[str] = set()
        self._waiting: list[_Frame] = []
        self._next: int | None = None
        self._late_end = -1
        self._lengths_s: deque[float] = deque(maxlen=8)
        self.file_s = 0.0
        """The length of the longest of the last few files."""
        self._looked_at = 0.0
        self._warnings = Throttle()

    def poll(self) -> Iterator[Block]:
        """The strain of the next file, if it is ready."""
        # To list a large backlog again for each file would take longer than to read it.
        in_line = self.busy and self._follows_on(self._waiting[0])
        if not in_line or time.monotonic() - self._looked_at > 1:
            self._look()
        while self._waiting:
            frame = self._waiting[0]
            if self._next is not None and frame.end <= self._next + _ROUNDING_NS:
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
        self._looked_at = time.monotonic()
        try:
            names = set(os.listdir(self._folder))  # noqa: PTH208 - names alone, many times a second
        except OSError as error:
            self._warnings.warn(
                "folder", f"{self._folder}: cannot be listed ({error.strerror}); trying again"
            )
            return
        # A name that starts with a dot is still being written.
        frames = self._frames(sorted(name for name in names - self._known if name[0] != "."))
        if self._skip_old:
            # The time of writing marks the newest, since a name may lie.
            newest = max(frames, key=lambda frame: (_modified(frame.path), frame.end), default=None)
            frames = [frame for frame in frames if newest and frame.end > newest.end - _TRAINING_NS]
        self._known, self._skip_old = names, False
        if frames:
            self._waiting = sorted([*self._waiting, *frames], key=lambda frame: frame.start)

    def _frames(self, names: list[str]) -> list[_Frame]:
        frames, foreign = [], []
        for name in names:
            path = self._folder / name
            if not (found := parse_name(name)):
                self.ignored["name"] += 1
                self._warnings.warn(
                    "name", f"{path}: is ignored; frames are named SITE-KIND-START-SECONDS.gwf"
                )
            elif found.site in ("", self._channel[0].upper()):
                frames.append(_Frame(path, found.start_ns, found.end_ns, time.monotonic()))
            else:
                self.ignored["other_site"] += 1
                foreign.append(path)
        # Several sites may share a folder, so this is news only while ours has nothing there.
        if foreign and not (frames or self._waiting or self.files):
            self._warnings.warn(
                "site", f"{foreign[0]}: is ignored, since it is not of the site of {self._channel}"
            )
        return frames

    def _follows_on(self, frame: _Frame) -> bool:
        return self._next is None or frame.start <= self._next + _ROUNDING_NS

    def _is_due(self, frame: _Frame) -> bool:
        if self._next is None or self._follows_on(frame):
            return True
        # One long file that never came must not make the next look far off.
        far_ns = max(_FAR_NS, round(self.file_s * gps.NS))
        if frame.start > self._next + far_ns and not self._successors(frame):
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
        return [] if len(later) == 1 and later[0].start > frame.end + _FAR_NS else later

    def _read(self, frame: _Frame) -> list[Block] | None:
        try:
            status = frame.path.stat()
        except OSError:
            frame.problem = "deleted", f"{frame.path}: was deleted before it could be read"
            return None
        # Unlike the time of writing, this also changes when a file is made readable.
        if frame.stamp == (status.st_size, status.st_ctime_ns):
            return None
        frame.stamp = status.st_size, status.st_ctime_ns
        try:
            blocks = self._blocks(frame)
        except InputError as error:
            kind = "unreadable" if isinstance(error, DamagedFile) else "no_channel"
            frame.problem = kind if frame.path.exists() else "deleted", str(error)
            return None
        return blocks

    def _blocks(self, frame: _Frame) -> list[Block]:
        path, start, end = frame.path, frame.start, frame.end
        if not os.access(path, os.R_OK):
            raise DamagedFile(f"{path}: may not be read; add the service's user to its group")
        if end - start > MAX_FILE_S * gps.NS or not first_bytes(path).startswith(b"IGWD"):
            raise DamagedFile(f"{path}: is no frame file of at most {MAX_FILE_S} s")
        with reporting_damage(path):
            file = open_gwf(path, ReadOptions(self._channel, state_channel=self._state_channel))
            first, last = min(file.segments)[0], max(file.segments)[1]
            # By convention a name gives whole seconds, even if the data start between them.
            if abs(first - start) < gps.NS and abs(last - end) < gps.NS:
                start, end = first, last
            blocks = list(file.read(max(start, self._next or 0), end))
        if not blocks:
            raise DamagedFile(f"{path}: holds no data for the time in its name")
        frame.start, frame.end = start, end
        return blocks

    def _pass(self, frame: _Frame, problem: tuple[str, str] | None) -> None:
        self._waiting.remove(frame)
        if self._next is not None and not self._follows_on(frame):
            self._count_gap(
                "missing",
                frame.start - self._next,
                f"no frame came for GPS {_seconds(self._next)} to {_seconds(frame.start)}",
            )
        if problem:
            self._count_gap(problem[0], frame.end - frame.start, problem[1])
        else:
            self.files += 1
            self._lengths_s.append((frame.end - frame.start) / gps.NS)
            self.file_s = max(self._lengths_s)
        self._next = frame.end

    def _drop_late(self, frame: _Frame) -> None:
        """Two in a row from long before mean that it was the time we followed that was wrong."""
        if self._next and frame.end < self._next - _FAR_NS and frame.start == self._late_end:
            self._warnings.warn(
                "back", f"the frames went back to GPS {_seconds(frame.start)}; following them"
            )
            self._next = frame.start
            return
        self._late_end = frame.end
        self._waiting.remove(frame)
        self.late += 1
        self._warnings.warn("late", f"{frame.path}: came after its time had passed")

    def _count_gap(self, reason: str, length_ns: int, text: str) -> None:
        self.gaps[reason] += 1
        self.gap_seconds[reason] += length_ns / gps.NS
        self._warnings.warn(reason, f"gap of {_seconds(length_ns)} s: {text}")


def _seconds(time_ns: int) -> str:
    return gps.format_ns(time_ns).rstrip("0").rstrip(".")


def _modified(path: Path) -> int:
    try:
        return path.stat().st_mtime_ns
    except OSError:
        return 0
