"""A sample of a journal's loud bounce triggers, without reading the rest of it."""

import json
import sqlite3
from collections.abc import Iterator
from contextlib import AbstractContextManager
from dataclasses import replace
from itertools import islice
from pathlib import Path

from eigenburst.io.formats.kernel_file import load_kernel
from eigenburst.io.formats.messages.reports import parse_candidate
from eigenburst.values.errors import InputError
from eigenburst.values.reports import Trigger
from eigenburst_kernels import Kernel

from .folder import NOISE_FILE
from .journal import Journal, read_as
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


def read_loud_triggers(path: Path) -> AbstractContextManager[LoudTriggers]:
    return read_as(LoudTriggers, path)
