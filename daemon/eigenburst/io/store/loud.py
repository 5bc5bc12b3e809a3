"""A sample of a journal's loud bounce triggers, without reading the rest of it."""

import json
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import replace
from itertools import islice
from pathlib import Path

from eigenburst.io.formats.kernel_file import load_kernel
from eigenburst.io.formats.messages.reports import parse_candidate
from eigenburst.values.errors import InputError
from eigenburst.values.reports import Trigger
from eigenburst_kernels import Kernel

from .folder import NOISE_FILE
from .journal import FILE_NAME, Journal
from .snippets import unpack_snippet

LOUD_RARITY = 4
"""Gaussian noise makes a trigger this loud once in 10⁴ s."""


class LoudTriggers(Journal):
    def count(self, channel: str) -> int:
        query = "SELECT count(*) FROM triggers WHERE channel = ? AND rarity >= ?"
        return self._value(query, channel, LOUD_RARITY)

    def sample(self, channel: str, most: int) -> Iterator[Trigger]:
        """Every so many in order of loudness, each with its snippet."""
        query = "SELECT seq FROM triggers WHERE channel = ? AND rarity >= ? ORDER BY rarity DESC"
        step = max(-(-self.count(channel) // most), 1)
        for (seq,) in islice(self._db.execute(query, (channel, LOUD_RARITY)), 0, None, step):
            text, packed = self._db.execute(
                "SELECT message, snippet FROM triggers WHERE seq = ?", (seq,)
            ).fetchone()
            try:
                found, snippet = (
                    parse_candidate(json.loads(text)),
                    packed and unpack_snippet(packed),
                )
            except (ValueError, TypeError, KeyError) as error:
                raise sqlite3.DatabaseError(f"trigger {seq} is damaged") from error
            if isinstance(found, Trigger):
                yield replace(found, snippet=snippet)

    def saved_kernel(self) -> Kernel | None:
        """The daemon's latest fit to its noise, if that lies beside the journal."""
        try:
            kernel = load_kernel(self._path.with_name(NOISE_FILE))
        except InputError:
            return None
        return kernel if isinstance(kernel, Kernel) else None


@contextmanager
def read_loud_triggers(path: Path) -> Iterator[LoudTriggers]:
    """`path` is a journal or a state folder; its daemon may be running."""
    path = path / FILE_NAME if path.is_dir() else path
    if not path.is_file():
        raise InputError(f"{path}: no such journal; give a state folder or the {FILE_NAME} in it")
    try:
        with closing(LoudTriggers(path)) as journal:
            journal.freeze()
            yield journal
    except sqlite3.Error as error:
        raise InputError(
            f"{path}: cannot be read as a journal ({error}); restore a backup"
        ) from error
