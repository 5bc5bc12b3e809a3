"""Save for good the minute of strain around a time, from the daemons' look-backs."""

import json
import logging
import os
import re
import threading
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from hashlib import sha256
from pathlib import Path

from prometheus_client.core import Metric

from eigenburst.io.formats.atomic import whole_file
from eigenburst.io.formats.strain.recording import read_blocks, recording_bytes
from eigenburst.io.logs import Throttle
from eigenburst.io.store.look_back import read_look_back
from eigenburst.io.store.room import spare_bytes
from eigenburst.io.transport.strain_fetching import fetch_strain
from eigenburst.values import gps
from eigenburst.values.block import Block
from eigenburst.values.errors import RunError
from eigenburst.values.segments import Segment, subtract, total_ns
from eigenburst.values.stretches import covered, overlaid

from .metrics import counter, gauge

AROUND_S = 30
LIMIT_GB = 10.0
MAX_PENDING = 100
PENDING_FOLDER = "pending-saves"
_VERSION = 1
_RETRY_S, _SLOWEST_RETRY_S = 2.0, 30.0
_STOPPED_S = 600.0
"""A stream that adds nothing for this long has stopped."""
_UNREACHABLE_S = 3600.0
"""A source or a disk that fails is tried for this long."""
_STALE_S = 60.0
"""A save that has gained nothing for this long gives way to a new one, if there are too many."""
_STUCK_S = 120.0
_TROUBLE_S = 3600.0
_SLACK_NS = gps.NS // 100
_RESERVE_SHARE = 0.5
"""Less than the look-back leaves, so on a shared disk that gives way to what is saved for good."""
_CLOSE_S = 4.0

Reader = Callable[[int, int], list[Block]]
"""Gives the strain between two GPS times in ns, or raises RunError."""

log = logging.getLogger(__name__)


def reader_of(place: Path | tuple[str, int]) -> Reader:
    """For a daemon's state folder, or its HTTP address."""
    if isinstance(place, Path):
        return partial(read_look_back, place)
    return partial(fetch_strain, place)


def minute_around(time_ns: int) -> Segment:
    """The whole seconds that hold 30 s either side of it."""
    second = time_ns // gps.NS
    return Segment(max(second - AROUND_S, 0) * gps.NS, (second + AROUND_S + 1) * gps.NS)


@dataclass
class _Progress:
    """Of one save from one source."""

    grew_at: float = field(default_factory=time.monotonic)
    due_at: float = 0.0
    idle_s: float = 0.0
    """How long it had gained nothing, at the last try."""
    held_ns: int = 0
    problem: str = ""


@dataclass
class _Save:
    minute: Segment
    folder: Path
    waiting: dict[str, _Progress]


class StrainSaver:
    """Writes one recording for each source, in a thread of its own.

    What has come is written at once, and is added to until the minute is over. Unfinished saves
    are noted in `state_dir`, and taken up again at the next start. `sources` are named for the
    log. If there is a `limit`, it is on the bytes of all the recordings below a folder.
    """

    def __init__(
        self, state_dir: Path, sources: Mapping[str, Reader], limit: tuple[Path, int] | None = None
    ) -> None:
        self.saved = self.failed = 0
        self._state_dir, self._sources, self._limit = state_dir, sources, limit
        self._saves: dict[str, _Save] = {}
        self._trouble, self._turned_at = ("", 0.0), time.monotonic()
        self._warnings, self._wake, self._closing = Throttle(), threading.Event(), False
        for note in sorted((state_dir / PENDING_FOLDER).glob("[!.]*.json")):
            self._restore(note)
        self._thread = threading.Thread(target=self._run, name="saver", daemon=True)
        self._thread.start()

    @property
    def pending(self) -> int:
        return len(self._saves)

    @property
    def problem(self) -> str:
        """Why a save is failing now, or has failed within the hour; empty if none is."""
        if time.monotonic() - self._turned_at > _STUCK_S:
            return "a disk does not answer"
        now = [
            each.problem
            for save in self._saves.copy().values()
            for each in save.waiting.copy().values()
        ]
        words, until = self._trouble
        return next(filter(None, now), words if time.monotonic() < until else "")

    def save(self, time_ns: int, folder: Path) -> None:
        """Returns once the wish is noted on disk. To ask twice does no harm."""
        name, save = self._new(time_ns, folder)
        if name in self._saves:
            return
        if self.pending >= MAX_PENDING and not self._make_way():
            self._fail(f"{folder}: no strain is saved, since {MAX_PENDING} saves are under way")
            return
        self._note(name, save, time_ns)
        self._saves[name] = save
        self._wake.set()

    def metrics(self) -> Iterator[Metric]:
        yield gauge("strain_saving_ok", "0 if a save is failing, or lately did.", not self.problem)
        yield gauge("strain_saves_pending", "Minutes of strain still to be saved.", self.pending)
        yield counter("strain_saves", "Recordings saved for good.", self.saved)
        yield counter("strain_save_failures", "Saves that were given up.", self.failed)

    def close(self) -> None:
        """Try each unfinished save once more."""
        self._closing = True
        self._wake.set()
        self._thread.join(_CLOSE_S)
        if self._saves:
            log.info("%d save(s) of strain will be finished at the next start", self.pending)

    def _make_way(self) -> bool:
        for name, save in self._saves.copy().items():
            waiting = save.waiting.copy()
            if waiting and all(each.idle_s > _STALE_S for each in waiting.values()):
                self._fail(f"{save.folder}: waits no longer for {', '.join(waiting)}")
                self._forget(name)
                return True
        return False

    def _forget(self, name: str) -> None:
        with suppress(OSError):
            (self._state_dir / PENDING_FOLDER / name).unlink()
        self._saves.pop(name, None)

    def _new(self, time_ns: int, folder: Path) -> tuple[str, _Save]:
        digest = sha256(os.fsencode(self._place(folder))).hexdigest()[:12]
        waiting = {source: _Progress() for source in self._sources}
        return f"{time_ns // gps.NS}-{digest}.json", _Save(minute_around(time_ns), folder, waiting)

    def _place(self, folder: Path) -> Path:
        """From the state folder if it lies within, so that the two can be moved together."""
        folder, state_dir = folder.absolute(), self._state_dir.absolute()
        return folder.relative_to(state_dir) if folder.is_relative_to(state_dir) else folder

    def _note(self, name: str, save: _Save, time_ns: int) -> None:
        """Not synced, since the work loop must not wait for the disk. It outlives a kill."""
        note = {"v": _VERSION, "gps_ns": time_ns, "folder": str(self._place(save.folder))}
        path = self._state_dir / PENDING_FOLDER / name
        draft = path.with_name(".draft")
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            draft.write_text(json.dumps(note) + "\n")
            draft.replace(path)
        except OSError as error:
            self._warnings.warn(
                "note",
                f"{path}: cannot be written ({error.strerror}); a restart would end the save",
            )

    def _restore(self, path: Path) -> None:
        try:
            note = json.loads(path.read_bytes())
            if note["v"] != _VERSION or type(note["gps_ns"]) is not int:
                raise ValueError("it is not of this release")
            _, save = self._new(note["gps_ns"], self._state_dir / note["folder"])
            for draft in save.folder.glob(".*.rec"):
                draft.unlink()
            self._saves[path.name] = save
        except (OSError, ValueError, TypeError, KeyError) as error:
            self._fail(f"{path}: is no note of a save that can be taken up ({error}); delete it")

    def _run(self) -> None:
        last = False
        while not last:
            self._wake.clear()
            last, self._turned_at = self._closing, time.monotonic()
            for name, save in self._saves.copy().items():
                for source, progress in save.waiting.copy().items():
                    due = last or time.monotonic() >= progress.due_at
                    if due and self._try(save, source, progress):
                        del save.waiting[source]
                    self._turned_at = time.monotonic()
                if not save.waiting:
                    self._forget(name)
            if not last:
                self._wake.wait(_RETRY_S / 4)

    def _try(self, save: _Save, source: str, progress: _Progress) -> bool:
        """True once there is no more to be done."""
        held: list[Segment] = []
        try:
            if blocks := self._sources[source](*save.minute):
                held = self._write(save, blocks)
            progress.problem = ""
        except (OSError, ValueError, RunError) as error:
            why = getattr(error, "strerror", None) or error
            problem = f"{save.folder}: the strain of {source} is not saved ({why})"
            if problem != progress.problem:
                self._warnings.warn("retry", f"{problem}; trying again")
            progress.problem = problem
        now = time.monotonic()
        if total_ns(held) > progress.held_ns:
            progress.held_ns, progress.grew_at = total_ns(held), now
        progress.idle_s = idle_s = now - progress.grew_at
        progress.due_at = now + min(max(_RETRY_S, idle_s / 4), _SLOWEST_RETRY_S)
        over = bool(held) and held[-1].end_ns >= save.minute.end_ns - _SLACK_NS
        if not over and idle_s < (_UNREACHABLE_S if progress.problem else _STOPPED_S):
            return False
        if held:
            self.saved += 1
            whole = total_ns(subtract([save.minute], held)) <= _SLACK_NS
            log.log(
                logging.INFO if whole else logging.WARNING,
                "%s: saved %.1f s of the strain of %s%s",
                *(save.folder, total_ns(held) / gps.NS, source),
                "" if whole else ", which holds no more of that minute",
            )
        elif progress.problem:
            self._fail(progress.problem)
        else:  # No fault of ours: detectors are often down.
            log.warning("%s: %s holds none of that minute", save.folder, source)
        return True

    def _write(self, save: _Save, blocks: list[Block]) -> list[Segment]:
        """Add to what is saved already, which always stands. Gives the time that is then held."""
        start_s, end_s = (time_ns // gps.NS for time_ns in save.minute)
        channel = re.sub("[^A-Za-z0-9]", "_", blocks[0].channel[:80]).replace("_", "-", 1)
        path = save.folder / f"{channel.lstrip('-')}-{start_s}-{end_s - start_s}.rec"
        before: list[Block] = []
        with suppress(FileNotFoundError), path.open("rb") as file:
            before = list(read_blocks(file))
        after = overlaid([*blocks, *before])
        if total_ns(covered(after)) > total_ns(covered(before)):
            content = recording_bytes(after)
            if not before:  # What has been begun is finished.
                self._check_limit(len(content))
            save.folder.mkdir(parents=True, exist_ok=True)
            if spare_bytes(save.folder, _RESERVE_SHARE) < len(content):
                raise RunError("what is left of the disk is kept for the journal")
            with whole_file(path) as draft:
                draft.chmod(draft.stat().st_mode & 0o770)
                draft.write_bytes(content)
        return covered(after)

    def _check_limit(self, coming: int) -> None:
        if self._limit:
            root, most = self._limit
            if sum(path.stat().st_size for path in root.rglob("*.rec")) + coming > most:
                raise RunError(f"{root} is at its limit of {most / 1e9:g} GB; move some away")

    def _fail(self, words: str) -> None:
        self.failed += 1
        self._trouble = words, time.monotonic() + _TROUBLE_S
        self._warnings.log(logging.ERROR, "failed", words)
