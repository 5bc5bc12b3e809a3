"""Take in alerts: refuse the malformed, pass over duplicates, and journal the rest."""

import logging
from collections import Counter, deque
from collections.abc import Callable
from pathlib import Path

from eigenburst.io.formats.alerts import BadAlert, parse_alert
from eigenburst.io.logs import Throttle
from eigenburst.values import gps
from eigenburst.values.alerts import Alert

from .arrival import Arrival
from .cases import Case
from .journal import AlertJournal, Entry
from .series import name_for, series_of

OUTCOMES = ("real", "drill", "duplicate", "rejected")
MAX_DRILLS = 50
"""The reports on older drills are deleted. In a flood, older drills go unanswered."""
MAX_UNANSWERED = 100
"""While this many real alerts wait, further ones stay in Kafka or in the drop folder."""
MAX_NOTICES = 200
"""In one series, not counting a retraction."""
_MAX_UNWRITTEN = 1000

log = logging.getLogger(__name__)


class Intake:
    """`cases` are by name, oldest first.

    If the journal cannot be written, an alert is still answered. But its source is not told to
    let go of it, nor of any later one, until it has been written.
    """

    def __init__(self, state_dir: Path) -> None:
        self.journal, self.reports = AlertJournal(state_dir), state_dir / "reports"
        self.cases: dict[str, Case] = {}
        self.counts: Counter[str] = Counter()
        self.journal_errors = self.drills_skipped = 0
        self._unwritten: deque[tuple[Entry | None, Callable[[], None]]] = deque()
        self._warnings = Throttle()
        for entry in self.journal.entries():
            self._file(entry)
        for case in self.cases.values():
            case.restore()

    @property
    def journal_ok(self) -> bool:
        return not (self._unwritten or self.journal.damaged)

    @property
    def has_room(self) -> bool:
        waiting = sum(not (each.bulletin or each.standing.drill) for each in self.cases.values())
        return waiting < MAX_UNANSWERED and len(self._unwritten) < _MAX_UNWRITTEN

    def take(self, arrival: Arrival) -> None:
        entry = None
        try:
            entry = self._entry(arrival, parse_alert(arrival.raw))
        except BadAlert as error:
            self.note_reject(f"an alert from {arrival.via}", str(error))
            try:
                self.journal.keep_reject(arrival.raw, f"{arrival.via}: {error}", gps.now_ns())
            except OSError as failure:
                self._warnings.warn("keep", f"a rejected alert is not kept ({failure.strerror})")
        self._unwritten.append((entry, arrival.release))
        if len(self._unwritten) == 1:
            self.flush()
        if entry:
            self._file(entry)
            self._announce(entry)

    def note_reject(self, name: str, reason: str) -> None:
        self.counts["rejected"] += 1
        self._warnings.warn("rejected", f"rejected {name}: {reason}")

    def flush(self) -> None:
        while self._unwritten:
            entry, release = self._unwritten[0]
            try:
                if entry:
                    self.journal.add(entry)
            except OSError as error:
                self.journal_errors += 1
                words = f"the journal cannot be written ({error.strerror}); trying again"
                self._warnings.log(logging.ERROR, "journal", words)
                return
            self._unwritten.popleft()
            release()

    def forget_old_drills(self, busy: set[str]) -> None:
        drills = [each for each in self.cases.values() if each.standing.drill]
        for case in drills[:-MAX_DRILLS]:
            if case.name in busy or self._unwritten:
                continue
            try:
                self.journal.forget(case.numbers, case.folder)
            except OSError as error:
                self._warnings.warn("forget", f"{case.name}: is not deleted ({error.strerror})")
            del self.cases[case.name]
            if not case.is_answered:
                self.drills_skipped += 1
                self._warnings.warn(
                    "flood", f"{case.name}: is skipped, for {MAX_DRILLS} newer drills"
                )

    def _entry(self, arrival: Arrival, alert: Alert) -> Entry | None:
        """None for a duplicate."""
        series = series_of(alert, self.cases.values())
        if series and alert in series.notices:
            self.counts["duplicate"] += 1
            self._warnings.log(logging.INFO, "duplicate", f"{series.name}: a notice came again")
            return None
        if series and len(series.notices) >= MAX_NOTICES + alert.retraction:
            raise BadAlert(f"is over the limit of {MAX_NOTICES} notices for {series.name}")
        self.journal.last_number = number = self.journal.last_number + 1
        name = series.name if series else name_for(alert, number)
        return Entry(number, name, gps.now_ns(), arrival.via, arrival.raw, alert)

    def _file(self, entry: Entry) -> None:
        if case := self.cases.get(entry.report):
            case.take(entry)
        else:
            self.cases[entry.report] = Case(entry, self.reports)

    def _announce(self, entry: Entry) -> None:
        kind = "drill" if entry.alert.drill else "real"
        self.counts[kind] += 1
        words = f"{entry.report}: {'a retraction' if entry.alert.retraction else 'a notice'}"
        words = " ".join([f"{words} came from {entry.via}.", *entry.alert.remarks])
        if entry.alert.drill:
            self._warnings.log(logging.INFO, kind, words)
        else:
            log.info("%s", words)
