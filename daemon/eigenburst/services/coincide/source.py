"""One daemon as live `coincide` hears it: what has been missed, and the fetching of that."""

import logging
import math
import time
from collections.abc import Mapping

from eigenburst.io.formats.messages.livetime import Livetime
from eigenburst.io.logs import Throttle
from eigenburst.io.store.background import Account, SearchAccount
from eigenburst.io.transport.fetching import Failure, Fetch, host_of, is_loopback
from eigenburst.io.transport.following import Follower
from eigenburst.io.transport.strain_fetching import fetch_strain
from eigenburst.network.live import DOWN_S
from eigenburst.network.memory import REMEMBERED, SEGMENTS, Memory
from eigenburst.values import gps
from eigenburst.values.block import Block
from eigenburst.values.channels import detector_of
from eigenburst.values.errors import RunError
from eigenburst.values.far import SAME_THRESHOLD
from eigenburst.values.reports import SearchState, SearchStatus, Trigger
from eigenburst.values.searches import BOUNCE, SEARCHES
from eigenburst.values.segments import intersect, merge, subtract, total_ns

_LEAD_NS = gps.NS
"""A daemon's triggers may run this far ahead of its account of time."""
_SECOND_LOOK_NS = 25 * gps.NS
"""And this far behind it."""
_LOOSER = 1.2
"""With --pfa the rate moves a little at each refit, which is no change of threshold."""
_FIRST_RETRY_S, _LAST_RETRY_S = 1.0, 60.0

log = logging.getLogger(__name__)


def running(status: SearchStatus) -> dict[str, SearchState]:
    """The daemon's searches that this release knows."""
    only = SearchState(name=BOUNCE, complete_ns=status.complete_ns, far_hz=status.far_hz)
    return {each.name: each for each in status.searches or [only] if each.name in SEARCHES}


class Source:
    """It speaks for the first detector that it names, so the wire cannot add more.

    Time counts as livetime only if all its triggers are known. The rest would pass for quiet in
    the slides.
    """

    def __init__(self, endpoint: str, follower: Follower, encrypted: bool) -> None:
        self.endpoint, self.follower = endpoint, follower
        self.detector, self.state = "", ""
        self.heard_at = -math.inf
        self.searching = self.ended = False
        self.triggers = 0
        self.http_port: int | None = None
        self.account = Account()
        self.problem = ""
        """Why what was missed cannot be fetched."""
        self.bars_http = encrypted and not is_loopback(host_of(endpoint))
        """Anyone on the way could read or forge a reply, which the keys are there to prevent."""
        self._seq: int | None = None
        self._since_ns = self._complete_ns = 0
        self._loosened_ns: dict[str, int] = {}
        self._fetch: Fetch | None = None
        self._wanted, self._fetched, self._had_little = True, 0, False
        self._retry_at, self._retry_s = 0.0, _FIRST_RETRY_S
        self._warnings = Throttle()

    @property
    def up(self) -> bool:
        return self.searching and time.monotonic() - self.heard_at < DOWN_S

    @property
    def fetching(self) -> bool:
        return self._fetch is not None

    @property
    def missed(self) -> int:
        """How many of the daemon's latest triggers have not reached us."""
        seq = self._seq or 0
        return total_ns(subtract([(max(seq - REMEMBERED, 0) + 1, seq + 1)], self.account.known))

    @property
    def lacks_much(self) -> bool:
        """Is it fetching more than it had?"""
        return self.fetching and self._had_little and not self.problem

    def strain(self, start_ns: int, end_ns: int) -> list[Block]:
        """From the daemon's look-back. It waits for the reply, and raises RunError."""
        if self.bars_http:
            raise RunError("no strain was fetched, since HTTP would go round the keys of CURVE")
        if not self.http_port:
            raise RunError("no strain was fetched, since its daemon has named no HTTP port")
        return fetch_strain((host_of(self.endpoint), self.http_port), start_ns, end_ns)

    def note_trigger(self, trigger: Trigger) -> None:
        self.triggers += 1
        self._know(trigger.seq, trigger.seq + 1)

    def note_status(self, status: SearchStatus, memories: Mapping[str, Memory]) -> list[str]:
        """Enter each search's livetime, and give those whose threshold was loosened.

        There are no `memories` until its detector is known.
        """
        account, states = self.account, running(status)
        self.http_port = status.http_port or self.http_port
        after_ns = status.complete_ns + _LEAD_NS if status.complete_ns else 0
        if self._has_missed_some(status):
            self._since_ns, self._loosened_ns, self._wanted = after_ns, {}, True
            for memory in memories.values():
                if memory.analysed and self._may_lack_a_late_trigger(status):
                    heard_ns = self._complete_ns or memory.analysed[-1].end_ns
                    memory.forget_livetime(heard_ns - _SECOND_LOOK_NS)
            if status.journal != account.journal or (status.seq or 0) < (self._seq or 0):
                account.journal, account.known, self._fetch = status.journal, [], None
        self._seq, self._complete_ns = status.seq, status.complete_ns or 0
        loosened = []
        for name, memory in memories.items():
            memory.on = name in states
            if not memory.on:
                continue
            own = account.searches.setdefault(name, SearchAccount())
            far_hz = states[name].far_hz or own.far_hz
            if far_hz > _LOOSER * own.far_hz > 0:
                memory.forget_livetime()
                self._loosened_ns[name], self._wanted = after_ns, True
                loosened.append(name)
            own.far_hz = far_hz
            from_ns = max(self._since_ns, self._loosened_ns.get(name, 0), states[name].since_ns)
            memory.add_livetime(intersect(status.live, [(from_ns, gps.MAX_NS)]))
        due = self._wanted and not (self._fetch or status.end)
        if memories and states and due and time.monotonic() >= self._retry_at:
            self._begin_fetch(status)
        return loosened

    def take_fetched(self, memories: Mapping[str, Memory]) -> list[Trigger] | None:
        """The next page of missed triggers. Their livetime is entered after the last."""
        if not self._fetch or (result := self._fetch.take()) is None:
            return None
        if isinstance(result, Failure):
            self._fetch, self._wanted = None, True
            self._retry_at = time.monotonic() + self._retry_s
            self._retry_s = min(2 * self._retry_s, _LAST_RETRY_S)
            self._cannot_fetch(result.why)
        elif isinstance(result, dict):
            self._finish_fetch(result, self._fetch.after, memories)
        else:
            self._fetched += len(result)
            return [each for each in result if detector_of(each.channel) == self.detector]
        return []

    def _know(self, first: int, stop: int) -> None:
        self.account.known = merge([*self.account.known, (first, stop)])[-SEGMENTS:]

    def _has_missed_some(self, status: SearchStatus) -> bool:
        """Since its last status."""
        if status.journal != self.account.journal or self._seq is None or status.seq is None:
            return True
        unheard = subtract([(self._seq + 1, status.seq + 1)], self.account.known)
        return status.seq < self._seq or bool(unheard)

    def _may_lack_a_late_trigger(self, status: SearchStatus) -> bool:
        """Only one from the same journal could belong to time that has been counted already."""
        if status.journal != self.account.journal or not status.seq:
            return False
        return self._seq is not None or not intersect(
            self.account.known, [(status.seq, status.seq + 1)]
        )

    def _begin_fetch(self, status: SearchStatus) -> None:
        host, known = host_of(self.endpoint), self.account.known
        if not (status.http_port and status.journal and status.seq is not None):
            self._cannot_fetch("the daemon names no HTTP port; run it with --http")
        elif self.bars_http:
            self._cannot_fetch("HTTP to another machine would go round the keys of CURVE")
        else:
            address = host, status.http_port
            self._fetch = Fetch(
                address, status.journal, status.seq, known, REMEMBERED, [*running(status)]
            )
            self._wanted, self._fetched = False, 0
            self._had_little = self.missed >= total_ns(known)
            if known and known[0].end_ns <= self._fetch.after:
                self._warnings.warn(
                    "old",
                    f"{self.endpoint}: only the last {REMEMBERED} triggers are fetched; "
                    "for older events, run coincide on the daemons' state folders",
                )

    def _finish_fetch(
        self, livetimes: dict[str, Livetime], after: int, memories: Mapping[str, Memory]
    ) -> None:
        self._fetch, self.problem, self._retry_s = None, "", _FIRST_RETRY_S
        self.account.known = intersect(self.account.known, [(after + 1, 2**64)])
        self._know(after + 1, max(each.seq for each in livetimes.values()) + 1)
        if self._fetched:
            log.info("%s: fetched %d missed trigger(s)", self.endpoint, self._fetched)
        ends = []
        for name, livetime in livetimes.items():
            if detector_of(livetime.channel) == self.detector:
                far_hz = self.account.searches[name].far_hz
                least = math.log10(far_hz) - SAME_THRESHOLD if far_hz > 0 else math.inf
                memories[name].add_livetime(each for each, limit in livetime.live if limit >= least)
                ends += [segment.end_ns for segment, _ in livetime.live]
        if ends and not self._wanted:
            # All later triggers have been heard, so the statuses take over where the journal ends.
            self._since_ns = min(self._since_ns, max(ends))

    def _cannot_fetch(self, why: str) -> None:
        if why != self.problem:
            self._warnings.log(
                logging.WARNING if self.missed else logging.INFO,
                "fetch",
                f"{self.endpoint}: cannot fetch missed triggers ({why}); "
                "their time does not count as livetime",
            )
        self.problem = why
