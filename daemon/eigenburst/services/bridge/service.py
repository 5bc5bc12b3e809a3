"""The work loop of `bridge`: frames from a folder, out as strain messages."""

import logging
import math
import time
from collections.abc import Iterator

from prometheus_client.core import Metric

from eigenburst.io.formats.messages.strain import encode_strain
from eigenburst.io.formats.strain import gwf
from eigenburst.io.formats.strain.collection import pieces
from eigenburst.services.skeleton.host import Host
from eigenburst.services.skeleton.metrics import counter, counters, gauge
from eigenburst.services.skeleton.service import Service
from eigenburst.values import gps
from eigenburst.values.errors import InputError

from .frame_folder import GAP_REASONS, FrameFolder
from .settings import BridgeSettings

_POLL_S = 0.02
_QUEUE = 1024
_JOINING_S = 0.5
_STALE_S = 10

log = logging.getLogger(__name__)


class Bridge(Service[BridgeSettings]):
    def __init__(self, settings: BridgeSettings, host: Host) -> None:
        self.check(settings)
        self._folder = FrameFolder(
            settings.folder,
            settings.channel,
            settings.state_channel,
            settings.wait,
            settings.catch_up,
        )
        self._signals = host.signals
        self._publisher = host.open_publisher(settings.to, _QUEUE)
        self._samples = 0
        self._lag_s = math.nan
        self._sent_at = time.monotonic()
        self._joined_at = self._sent_at + _JOINING_S
        log.info("publishing on %s", self._publisher.endpoint)

    @staticmethod
    def check(settings: BridgeSettings) -> None:
        gwf.library("bridge")
        if not settings.folder.is_dir():
            raise InputError(f"{settings.folder}: no such folder; check the path")

    def work(self) -> bool:
        # Subscribers that were waiting need a moment to join, or would miss the first files.
        self._signals.sleep_until(self._joined_at)
        for block in self._folder.poll():
            for piece in pieces(block, 1):
                self._publisher.send(encode_strain(piece))
            self._samples += len(block.samples)
            self._lag_s = (gps.now_ns() - block.end_ns) / gps.NS
            self._sent_at = time.monotonic()
        if not self._folder.busy:
            self._signals.wait([], _POLL_S)
        return True

    def reload(self, settings: BridgeSettings) -> None:
        self._folder.wait_s = settings.wait

    def readiness(self) -> tuple[bool, str]:
        fresh = self._samples > 0 and time.monotonic() - self._sent_at < _STALE_S
        return fresh, "Publishing strain." if fresh else "No frame has been read lately."

    def metrics(self) -> Iterator[Metric]:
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
