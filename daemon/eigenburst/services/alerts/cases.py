"""A series of notices, with how far the work on it has come."""

import json
import logging
import time
from contextlib import suppress
from dataclasses import dataclass
from hashlib import sha256
from pathlib import Path

from eigenburst.io.formats.messages.bulletins import bulletin_map, parse_bulletin
from eigenburst.values.alerts import Alert
from eigenburst.values.answers import Answer
from eigenburst.values.bulletins import Bulletin

from .journal import Entry, NewerFormat, read_versioned, write_versioned
from .series import Series

ANSWER, REPORT, WEBHOOK = STEPS = ("answer", "report", "webhook")
_PROGRESS = "progress.json"
_FIRST_RETRY_S, _SLOWEST_RETRY_S = 2.0, 1800.0

log = logging.getLogger(__name__)


def digest(value: object) -> str:
    return sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()[:16]


def _identity(alert: Alert) -> str:
    """It is stored, so it must stay as it is, or an upgrade would answer every old alert again."""
    circle = alert.direction
    where = circle and (circle.ra_deg, circle.dec_deg, circle.radius_deg, circle.containment)
    when = alert.gps_ns, alert.issued_ns, alert.number
    return digest([*when, where, alert.distance_kpc, alert.retraction])


@dataclass
class Attempts:
    """Of one step. `problem` says why the last failed, and is empty if it did not."""

    due_at: float = 0.0
    failures: int = 0
    problem: str = ""

    def fail(self, problem: str) -> None:
        pause_s = _FIRST_RETRY_S * 2 ** min(self.failures, 20)
        self.due_at = time.monotonic() + min(pause_s, _SLOWEST_RETRY_S)
        self.failures, self.problem = self.failures + 1, problem


class Case(Series):
    """What outlasts a restart is kept in the report's folder. Without it, the work is done again.

    Attributes
    ----------
    answered
        The `wanted` that the bulletin answers.
    news, called
        Digests of what is worth a call of the webhook: as it is now, and as it was last sent.
    reported
        The revision that the report shows.
    answer, passed
        In memory only: the last answer, and which daemons had then passed the window's end.
    """

    def __init__(self, first: Entry, reports: Path) -> None:
        super().__init__(first.report, first.alert, first.received_ns)
        self.numbers, self.folder = [first.number], reports / first.report
        self.bulletin: Bulletin | None = None
        self.answered = self.news = self.called = ""
        self.reported = 0
        self.answer: Answer | None = None
        self.passed: tuple[bool, ...] | None = None
        self.attempts = {step: Attempts() for step in STEPS}
        self.wanted = _identity(self.standing)

    def take(self, entry: Entry) -> None:
        self.numbers.append(entry.number)
        self.add(entry.alert, entry.received_ns)
        if (wanted := _identity(self.standing)) != self.wanted:
            self.wanted, self.attempts[ANSWER].due_at = wanted, 0.0

    @property
    def is_answered(self) -> bool:
        return self.answered == self.wanted

    @property
    def is_reported(self) -> bool:
        return (
            self.is_answered
            and self.bulletin is not None
            and (self.reported == self.bulletin.revision)
        )

    def needs(self, step: str) -> bool:
        if step == WEBHOOK:
            return self.called != self.news
        if step == REPORT:
            return self.is_answered and self.answer is not None and not self.is_reported
        if not (self.is_answered and self.bulletin and self.bulletin.final):
            return True
        return self.answer is None and not self.is_reported

    def save(self) -> None:
        """Raises OSError."""
        fields = {name: getattr(self, name) for name in ("answered", "news", "called", "reported")}
        bulletin = self.bulletin and bulletin_map(self.bulletin)
        write_versioned(self.folder / _PROGRESS, fields | {"bulletin": bulletin})

    def restore(self) -> None:
        # A kill leaves the drafts of the report behind.
        for draft in self.folder.glob(".*.report.*"):
            with suppress(OSError):
                draft.unlink()
        try:
            fields = read_versioned(self.folder / _PROGRESS)
            bulletin, reported = parse_bulletin(fields["bulletin"]), int(fields["reported"])
            self.answered, self.news, self.called = (
                str(fields[name]) for name in ("answered", "news", "called")
            )
            self.bulletin, self.reported = bulletin, reported
        except FileNotFoundError:
            pass
        except NewerFormat:
            raise
        except (OSError, ValueError, KeyError, TypeError, AttributeError) as error:
            log.warning(
                "%s: is answered again, since %s is damaged (%s)", self.name, _PROGRESS, error
            )
