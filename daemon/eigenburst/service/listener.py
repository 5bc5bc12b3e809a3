"""The work loop of `listen`."""

import logging
import time
from collections.abc import Iterator

from eigenburst.signals import Signals
from eigenburst.transport.following import REPORT_QUEUE, Follower
from eigenburst.transport.keys import ClientKeys
from eigenburst.transport.messages import Message
from eigenburst.transport.subscriber import Subscriber

_SILENCE_S = 5

log = logging.getLogger(__name__)


def listen(
    endpoint: str, keys: ClientKeys | None, url: str | None, after: int, until_end: bool
) -> Iterator[Message]:
    """Triggers, until a signal comes.

    The daemon reports each second, so silence is worth a warning.
    """
    with Signals() as signals, Subscriber(endpoint, [b""], keys, REPORT_QUEUE) as subscriber:
        follower = Follower(subscriber, url, after)
        heard_at, hearing = time.monotonic(), None
        yield from (message for _, message in follower.catch_up())
        while True:
            # One more turn after a signal, to print what has come already.
            last_turn = signals.stop
            for kind, message in follower.reports():
                if not hearing:
                    log.info("hearing %s", endpoint)
                heard_at, hearing = time.monotonic(), True
                if kind != "status":
                    yield message
                elif until_end and message.get("end"):
                    return
            if last_turn:
                return
            if hearing is not False and time.monotonic() - heard_at > _SILENCE_S:
                log.warning("no word from %s for %d s; still listening", endpoint, _SILENCE_S)
                hearing = False
            signals.wait([subscriber.socket], 0.1)
