"""Follow a daemon's reports, fetching over HTTP whatever was missed."""

import json
import time
import urllib.request
from collections.abc import Iterator
from http import HTTPStatus
from http.client import HTTPException

from eigenburst.io.formats.messages.bulletins import decode_bulletin
from eigenburst.io.formats.messages.maps import BadMessage
from eigenburst.io.formats.messages.reports import decode_report, parse_candidate
from eigenburst.io.logs import Throttle
from eigenburst.values.bulletins import Bulletin
from eigenburst.values.reports import Event, Status, Trigger

from .subscriber import Subscriber

REPORT_QUEUE = 10_000
_PAGE = 500
_RETRY_S = 10
_REMEMBERED_IDS = 20_000
_MAX_PAGE_BYTES = 2**24


class Follower:
    """Gives each trigger once. With the daemon's `url`, also each one after `after`, in order."""

    def __init__(self, subscriber: Subscriber, url: str | None = None, after: int = 0) -> None:
        self.subscriber = subscriber
        self._url = url
        self._seq = after
        self._retry_at = 0.0
        self._heard = self._deferred = False
        self._journal: str | None = None
        self._seen: dict[str, None] = {}
        self._warnings = Throttle()
        # The daemon is addressed directly: no proxy, no redirect.
        self._opener = urllib.request.OpenerDirector()
        self._opener.add_handler(urllib.request.HTTPHandler())

    def reports(self) -> Iterator[Trigger | Event | Status | Bulletin]:
        """The reports that are waiting, up to a batch."""
        for _ in range(_PAGE):
            if (frames := self.subscriber.receive()) is None:
                return
            try:
                report = decode_bulletin(frames) or decode_report(frames)
            except BadMessage as error:
                self._warnings.warn(error.kind, f"dropped a message: {error}")
                continue
            self._heard = True
            if self._deferred:
                self._deferred = False
                yield from self.catch_up()
            if isinstance(report, Status):
                yield from self._on_status(report)
                yield report
            elif isinstance(report, Bulletin):
                yield report
            elif report:
                yield from self.catch_up(report.seq - 1)
                yield from self._if_new(report)

    def catch_up(self, until: int | None = None) -> Iterator[Trigger | Event]:
        """Fetch the triggers up to `until`, or all. What fails now is tried again later."""
        while (
            self._url
            and time.monotonic() >= self._retry_at
            and (until is None or self._seq < until)
        ):
            try:
                page = self._fetch()
            except (OSError, ValueError, TypeError, HTTPException) as error:
                if _is_refusal(error) and not self._heard:
                    # A daemon that is still starting is no fault. Ask again once it speaks.
                    self._deferred = True
                    return
                # Each try can take seconds, in which the live triggers wait.
                self._retry_at = time.monotonic() + (0 if _is_refusal(error) else _RETRY_S)
                self._warnings.warn(
                    "http",
                    f"{self._url}: cannot catch up yet ({getattr(error, 'reason', error)}); "
                    "will try again",
                )
                return
            for found in page:
                self._seq = found.seq
                yield from self._if_new(found)
            if len(page) < _PAGE:
                self._seq = max(self._seq, until or 0)
                return

    def _fetch(self) -> list[Trigger | Event]:
        with self._opener.open(
            f"{self._url}/api/triggers?after={self._seq}&limit={_PAGE}", timeout=2
        ) as reply:
            if reply.status != HTTPStatus.OK:
                raise ValueError(f"status {reply.status} for /api/triggers")
            page = [parse_candidate(item) for item in json.loads(reply.read(_MAX_PAGE_BYTES))]
        return [found for found in page if found.seq > self._seq]

    def _on_status(self, status: Status) -> Iterator[Trigger | Event]:
        if self._journal not in (None, status.journal):
            self._seq = 0  # Another journal has other numbers.
        self._journal = status.journal
        if status.seq is not None:
            yield from self.catch_up(status.seq)

    def _if_new(self, found: Trigger | Event) -> Iterator[Trigger | Event]:
        if found.seq == self._seq + 1:
            self._seq += 1
        if found.id not in self._seen:
            self._seen[found.id] = None
            if len(self._seen) > _REMEMBERED_IDS:
                del self._seen[next(iter(self._seen))]
            yield found


def _is_refusal(error: Exception) -> bool:
    return isinstance(getattr(error, "reason", None), ConnectionRefusedError)
