"""The work loop of `bridge`: frames from a folder, out as strain messages."""

import logging
import os
from collections.abc import Iterator

from prometheus_client.core import Metric

from eigenburst.io.formats.strain import gwf
from eigenburst.services.skeleton.host import Host
from eigenburst.services.skeleton.metrics import counter, counters, gauge
from eigenburst.services.skeleton.service import Service
from eigenburst.values.errors import InputError

from .frame_folder import GAP_REASONS, IGNORE_REASONS, FrameFolder
from .outlet import Outlet
from .settings import BridgeSettings

_POLL_S = 0.02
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
        publisher = host.open_paced_publisher(settings.to, settings.channel.encode())
        self._outlet = Outlet(publisher, await_first=settings.catch_up)
        log.info("publishing on %s", publisher.endpoint)

    @staticmethod
    def check(settings: BridgeSettings) -> None:
        gwf.library("bridge")
        try:
            # The final dot asks for the right to enter the folder, as well as to list it.
            os.scandir(f"{settings.folder}/.").close()
        except (FileNotFoundError, NotADirectoryError) as error:
            raise InputError(f"{settings.folder}: no such folder; check the path") from error
        except OSError as error:
            raise InputError(
                f"{settings.folder}: cannot be read ({error.strerror}); "
                "add the service's user to its group"
            ) from error

    def work(self) -> bool:
        # A backlog waits in the folder, so that memory holds one file at most.
        if self._outlet.empty:
            for block in self._folder.poll():
                self._outlet.add(block)
        sent = self._outlet.send_some()
        if not (self._folder.busy if self._outlet.empty else sent):
            self._signals.wait([], _POLL_S)
        return True

    def reload(self, settings: BridgeSettings) -> None:
        self._folder.wait_s = settings.wait

    def readiness(self) -> tuple[bool, str]:
        fresh = self._outlet.samples > 0 and self._outlet.age_s < self._patience_s()
        if not (fresh or self._outlet.empty):
            return False, "Waiting for a subscriber to take the strain."
        return fresh, "Publishing strain." if fresh else "No frame has been read lately."

    def metrics(self) -> Iterator[Metric]:
        folder = self._folder
        yield counter("bridge_files", "Frame files published.", folder.files)
        yield counter("bridge_samples", "Samples published.", self._outlet.samples)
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
            self._outlet.lag_s,
        )
        yield gauge(
            "bridge_data_age_seconds",
            "Time since strain was last sent.",
            self._outlet.age_s,
        )
        yield gauge(
            "bridge_data_patience_seconds",
            "How long the frames may pause before they count as stopped.",
            self._patience_s(),
        )
        yield counters(
            "bridge_ignored_files",
            "Files passed over for their names.",
            "reason",
            IGNORE_REASONS,
            folder.ignored,
        )
        yield counter(
            "bridge_overruns",
            "Times that a subscriber was left behind, and so missed strain.",
            self._outlet.overruns,
        )

    def _patience_s(self) -> float:
        """Punctual files are one length apart. Half as much again allows for their delivery."""
        return max(_STALE_S, 1.5 * self._folder.file_s + self._folder.wait_s)
