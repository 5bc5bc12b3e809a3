"""Publish blocks of strain at a chosen speed."""

import logging
import time
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from eigenburst.io.formats.messages.strain import encode_strain
from eigenburst.io.transport.keys import ServerKeys
from eigenburst.io.transport.publisher import LosslessPublisher
from eigenburst.values import gps
from eigenburst.values.block import Block

from .skeleton.signals import Signals

_MAX_PAUSE_S = 10
"""A longer gap in a recording is not sat through."""

log = logging.getLogger(__name__)


def stream(
    blocks: Iterable[Block],
    channel: str,
    endpoint: str,
    *,
    speed: float | None,
    keys: ServerKeys | None = None,
    subscribers: int = 1,
) -> None:
    """Send each block when its last sample is due; a `speed` of None is as fast as they
    are taken.
    """
    with (
        Signals() as signals,
        LosslessPublisher(endpoint, keys, channel.encode(), lambda: signals.stop) as publisher,
    ):
        log.info("waiting for a subscriber to %s on %s", channel, publisher.endpoint)
        publisher.wait_for_subscribers(subscribers)
        due, last = time.monotonic(), None
        for block in blocks:
            if speed:
                pause_ns = (
                    min(max(block.gps_ns - last.end_ns, 0), _MAX_PAUSE_S * gps.NS) if last else 0
                )
                due += (pause_ns + block.end_ns - block.gps_ns) / gps.NS / speed
                signals.sleep_until(due)
            if signals.stop:
                return
            publisher.send(encode_strain(block))
            last = block
        if last:
            publisher.send(
                encode_strain(replace(last, gps_ns=last.end_ns, samples=np.empty(0), end=True))
            )
