"""Write the look-back in a thread of its own, so that no state of the disk can delay the search."""

import logging
import threading
import time
from collections import deque
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

from eigenburst.io.formats.strain import recording
from eigenburst.io.logs import Throttle
from eigenburst.values import gps
from eigenburst.values.block import Block
from eigenburst.values.continuity import Continuity, Placed
from eigenburst.values.stretches import joined

from .look_back import FOLDER, Piece, memory_of, pieces
from .room import spare_bytes

BYTES_A_SECOND = 140_000
"""The limit in bytes for each second of look-back: 16384 Hz in double precision, and headers."""
SHORTEST_S = 120
"""A disk that is short of room shortens the look-back, but not below this."""
QUEUE_BYTES = 64 * 2**20
_FILE_NS = 16 * gps.NS
_LEAST_FILE_BYTES, _FULL_FILE_BYTES = 2**16, 4 * 2**20
"""Each file is charged the first at least, which bounds their number."""
_TURN_S = 0.05
_STUCK_S = 10.0
_TROUBLE_S = 60.0
"""A problem is shown for this long after it was last met, so that a scrape cannot miss it."""
_CLOSE_S = 3.0

log = logging.getLogger(__name__)


@dataclass
class _File:
    piece: Piece
    size: int = 0
    held_ns: int = 0

    @property
    def charge(self) -> int:
        return max(self.size, _LEAST_FILE_BYTES)


class LookBack:
    """The latest `seconds` of strain. The work loop calls `add`; any thread may read the counts.

    Age is counted in the strain that has come since, and not by time stamps, so a jump in time
    deletes nothing.
    """

    def __init__(self, state_dir: Path, seconds: float) -> None:
        self.state_dir, self.seconds = state_dir, seconds
        self.held_ns = self.size = 0
        self._folder = state_dir / FOLDER
        self._queue: deque[Block] = deque()
        # Each thread has counts of its own, so the work loop takes no lock.
        self._queued = self._done = self._refused_ns = self._unwritten_ns = 0
        self._files: deque[_File] = deque()
        self._open: _File | None = None
        self._listed = False
        self._continuity = Continuity()
        self._trouble, self._turned_at = ("", 0.0), time.monotonic()
        self._warnings, self._closing = Throttle(), threading.Event()
        self._thread = threading.Thread(target=self._run, name="look-back", daemon=True)
        self._thread.start()

    @property
    def lost_ns(self) -> int:
        """Strain that came and could not be kept."""
        return self._refused_ns + self._unwritten_ns

    @property
    def problem(self) -> str:
        """Why the look-back is not being kept in full; empty if it is."""
        now, (words, until) = time.monotonic(), self._trouble
        if now - self._turned_at > _STUCK_S:
            return "the disk does not answer"
        return words if now < until else ""

    def add(self, block: Block) -> None:
        """Never waits."""
        if not len(block.samples):
            return
        if self._queued - self._done + memory_of(block) > QUEUE_BYTES:
            self._refused_ns += block.end_ns - block.gps_ns
            self._complain("queue", "the disk is too slow for the strain")
        else:
            self._queued += memory_of(block)
            self._queue.append(block)

    def close(self) -> None:
        self._closing.set()
        self._thread.join(_CLOSE_S)
        if self._thread.is_alive():
            log.warning("the disk is too slow, so the look-back lacks the last of the strain")

    def _run(self) -> None:
        self._write([])
        while not self._closing.wait(_TURN_S):
            self._turn()
        self._turn()
        self._write(self._continuity.flush())

    def _turn(self) -> None:
        # Repeats and strays are turned away just as the engine turns them away.
        if blocks := [self._queue.popleft() for _ in range(len(self._queue))]:
            self._write([placed for block in blocks for placed in self._continuity.admit(block)])
            self._done += sum(map(memory_of, blocks))
        self._turned_at = time.monotonic()

    def _write(self, accepted: list[Placed]) -> None:
        with suppress(OSError):  # The write that follows meets the same fault, and reports it.
            self._list()
        for block in joined(replace(each.source, end=False) for each in accepted):
            try:
                self._list()
                self._append(block)
            except OSError as error:
                # The file may end in part of a message, after which nothing could be read.
                self._open = None
                self._unwritten_ns += block.end_ns - block.gps_ns
                self._complain("write", f"strain cannot be written ({error.strerror or error})")
            self._turned_at = time.monotonic()

    def _list(self) -> None:
        """Take over the files of earlier runs. None of them is appended to."""
        if self._listed:
            return
        self._folder.mkdir(mode=0o750, exist_ok=True)
        self._files = deque(map(self._measured, pieces(self._folder)))
        self.held_ns = sum(file.held_ns for file in self._files)
        self.size = sum(file.charge for file in self._files)
        self._listed = True
        self._trim(0)

    def _measured(self, piece: Piece) -> _File:
        file, path = _File(piece), self._folder / piece.name
        with suppress(OSError, ValueError), path.open("rb") as opened:
            file.size = path.stat().st_size
            for block in recording.read_blocks(opened):
                file.held_ns += block.end_ns - block.gps_ns
        self._turned_at = time.monotonic()
        return file

    def _append(self, block: Block) -> None:
        message = recording.message_bytes(block)
        if not self._folder.is_dir():
            self._listed, self._open = False, None
            self._list()
        self._trim(len(message))
        self._make_room(len(message))
        file = self._file_for(block)
        path, charged = self._folder / file.piece.name, file.charge
        try:
            with path.open("ab") as opened:
                if not opened.tell():
                    recording.write_header(opened)
                opened.write(message)
            file.held_ns += block.end_ns - block.gps_ns
            self.held_ns += block.end_ns - block.gps_ns
        finally:
            with suppress(OSError):
                file.size = path.stat().st_size
            self.size += file.charge - charged
            if not file.held_ns:  # Or a run of failures would push good files out.
                self.size -= self._files.pop().charge
                with suppress(OSError):
                    path.unlink()

    def _file_for(self, block: Block) -> _File:
        file = self._open
        if not (
            file
            and file.piece.start_ns <= block.gps_ns
            and block.end_ns <= file.piece.end_ns
            and file.size < _FULL_FILE_BYTES
        ):
            number = self._files[-1].piece.number + 1 if self._files else 0
            end_ns = max(block.end_ns, block.gps_ns + _FILE_NS)
            self._open = file = _File(Piece(number, block.gps_ns, end_ns))
            self._files.append(file)
            self.size += file.charge
        return file

    def _trim(self, coming: int) -> None:
        while self._can_spare_oldest(self.seconds):
            self._delete_oldest()
        # The allowance is for the file that is partly too old.
        limit = BYTES_A_SECOND * self.seconds + _FULL_FILE_BYTES
        while self._files and self.size + coming > limit:
            self._delete_oldest()
            self._complain("size", "the look-back is cut short by its limit in bytes")

    def _make_room(self, coming: int) -> None:
        while spare_bytes(self._folder) < coming:
            if not self._can_spare_oldest(SHORTEST_S):
                raise OSError("what is left of the disk is kept for the journal")
            self._delete_oldest()
            self._complain("room", "the look-back is cut short, since the disk is nearly full")

    def _can_spare_oldest(self, seconds: float) -> bool:
        return bool(self._files) and self.held_ns - self._files[0].held_ns >= seconds * gps.NS

    def _delete_oldest(self) -> None:
        (self._folder / self._files[0].piece.name).unlink(missing_ok=True)
        file = self._files.popleft()
        self.held_ns, self.size = self.held_ns - file.held_ns, self.size - file.charge
        if file is self._open:
            self._open = None

    def _complain(self, kind: str, words: str) -> None:
        self._trouble = words, time.monotonic() + _TROUBLE_S
        self._warnings.warn(kind, f"{self._folder}: {words}; the search goes on")
