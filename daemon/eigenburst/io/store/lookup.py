"""Find the snippet that a journal keeps with a trigger."""

import sqlite3
from contextlib import closing
from pathlib import Path

from eigenburst.values.errors import InputError
from eigenburst.values.reports import Snippet, Trigger

from .journal import Journal


def stored_snippet(path: Path, trigger: Trigger) -> Snippet | None:
    """None if the journal lacks the trigger, or has no snippet of it."""
    try:
        with closing(Journal(path)) as journal:
            return journal.snippet_of(trigger)
    except (sqlite3.Error, ValueError, KeyError, TypeError) as error:
        raise InputError(f"{path}: cannot be read as a journal ({error})") from error
