"""Find the snippet that a journal keeps with a trigger."""

import sqlite3
from contextlib import closing
from pathlib import Path

from eigenburst.values.errors import InputError
from eigenburst.values.reports import Snippet, Trigger

from .journal import Journal
from .ledgers import ledger
from .snippets import unpack_snippet


class _Snippets(Journal):
    def of(self, trigger: Trigger) -> Snippet | None:
        query = "SELECT snippet FROM triggers WHERE channel = ? AND gps_ns = ?"
        rows = self._db.execute(query, (ledger(trigger.channel, trigger.search), trigger.gps_ns))
        return next((unpack_snippet(packed) for (packed,) in rows if packed), None)


def stored_snippet(path: Path, trigger: Trigger) -> Snippet | None:
    """None if the journal lacks the trigger, or has no snippet of it."""
    try:
        with closing(_Snippets(path)) as journal:
            return journal.of(trigger)
    except (sqlite3.Error, ValueError, KeyError, TypeError) as error:
        raise InputError(f"{path}: cannot be read as a journal ({error})") from error
