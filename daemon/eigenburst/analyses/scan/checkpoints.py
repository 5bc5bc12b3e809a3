"""Finished chunks on disk, so that a scan that was interrupted goes on where it stopped."""

import hashlib
import json
import logging
import os
import time
from contextlib import suppress
from dataclasses import astuple
from pathlib import Path

from eigenburst import __version__
from eigenburst.engine.findings import Findings
from eigenburst.engine.sharing import Kernels, by_search
from eigenburst.io.formats.atomic import whole_file
from eigenburst.io.formats.messages.ranges import parse_range, range_row
from eigenburst.io.formats.messages.reports import as_message, parse_trigger
from eigenburst.values.errors import InputError, RunError
from eigenburst.values.segments import Span

from .chunks import Chunk

_ABANDONED_S = 30 * 86400

log = logging.getLogger(__name__)


class Checkpoints:
    """A chunk's file is named by all that its result depends on, so a stale one is never used.

    With no `folder` they go in the user's cache, and are removed when the scan is complete.
    """

    def __init__(self, folder: Path | None, kernels: Kernels) -> None:
        self._temporary = folder is None
        cache = Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"))  # noqa: PTH111 - must not fail without a home
        self._folder = folder or cache / "eigenburst" / "scan"
        self._kernels = [
            (search, kernel.fingerprint, kernel.recipe)
            for search, kernel in by_search(kernels).items()
            if kernel
        ]
        self._paths: dict[Chunk, Path] = {}
        self._writable = True
        try:
            self._folder.mkdir(parents=True, exist_ok=True, mode=0o700)
        except OSError as error:
            if folder:
                raise InputError(
                    f"{folder}: cannot hold checkpoints ({error.strerror}); choose another"
                ) from error
            self._give_up(error)

    def load(self, chunk: Chunk) -> Findings | None:
        with suppress(OSError, ValueError, KeyError, TypeError):
            saved = json.loads(self._path(chunk).read_bytes())
            return Findings(
                [*map(parse_trigger, saved["triggers"])],
                [Span(*span) for span in saved["spans"]],
                saved["notices"],
                [*map(parse_range, saved["ranges"])],
            )
        return None

    def save(self, chunk: Chunk, findings: Findings) -> None:
        # A read that failed may succeed next time.
        if not self._writable or any(span.reason == "unreadable" for span in findings.spans):
            return
        saved = {
            "triggers": [*map(as_message, findings.triggers)],
            "spans": [*map(astuple, findings.spans)],
            "notices": findings.notices,
            "ranges": [*map(range_row, findings.ranges)],
        }
        try:
            with whole_file(self._path(chunk)) as draft:
                draft.write_text(json.dumps(saved))
        except (OSError, InputError, RunError) as error:
            self._give_up(error)

    def finish(self) -> None:
        with suppress(OSError):
            for path in list(self._folder.iterdir()) if self._temporary else ():
                if (
                    path in self._paths.values()
                    or path.stat().st_mtime < time.time() - _ABANDONED_S
                ):
                    path.unlink()

    def _path(self, chunk: Chunk) -> Path:
        if chunk not in self._paths:
            stamps = [
                (status.st_size, status.st_mtime_ns) for status in map(Path.stat, chunk.paths)
            ]
            digest = hashlib.sha256(repr((__version__, self._kernels, chunk, stamps)).encode())
            self._paths[chunk] = self._folder / f"{digest.hexdigest()[:32]}.json"
        return self._paths[chunk]

    def _give_up(self, error: Exception) -> None:
        log.warning("cannot keep checkpoints, so this scan could not be resumed: %s", error)
        self._writable = False
