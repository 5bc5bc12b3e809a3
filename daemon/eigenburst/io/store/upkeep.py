"""The journal's chores, done a little each second so that they never hold up the search."""

import logging
import time

from .journal import Journal
from .pruning import Retention

_AT_START_S = 1.0
_EACH_SECOND_S = 0.03

log = logging.getLogger(__name__)


class Upkeep:
    """Tallies a journal that has no totals yet, and then prunes it if `retention` is set."""

    def __init__(self) -> None:
        self.retention: Retention | None = None
        self.head: tuple[str, int] | None = None
        """The stream's channel, and how far it has come."""
        self._pruned_until_ns: dict[str, int] = {}
        self._tallying = False

    def rewind(self) -> None:
        """Look through the record again, since there may be more to prune in its past."""
        self._pruned_until_ns = {}

    def start(self, journal: Journal) -> None:
        """A short record is tallied whole before the first trigger."""
        deadline = time.monotonic() + _AT_START_S
        while journal.tally_more():
            if time.monotonic() > deadline:
                self._tallying = True
                log.info("indexing the journal; until then, measured rates use its latest part")
                return

    def work(self, journal: Journal) -> None:
        deadline = time.monotonic() + _EACH_SECOND_S
        while self._step(journal) and time.monotonic() < deadline:
            pass

    def _step(self, journal: Journal) -> bool:
        """False once there is nothing more to do for now."""
        if journal.tally_more():
            return True
        if self._tallying:
            self._tallying = False
            log.info("the journal is indexed")
        if not (self.retention and self.head):
            return False
        (channel, head_ns), moved = self.head, False
        for search in journal.searches(channel):
            from_ns = self._pruned_until_ns.get(search, 0)
            until_ns = journal.prune(channel, search, self.retention, from_ns, head_ns)
            self._pruned_until_ns[search], moved = until_ns, moved or until_ns > from_ns
        return moved
