"""The work loop of `bridge`: frames from a folder, out as strain messages."""

import logging
import math
import time
from collections.abc import Iterator
from contextlib import ExitStack

from prometheus_client.core import Metric

from eigenburst import gps
from eigenburst.formats.strain.collection import pieces
from eigenburst.monitor.metrics import counter, counters, gauge, make_registry
from eigenburst.monitor.routes import service_routes
from eigenburst.monitor.server import serve
from eigenburst.signals import Signals
from eigenburst.transport.keys import ServerKeys
from eigenburst.transport.messages import encode_strain
from eigenburst.transport.publisher import Publisher

from . import systemd
from .frame_folder import GAP_REASONS, FrameFolder

_POLL_S = 0.02
_QUEUE = 1024
_JOINING_S = 0.5
_STALE_S = 10

log = logging.getLogger(__name__)


class Bridge:
    def __init__(self, folder: FrameFolder) -> None:
        self._folder = folder
        self._samples = 0
        self._lag_s = math.nan
        self._sent_at = time.monotonic()

    def run(self, endpoint: str, keys: ServerKeys | None, http: tuple[str, int] | None) -> None:
        pulse = systemd.Pulse()
        with ExitStack() as resources:
            signals = resources.enter_context(Signals())
            publisher = resources.enter_context(Publisher(endpoint, keys, _QUEUE))
            if http:
                routes = service_routes(make_registry(self._metrics), pulse.health, self._readiness)
                resources.enter_context(serve(http, routes))
            log.info("publishing on %s", publisher.endpoint)
            systemd.notify("READY=1")
            # Subscribers that were waiting need a moment to join, or would miss the first files.
            signals.sleep_until(time.monotonic() + _JOINING_S)
            while not signals.stop:
                pulse.beat()
                for block in self._folder.poll():
                    for piece in pieces(block, 1):
                        publisher.send(encode_strain(piece))
                    self._samples += len(block.samples)
                    self._lag_s, self._sent_at = (
                        (gps.now_ns() - block.end_ns) / gps.NS,
                        time.monotonic(),
                    )
                if not self._folder.busy:
                    signals.wait([], _POLL_S)
            systemd.notify("STOPPING=1")

    def _readiness(self) -> tuple[bool, str]:
        fresh = self._samples > 0 and time.monotonic() - self._sent_at < _STALE_S
        return fresh, "Publishing strain." if fresh else "No frame has been read lately."

    def _metrics(self) -> Iterator[Metric]:
        folder = self._folder
        yield counter("bridge_files", "Frame files published.", folder.files)
        yield counter("bridge_samples", "Samples published.", self._samples)
        yield counter(
            "bridge_late_files", "Files that came after their time had passed.", folder.late
        )
        yield counters(
            "bridge_gaps", "Gaps in what was published.", "reason", GAP_REASONS, folder.gaps
        )
        yield counters(
            "bridge_gap_seconds", "Their length.", "reason", GAP_REASONS, folder.gap_seconds
        )
        yield gauge(
            "bridge_lag_seconds",
            "GPS time less the newest sample's, when it was sent.",
            self._lag_s,
        )
        yield gauge(
            "bridge_data_age_seconds",
            "Time since strain was last sent.",
            time.monotonic() - self._sent_at,
        )
