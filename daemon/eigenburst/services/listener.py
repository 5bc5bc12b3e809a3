"""The work loop of `listen`."""

import logging
import time
from collections.abc import Iterator

from eigenburst.io.transport.following import REPORT_QUEUE, Follower
from eigenburst.io.transport.keys import ClientKeys
from eigenburst.io.transport.subscriber import Subscriber
from eigenburst.values.bulletins import Bulletin
from eigenburst.values.reports import Event, Status, Trigger

from .skeleton.signals import Signals

_SILENCE_S = 5

log = logging.getLogger(__name__)


def listen(
    endpoint: str, keys: ClientKeys | None, url: str | None, after: int, until_end: bool
) -> Iterator[Trigger | Event | Bulletin]:
    """Triggers, until a signal comes.

    The daemon reports each second, so silence is worth a warning.
    """
    with Signals() as signals, Subscriber(endpoint, [b""], keys, REPORT_QUEUE) as subscriber:
        follower = Follower(subscriber, url, after)
        heard_at, hearing = time.monotonic(), None
        yield from follower.catch_up()
        while True:
            # One more turn after a signal, to print what has come already.
            last_turn = signals.stop
            for report in follower.reports():
                if not hearing:
                    log.info("hearing %s", endpoint)
                heard_at, hearing = time.monotonic(), True
                if not isinstance(report, Status):
                    yield report
                elif until_end and report.end:
                    return
            if last_turn:
                return
            if hearing is not False and time.monotonic() - heard_at > _SILENCE_S:
                log.warning("no word from %s for %d s; still listening", endpoint, _SILENCE_S)
                hearing = False
            signals.wait([subscriber.socket], 0.1)
