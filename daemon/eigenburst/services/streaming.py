"""Publish blocks of strain at a chosen speed."""

import logging
import time
from collections.abc import Iterable, Mapping, Sequence
from contextlib import ExitStack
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
    rows = ([block] for block in blocks)
    stream_together(rows, {channel: endpoint}, speed=speed, keys=keys, subscribers=subscribers)


def stream_together(
    rows: Iterable[Sequence[Block]],
    endpoints: Mapping[str, str],
    *,
    speed: float | None,
    keys: ServerKeys | None = None,
    subscribers: int = 1,
) -> None:
    """As `stream`, for channels in step. A row has a block for each channel of `endpoints`."""
    with Signals() as signals, ExitStack() as stack:
        publishers = [
            stack.enter_context(
                LosslessPublisher(endpoint, keys, channel.encode(), lambda: signals.stop)
            )
            for channel, endpoint in endpoints.items()
        ]
        for channel, publisher in zip(endpoints, publishers, strict=True):
            log.info("waiting for a subscriber to %s on %s", channel, publisher.endpoint)
        for publisher in publishers:
            publisher.wait_for_subscribers(subscribers)
        due = time.monotonic()
        last: Sequence[Block] = ()
        for row in rows:
            if speed:
                pause_ns = row[0].gps_ns - last[0].end_ns if last else 0
                pause_ns = min(max(pause_ns, 0), _MAX_PAUSE_S * gps.NS)
                due += (pause_ns + row[0].end_ns - row[0].gps_ns) / gps.NS / speed
                signals.sleep_until(due)
            if signals.stop:
                return
            for publisher, block in zip(publishers, row, strict=True):
                publisher.send(encode_strain(block))
            last = row
        for publisher, block in zip(publishers, last, strict=False):
            publisher.send(encode_strain(end_after(block)))


def end_after(last: Block) -> Block:
    """The block that tells subscribers that a stream is over."""
    return replace(last, gps_ns=last.end_ns, samples=np.empty(0), end=True)
