"""The journal of alerts: each as it came, in a numbered file of its own that never changes."""

import json
import logging
import re
import shutil
import uuid
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from eigenburst.io.formats.alerts import parse_alert
from eigenburst.io.formats.atomic import write_durably
from eigenburst.values import gps
from eigenburst.values.alerts import Alert
from eigenburst.values.errors import InputError

VERSION = 1
MAX_REJECTS = 200
NAME = re.compile(r"[A-Za-z0-9][A-Za-z0-9-]{0,99}")

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Entry:
    """`report` names the series that it joined."""

    number: int
    report: str
    received_ns: int
    via: str
    raw: bytes
    alert: Alert


class AlertJournal:
    """Writes raise OSError. `damaged` counts the entries that could not be read."""

    def __init__(self, state_dir: Path) -> None:
        self._state, self._folder = state_dir, state_dir / "alerts"
        self.last_number = self.damaged = 0

    def entries(self) -> Iterator[Entry]:
        files = [path for path in self._folder.glob("*.json") if path.stem.isdecimal()]
        for path in sorted(files, key=lambda path: int(path.stem)):
            self.last_number = int(path.stem)
            try:
                fields = read_versioned(path)
                raw = fields["raw"].encode("latin-1")
                if not NAME.fullmatch(fields["report"]):
                    raise ValueError("its report has no proper name")
                about = fields["report"], int(fields["received_ns"]), str(fields["via"])
                yield Entry(self.last_number, *about, raw, parse_alert(raw))
            except NewerFormat:
                raise
            except (OSError, ValueError, KeyError, TypeError, AttributeError) as error:
                self.damaged += 1
                log.error(
                    "%s: is damaged (%s); move it away, and send the alert again", path, error
                )

    def add(self, entry: Entry) -> None:
        """Returns once it is on the disk."""
        fields = {"report": entry.report, "received_ns": entry.received_ns, "via": entry.via}
        path = self._folder / f"{entry.number:08d}.json"
        write_versioned(path, fields | {"raw": entry.raw.decode("latin-1")})

    def keep_reject(self, raw: bytes, reason: str, received_ns: int) -> None:
        folder = self._state / "rejected"
        write_durably(folder / f"{received_ns}.reason", f"{reason}\n".encode())
        write_durably(folder / str(received_ns), raw)
        for old in sorted(folder.glob("*.reason"))[:-MAX_REJECTS]:
            old.with_suffix("").unlink(missing_ok=True)
            old.unlink()

    def forget(self, numbers: list[int], report: Path) -> None:
        # The entries go first, since a series without its report would be answered again.
        for number in numbers:
            (self._folder / f"{number:08d}.json").unlink(missing_ok=True)
        shutil.rmtree(report, ignore_errors=True)

    def begun_ns(self) -> int:
        """When this journal was first opened."""
        path = self._state / "begun"
        with suppress(OSError, ValueError):
            return int(path.read_bytes())
        with suppress(OSError):
            write_durably(path, b"%d\n" % gps.now_ns())
        return gps.now_ns()

    def group(self) -> str:
        """A Kafka group that lasts as long as this journal, and that no other site has."""
        path = self._state / "kafka-group"
        with suppress(FileNotFoundError):
            if NAME.fullmatch(name := path.read_text(errors="replace").strip()):
                return name
        name = f"eigenburst-{uuid.uuid4()}"
        try:
            write_durably(path, f"{name}\n".encode())
        except OSError as error:
            log.warning("%s: cannot be written (%s), so alerts may repeat", path, error.strerror)
        return name


class NewerFormat(InputError):
    pass


def read_versioned(path: Path) -> dict[str, Any]:
    fields: dict[str, Any] = json.loads(path.read_bytes())
    if fields.pop("v") > VERSION:
        raise NewerFormat(f"{path}: is in a newer format than this release reads; upgrade")
    return fields


def write_versioned(path: Path, fields: dict[str, Any]) -> None:
    write_durably(path, json.dumps({"v": VERSION} | fields).encode())
