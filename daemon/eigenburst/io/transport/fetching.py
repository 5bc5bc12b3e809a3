"""Fetch missed triggers and their livetime from a daemon's HTTP interface, in another thread."""

import ipaddress
import queue
import threading
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from http.client import HTTPException

from eigenburst.io.formats.messages.livetime import Livetime, parse_livetime
from eigenburst.io.formats.messages.reports import parse_trigger
from eigenburst.values.reports import Trigger
from eigenburst.values.searches import BOUNCE
from eigenburst.values.segments import Segment, subtract

from .addresses import LOOPBACK, host_and_port
from .http_get import get_json

_PAGE = 250


@dataclass(frozen=True)
class Failure:
    why: str


Fetched = list[Trigger] | dict[str, Livetime] | Failure


def host_of(endpoint: str) -> str:
    """The machine that a ZeroMQ endpoint is on."""
    if endpoint.startswith("ipc://"):
        return LOOPBACK
    return host_and_port(endpoint.removeprefix("tcp://"))[0].strip("[]")


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host.strip("[]")).is_loopback
    except ValueError:
        return False


class Fetch:
    """Gives pages of triggers, and last of all either the livetime of each search or a failure.

    It fetches those of the journal's last `most` numbers that are not within the ranges `known`.
    The daemon is addressed directly, with no proxy, and no redirect is followed.
    """

    def __init__(
        self,
        address: tuple[str, int],
        journal: str,
        seq: int,
        known: list[Segment],
        most: int,
        searches: Sequence[str] = (BOUNCE,),
    ) -> None:
        self.after = max(seq - most, 0)
        self._address, self._journal, self._most = address, journal, most
        self._searches = searches
        self._results: queue.Queue[Fetched] = queue.Queue()
        threading.Thread(target=self._run, args=(known,), daemon=True).start()

    def take(self) -> Fetched | None:
        return None if self._results.empty() else self._results.get()

    def _run(self, known: list[Segment]) -> None:
        try:
            for result in self._all(known):
                self._results.put(result)
        except (OSError, ValueError, OverflowError, RecursionError, HTTPException) as error:
            why = getattr(error, "strerror", None) or str(error)[:200] or type(error).__name__
            self._results.put(Failure(f"HTTP port {self._address[1]}: {why}"))

    def _all(self, known: list[Segment]) -> Iterator[Fetched]:
        before = {search: self._livetime(search) for search in self._searches}
        seq = max(each.seq for each in before.values())
        if seq > self.after + 2 * self._most:
            raise ValueError("the journal is far ahead of the daemon's status")
        for first, stop in subtract([(self.after + 1, seq + 1)], known):
            while first < stop and (page := self._page(first, stop)):
                yield page
                first = page[-1].seq + 1
        yield {search: self._still_live(search, each) for search, each in before.items()}

    def _still_live(self, search: str, before: Livetime) -> Livetime:
        """Asked again, since time that was pruned meanwhile now has a stricter threshold."""
        live = [
            (Segment(max(old.start_ns, new.start_ns), min(old.end_ns, new.end_ns)), min(was, now))
            for (old, was), (new, now) in _overlaps(before.live, self._livetime(search).live)
        ]
        return replace(before, live=sorted(live))

    def _livetime(self, search: str) -> Livetime:
        livetime = parse_livetime(
            get_json(self._address, f"/api/livetime?after={self.after}&search={search}")
        )
        if livetime.journal != self._journal:
            raise ValueError("it serves another daemon's journal")
        return livetime

    def _page(self, first: int, stop: int) -> list[Trigger]:
        items = get_json(
            self._address, f"/api/triggers?after={first - 1}&limit={min(_PAGE, stop - first)}"
        )
        if not isinstance(items, list):
            raise ValueError("the triggers are not a list")
        page = sorted(map(parse_trigger, items), key=lambda trigger: trigger.seq)
        if page and page[0].seq < first:
            raise ValueError("it sent other triggers than were asked for")
        return page


Limited = tuple[Segment, float]


def _overlaps(first: list[Limited], second: list[Limited]) -> Iterator[tuple[Limited, Limited]]:
    first, second = sorted(first), sorted(second)
    while first and second:
        if first[-1][0].start_ns < second[-1][0].end_ns and (
            second[-1][0].start_ns < first[-1][0].end_ns
        ):
            yield first[-1], second[-1]
        max(first, second, key=lambda each: each[-1][0].start_ns).pop()
