"""The work loop of live `coincide`: triggers in, network events to the journal and out."""

import logging
import math
import sys
import time
from collections.abc import Iterator
from contextlib import closing
from functools import cache, partial

from prometheus_client.core import Metric

from eigenburst.io.formats.messages.maps import Message
from eigenburst.io.formats.messages.reports import encode_report
from eigenburst.io.formats.printing import show
from eigenburst.io.logs import Throttle, printable
from eigenburst.io.transport import addresses
from eigenburst.io.transport.following import REPORT_QUEUE, Follower
from eigenburst.io.transport.keys import ClientKeys, client_keys
from eigenburst.io.transport.subscriber import Subscriber
from eigenburst.network.live import Coincider
from eigenburst.services.skeleton.host import Host
from eigenburst.services.skeleton.http import Routes
from eigenburst.services.skeleton.metrics import counter, counters, gauge, gauges
from eigenburst.services.skeleton.page import page_routes
from eigenburst.services.skeleton.service import Service
from eigenburst.values.channels import detector_of
from eigenburst.values.errors import InputError
from eigenburst.values.reports import Event, NetworkStatus, SearchStatus, Trigger

from .keeping import KeptBackground
from .light_times import check_light_times
from .page import snapshot
from .published import PublishedEvents
from .reports import EventReports
from .saving import EventStrain, check_saving
from .searches import Searches
from .settings import CoincideSettings
from .skymaps import LiveSkyMaps, check_sky_maps
from .source import Source

_TOPICS = (b"trigger.", b"status.")
_IDLE_S = 0.05
_TURN_S = 0.02
"""A backlog of events is published in turns of this length, so that new triggers are heard."""
_CATCH_UP_S = 30.0
"""The longest that an event waits for its background to be fetched and slid."""
_FINISH_S = 8.0
_SWITCH_S = 2e-4
"""Python's default of 5 ms would be lost to the slides' thread at each call that an event makes."""

log = logging.getLogger(__name__)


class Coincide(Service[CoincideSettings]):
    def __init__(self, settings: CoincideSettings, host: Host) -> None:
        daemons = _daemons(settings)
        self._settings, self._host = settings, host
        self._journal = host.open_journal(settings.state_dir)
        self._published = PublishedEvents(self._journal)
        self._searches = Searches(settings.windows, settings.wait, self._published.between)
        self._publisher = host.open_publisher(settings.publish) if settings.publish else None
        self._sources = [
            Source(
                endpoint,
                Follower(host.enter(Subscriber(endpoint, _TOPICS, keys, REPORT_QUEUE))),
                encrypted=keys is not None,
            )
            for endpoint, keys in daemons.items()
        ]
        self._kept = KeptBackground(settings.state_dir, self._searches, self._sources)
        host.enter(closing(self._kept)).restore()
        self._strain = host.enter(closing(EventStrain(settings, self._sources)))
        self._maps = host.enter(closing(LiveSkyMaps(settings, self._published.recent)))
        self._warnings, self._events, self._busy = Throttle(), 0, False
        self._held: dict[tuple[int, str, str], list[tuple[str, str]]] = {}
        sys.setswitchinterval(_SWITCH_S)
        log.info("listening to %s", ", ".join(daemons))

    @staticmethod
    def check(settings: CoincideSettings) -> None:
        _daemons(settings)
        check_sky_maps(settings)

    def work(self) -> bool:
        sockets = [source.follower.subscriber.socket for source in self._sources]
        self._host.signals.wait(sockets, 0 if self._busy else _IDLE_S)
        self._busy = False
        for source in self._sources:
            for report in source.follower.reports():
                if isinstance(report, Trigger | SearchStatus):
                    self._take(source, report)
        self._publish_events(time.monotonic())
        for source in self._sources:
            self._take_fetched(source)
        ended = all(source.ended and not source.fetching for source in self._sources)
        return not (self._settings.until_end and ended)

    def reload(self, settings: CoincideSettings) -> None:
        self._settings = settings
        for coincider in self._searches.coinciders.values():
            coincider.wait_s = settings.wait

    def each_second(self) -> None:
        self._send_status(end=False)
        for source in self._sources:
            self._kept.save(source)
        if not self._fetching:
            self._searches.refresh()

    def finish(self) -> None:
        for source in self._sources:
            self._kept.save(source)
        self._publish_events(time.monotonic())
        waiting = {search for _, _, search in self._held}
        for search in waiting:
            self._searches.rates[search].finish(_FINISH_S / len(waiting))
        self._publish_events(math.inf)
        self._journal.flush()
        self._send_status(end=True)

    def routes(self) -> Routes:
        reports = EventReports(self._settings, self._journal, self._sources, self._snapshot)
        page = page_routes(__package__, self._host, self._snapshot)
        return page | reports.routes() | self._maps.routes()

    def readiness(self) -> tuple[bool, str]:
        count = sum(source.up for source in self._sources)
        return count >= 2, f"{count} of {len(self._sources)} detectors are searching."

    def metrics(self) -> Iterator[Metric]:
        counts = {source.endpoint: source.triggers for source in self._sources}
        yield from self._strain.metrics()
        yield from self._maps.metrics()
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
            sum(each.remembered for each in self._searches.coinciders.values()),
        )
        yield gauges(
            "coincide_missed_triggers",
            "A daemon's recent triggers that were neither received nor fetched.",
            "source",
            {source.endpoint: source.missed for source in self._sources},
        )
        yield gauge(
            "coincide_background_seconds",
            "The shared livetime in the time slides.",
            self._searches.background_s,
        )

    @property
    def _fetching(self) -> bool:
        return any(source.fetching for source in self._sources)

    def _snapshot(self) -> Message:
        ready, words = self.readiness()
        coinciders, events = self._searches.coinciders, list(self._published.recent.copy())
        memories = {name: each.memories.copy() for name, each in coinciders.items()}
        summary = {"ready": ready, "words": words, "background_s": self._searches.background_s}
        summary["saving_problem"] = self._strain.problem
        return summary | snapshot(self._sources, memories, events)

    def _take(self, source: Source, report: Trigger | SearchStatus) -> None:
        channel, now = report.channel, time.monotonic()
        if isinstance(report, SearchStatus):
            source.heard_at, source.searching, source.ended = now, report.ready, report.end
            source.state = report.state
            if not channel:  # The daemon has heard no strain yet.
                source.note_status(report, {})
                return
        source.detector = source.detector or detector_of(channel)
        first = next(other for other in self._sources if other.detector == source.detector)
        try:
            if source.detector != detector_of(channel) or first is not source:
                raise InputError(
                    f"{printable(channel[:80])}: each stream must be of one detector of its own"
                )
            self._kept.claim(source)
            if isinstance(report, Trigger):
                self._add_triggers(source, [report])
                source.note_trigger(report)
            else:
                self._searches.note_progress(source.detector, report)
                for search in source.note_status(report, self._searches.memories(source.detector)):
                    self._searches.rates[search].discard()
        except InputError as error:
            source.searching, source.state = False, "ignored"
            self._warnings.warn(source.endpoint, f"ignoring {source.endpoint}: {error}")

    def _take_fetched(self, source: Source) -> None:
        if source.fetching:
            page = source.take_fetched(self._searches.memories(source.detector))
            if page is not None:
                self._busy = True
                self._add_triggers(source, page)
                self._kept.save(source)

    def _add_triggers(self, source: Source, triggers: list[Trigger]) -> None:
        self._kept.add(source, self._searches.add_triggers(triggers))

    def _publish_events(self, now: float) -> None:
        for coincider in self._searches.coinciders.values():
            self._publish_events_of(coincider, now)
        if self._held and not self._fetching:
            self._searches.refresh()

    def _publish_events_of(self, coincider: Coincider, now: float) -> None:
        """An event is held while much of its background is still to be fetched or slid."""
        search = coincider.windows.search
        can_rate = cache(partial(self._can_rate, search))
        for single, since in coincider.ready(now):
            key, patient = (single.gps_ns, single.detector, search), now - since < _CATCH_UP_S
            if patient and not all(map(can_rate, self._held.get(key, ()))):
                continue
            revisions = coincider.revisions(single)
            self._held[key] = [new.pair for each in revisions for new in each.coincidences]
            if not patient or all(map(can_rate, self._held[key])):
                for revision in revisions:
                    self._publish(coincider.event(revision, self._searches.rated))
                coincider.settle(single)
                del self._held[key]
            if time.monotonic() - now > _TURN_S:
                self._busy = True
                break

    def _can_rate(self, search: str, pair: tuple[str, str]) -> bool:
        lacking = any(source.detector in pair and source.lacks_much for source in self._sources)
        return not lacking and self._searches.rates[search].can_rate(pair)

    def _publish(self, event: Event) -> None:
        self._strain.consider(event)
        event = self._published.add(self._maps.mapped(event))
        self._events += 1
        self._send(event)
        show(event, self._settings.json)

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
    check_saving(settings)
    check_light_times(settings.windows, len(endpoints))
    return {
        endpoint: client_keys(settings.secret_key, servers[index % len(servers)])
        for index, endpoint in enumerate(endpoints)
    }
