"""The work loop of live `coincide`: triggers in, network events to the journal and out."""

import logging
import math
import time
from collections.abc import Iterator

from prometheus_client.core import Metric

from eigenburst.io.formats.messages.reports import encode_report
from eigenburst.io.formats.printing import show
from eigenburst.io.logs import Throttle, printable
from eigenburst.io.transport import addresses
from eigenburst.io.transport.following import REPORT_QUEUE, Follower
from eigenburst.io.transport.keys import ClientKeys, client_keys
from eigenburst.io.transport.subscriber import Subscriber
from eigenburst.network.live import Coincider
from eigenburst.services.skeleton.host import Host
from eigenburst.services.skeleton.metrics import counter, counters, gauge, gauges
from eigenburst.services.skeleton.service import Service
from eigenburst.values.channels import detector_of
from eigenburst.values.errors import InputError
from eigenburst.values.reports import Event, NetworkStatus, SearchStatus, Trigger

from .light_times import check_light_times
from .settings import CoincideSettings
from .source import Source

_TOPICS = (b"trigger.", b"status.")
_LOOSER = 1.2
"""With --pfa the rate moves a little at each refit, which is no change of threshold."""

log = logging.getLogger(__name__)


class Coincide(Service[CoincideSettings]):
    def __init__(self, settings: CoincideSettings, host: Host) -> None:
        daemons = _daemons(settings)
        self._settings, self._signals = settings, host.signals
        self._coincider = Coincider(settings.windows, settings.wait)
        self._journal = host.open_journal(settings.state_dir)
        self._publisher = host.open_publisher(settings.publish) if settings.publish else None
        self._sources = [
            Source(
                endpoint, Follower(host.enter(Subscriber(endpoint, _TOPICS, keys, REPORT_QUEUE)))
            )
            for endpoint, keys in daemons.items()
        ]
        self._warnings, self._events = Throttle(), 0
        log.info("listening to %s", ", ".join(daemons))

    @staticmethod
    def check(settings: CoincideSettings) -> None:
        _daemons(settings)

    def work(self) -> bool:
        self._signals.wait([source.follower.subscriber.socket for source in self._sources], 0.05)
        for source in self._sources:
            for report in source.follower.reports():
                if isinstance(report, Trigger | SearchStatus):
                    self._take(source, report)
        self._publish_events(time.monotonic())
        return not (self._settings.until_end and all(source.ended for source in self._sources))

    def reload(self, settings: CoincideSettings) -> None:
        self._settings, self._coincider.wait_s = settings, settings.wait

    def each_second(self) -> None:
        self._send_status(end=False)

    def finish(self) -> None:
        self._publish_events(math.inf)
        self._journal.flush()
        self._send_status(end=True)

    def readiness(self) -> tuple[bool, str]:
        count = sum(source.up for source in self._sources)
        return count >= 2, f"{count} of {len(self._sources)} detectors are searching."

    def metrics(self) -> Iterator[Metric]:
        counts = {source.endpoint: source.triggers for source in self._sources}
        yield counter("coincide_events", "Network events published.", self._events)
        yield counters("coincide_triggers", "Triggers received.", "source", counts, counts)
        yield gauges(
            "coincide_source_up",
            "1 while a daemon is searching.",
            "source",
            {s.endpoint: s.up for s in self._sources},
        )
        yield gauge(
            "coincide_remembered_triggers",
            "Triggers held for the slides.",
            self._coincider.remembered,
        )

    def _take(self, source: Source, report: Trigger | SearchStatus) -> None:
        channel, now = report.channel, time.monotonic()
        if isinstance(report, SearchStatus):
            source.heard_at, source.searching, source.ended = now, report.ready, report.end
            if not channel:
                # A daemon that has heard no strain yet: we have missed nothing of this run.
                source.count = report.journal, report.seq
                return
        source.detector = source.detector or detector_of(channel)
        first = next(other for other in self._sources if other.detector == source.detector)
        try:
            if source.detector != detector_of(channel) or first is not source:
                raise InputError(
                    f"{printable(channel[:80])}: each stream must be of one detector of its own"
                )
            if isinstance(report, Trigger):
                self._coincider.add_trigger(report, now)
                source.note_trigger(report)
            else:
                self._take_status(source, report, now)
        except InputError as error:
            source.searching = False
            self._warnings.warn(source.endpoint, f"ignoring {source.endpoint}: {error}")

    def _take_status(self, source: Source, status: SearchStatus, now: float) -> None:
        complete_ns, far_hz = status.complete_ns or 0, status.far_hz or source.far_hz
        if far_hz > _LOOSER * source.far_hz > 0:
            self._coincider.forget_livetime(status.channel)
            source.start_afresh(status)
        source.far_hz = far_hz
        self._coincider.add_status(status.channel, complete_ns, source.heard_segments(status), now)

    def _publish_events(self, now: float) -> None:
        for event in self._coincider.take_events(now):
            if not self._journal.is_on_record(event.channel, event.gps_ns, event.snr):
                numbered = self._journal.add(event)
                self._events += 1
                self._send(numbered)
                show(numbered, self._settings.json)

    def _send_status(self, end: bool) -> None:
        status = NetworkStatus(
            ready=self.readiness()[0] and not end,
            detectors=tuple(source.detector for source in self._sources if source.up),
            seq=self._journal.seq,
            journal=self._journal.journal_id,
            journal_ok=self._journal.healthy,
            end=end,
        )
        self._send(status)

    def _send(self, report: Event | NetworkStatus) -> None:
        if self._publisher:
            self._publisher.send(encode_report(report))


def _daemons(settings: CoincideSettings) -> dict[str, ClientKeys | None]:
    """Each daemon's endpoint, with the keys for it."""
    servers = settings.server_key or (None,)
    if len(servers) not in (1, len(settings.inputs)):
        raise InputError("--server-key: give one for all inputs, or one for each")
    try:
        endpoints = [addresses.endpoint(name) for name in settings.inputs]
    except ValueError as error:
        raise InputError(f"INPUT: {error}") from error
    if twice := [endpoint for endpoint in endpoints if endpoints.count(endpoint) > 1]:
        raise InputError(f"INPUT: {twice[0]} is given twice; give each daemon once")
    check_light_times(settings.windows, len(endpoints))
    return {
        endpoint: client_keys(settings.secret_key, servers[index % len(servers)])
        for index, endpoint in enumerate(endpoints)
    }
