"""The triggers and the livetime that live `coincide` remembers, kept for its next start.

The file is only a copy of what the daemons hold. One that cannot be read is made afresh.
"""

import json
import sqlite3
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

from eigenburst.io.formats.messages.reports import as_message, parse_trigger
from eigenburst.io.logs import Throttle
from eigenburst.values.reports import Trigger
from eigenburst.values.searches import BOUNCE, SPECTROGRAM
from eigenburst.values.segments import Segment, merge

FILE_NAME = "background.sqlite"
_TABLES = {BOUNCE: "triggers", SPECTROGRAM: "spectrogram_triggers"}
_SCHEMA = """
PRAGMA journal_mode = WAL;
PRAGMA synchronous = NORMAL;
PRAGMA journal_size_limit = 8000000;
CREATE TABLE IF NOT EXISTS sources (endpoint TEXT PRIMARY KEY, account TEXT NOT NULL);
""" + "".join(
    f"""CREATE TABLE IF NOT EXISTS {table} (
        endpoint TEXT NOT NULL, gps_ns INTEGER NOT NULL, message TEXT NOT NULL,
        UNIQUE (endpoint, gps_ns)
    );"""
    for table in _TABLES.values()
)


@dataclass
class SearchAccount:
    """What is known of one of a daemon's searches."""

    far_hz: float = 0
    floor_ns: int = 0
    analysed: list[Segment] = field(default_factory=list)
    on: bool = True


@dataclass
class Account:
    """What is known of one daemon. `known` holds ranges of its journal's numbers."""

    detector: str = ""
    journal: str | None = None
    known: list[Segment] = field(default_factory=list)
    searches: dict[str, SearchAccount] = field(default_factory=dict)


class BackgroundFile:
    """Triggers and accounts are written together, so no time is on file without its triggers."""

    def __init__(self, folder: Path) -> None:
        self._path = folder / FILE_NAME
        self._db: sqlite3.Connection | None = None
        self._unsaved: dict[str, list[Trigger]] = {}
        self._warnings = Throttle()

    def close(self) -> None:
        if self._db:
            self._db.close()
        self._db = None

    def load(self, endpoints: list[str]) -> dict[str, tuple[Account, list[Trigger]]]:
        """What is on file of other endpoints is deleted."""
        try:
            found = {
                endpoint: (_account(text), self._triggers(endpoint))
                for endpoint, text in self._open().execute("SELECT * FROM sources").fetchall()
                if endpoint in endpoints
            }
            with self._open() as db:
                for table in "sources", *_TABLES.values():
                    marks = ",".join("?" * len(found))
                    db.execute(f"DELETE FROM {table} WHERE endpoint NOT IN ({marks})", [*found])
        except (sqlite3.Error, ValueError, TypeError, KeyError) as error:
            self._warnings.warn("load", f"{self._path}: cannot be read ({error}); making it afresh")
            self.close()
            for suffix in "", "-wal", "-shm":
                with suppress(OSError):
                    Path(f"{self._path}{suffix}").unlink()
            return {}
        return found

    def forget(self, endpoint: str) -> None:
        """For an endpoint that now serves another detector."""
        with suppress(sqlite3.Error), self._open() as db:
            for table in "sources", *_TABLES.values():
                db.execute(f"DELETE FROM {table} WHERE endpoint = ?", (endpoint,))

    def add(self, endpoint: str, triggers: Iterable[Trigger]) -> None:
        """They are written by the next `save`."""
        self._unsaved.setdefault(endpoint, []).extend(triggers)

    def save(self, endpoint: str, account: Account) -> None:
        floors = {name: each.floor_ns for name, each in account.searches.items()}
        unsaved = [t for t in self._unsaved.pop(endpoint, ()) if t.gps_ns >= floors[t.search]]
        try:
            with self._open() as db:
                for search, floor_ns in floors.items():
                    table = _TABLES[search]
                    query = f"DELETE FROM {table} WHERE endpoint = ? AND gps_ns < ?"
                    db.execute(query, (endpoint, floor_ns))
                    rows = (
                        (endpoint, t.gps_ns, _as_text(t)) for t in unsaved if t.search == search
                    )
                    db.executemany(f"INSERT OR IGNORE INTO {table} VALUES (?, ?, ?)", rows)
                text = json.dumps(vars(account), default=vars)
                db.execute("REPLACE INTO sources VALUES (?, ?)", (endpoint, text))
        except sqlite3.Error as error:
            self._unsaved[endpoint] = unsaved
            self._warnings.warn(
                "save", f"{self._path}: cannot be written ({error}); events are still published"
            )

    def _open(self) -> sqlite3.Connection:
        if not self._db:
            db = sqlite3.connect(self._path, timeout=0.02)
            try:
                db.executescript(_SCHEMA)
            except sqlite3.Error:
                db.close()
                raise
            self._db = db
        return self._db

    def _triggers(self, endpoint: str) -> list[Trigger]:
        query = "SELECT message FROM {} WHERE endpoint = ? ORDER BY gps_ns"
        return [
            parse_trigger(json.loads(text))
            for table in _TABLES.values()
            for (text,) in self._open().execute(query.format(table), (endpoint,))
        ]


def _account(text: str) -> Account:
    fields = json.loads(text)
    if "searches" not in fields:  # It is from before there were two.
        fields["searches"] = {
            BOUNCE: {key: fields[key] for key in ("far_hz", "floor_ns", "analysed")}
        }
    searches = {
        name: SearchAccount(**own | {"analysed": merge(own["analysed"])})
        for name, own in dict(fields["searches"]).items()
        if name in _TABLES
    }
    return Account(fields["detector"], fields["journal"], merge(fields["known"]), searches)


def _as_text(trigger: Trigger) -> str:
    """Keys that this release does not know may hold anything that msgpack can."""
    return json.dumps(as_message(trigger), default=repr, skipkeys=True)
