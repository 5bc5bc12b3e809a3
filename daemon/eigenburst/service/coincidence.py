"""The work loop of live `coincide`: triggers in, network events to the journal and out."""

import logging
import math
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing
from dataclasses import dataclass
from pathlib import Path

from prometheus_client.core import Metric

from eigenburst import gps
from eigenburst.errors import InputError
from eigenburst.intervals import Interval, intersect
from eigenburst.logs import Throttle, printable
from eigenburst.monitor.metrics import (
    counter,
    counters,
    gauge,
    gauges,
    journal_metrics,
    make_registry,
)
from eigenburst.monitor.routes import service_routes, trigger_route
from eigenburst.monitor.server import serve
from eigenburst.network.events import CHANNEL
from eigenburst.network.live import DOWN_S, Coincider
from eigenburst.network.sites import detector_of
from eigenburst.signals import Signals
from eigenburst.store.folder import StateFolder
from eigenburst.store.journal import Entry
from eigenburst.store.keeper import Keeper
from eigenburst.transport.following import REPORT_QUEUE, Follower
from eigenburst.transport.keys import ClientKeys, ServerKeys
from eigenburst.transport.messages import VERSION, Message, encode_report
from eigenburst.transport.publisher import Publisher
from eigenburst.transport.subscriber import Subscriber

from . import systemd

_LOOSER = 1.2
"""With --pfa the rate moves a little at each refit, which is no change of threshold."""

log = logging.getLogger(__name__)


@dataclass
class _Source:
    """One daemon. It speaks for the first detector that it names, so the wire cannot add more."""

    endpoint: str
    follower: Follower
    detector: str = ""
    heard_at: float = -math.inf
    searching: bool = False
    ended: bool = False
    triggers: int = 0
    count: tuple[object, object] | None = None
    """The daemon's journal and its last `seq`, if all triggers up to that have been heard."""
    since_ns: int = 0
    far_hz: float = 0

    @property
    def up(self) -> bool:
        return self.searching and time.monotonic() - self.heard_at < DOWN_S

    def note_trigger(self, trigger: Message) -> None:
        self.triggers += 1
        follows = self.count and self.count[1] == trigger["seq"] - 1
        self.count = (self.count[0], trigger["seq"]) if self.count and follows else None

    def heard_live_time(self, status: Message, complete_ns: int) -> list[Interval]:
        """Only time whose triggers all reached us: the rest would pass for quiet in the slides."""
        if self.count != (status.get("journal"), status.get("seq")):
            self.count, self.since_ns = (status.get("journal"), status.get("seq")), complete_ns
        return intersect(_live(status), [(self.since_ns, gps.MAX_NS)])


@dataclass(frozen=True)
class Outlets:
    publish: str | None
    keys: ServerKeys | None
    http: tuple[str, int] | None
    state_dir: Path | None
    show: Callable[[Message], None]


def run_coincidence(
    sources: dict[str, ClientKeys | None], coincider: Coincider, outlets: Outlets, until_end: bool
) -> None:
    with ExitStack() as resources:
        signals = resources.enter_context(Signals())
        _Service(sources, coincider, outlets, resources).run(signals, until_end)


class _Service:
    def __init__(
        self,
        sources: dict[str, ClientKeys | None],
        coincider: Coincider,
        outlets: Outlets,
        resources: ExitStack,
    ) -> None:
        enter = resources.enter_context
        self._coincider, self._show = coincider, outlets.show
        self._keeper = enter(closing(Keeper(enter(StateFolder(outlets.state_dir)))))
        self._publisher = (
            enter(Publisher(outlets.publish, outlets.keys)) if outlets.publish else None
        )
        self._sources = [
            _Source(
                endpoint,
                Follower(
                    enter(Subscriber(endpoint, [b"trigger.", b"status."], keys, REPORT_QUEUE))
                ),
            )
            for endpoint, keys in sources.items()
        ]
        self._pulse, self._warnings, self._events = systemd.Pulse(), Throttle(), 0
        if outlets.http:
            routes = service_routes(
                make_registry(self._metrics), self._pulse.health, self._readiness
            )
            enter(serve(outlets.http, routes | trigger_route(self._keeper)))

    def run(self, signals: Signals, until_end: bool) -> None:
        log.info("listening to %s", ", ".join(source.endpoint for source in self._sources))
        systemd.notify("READY=1")
        while not signals.stop and not (
            until_end and all(source.ended for source in self._sources)
        ):
            signals.wait([source.follower.subscriber.socket for source in self._sources], 0.05)
            for source in self._sources:
                for kind, message in source.follower.reports():
                    self._take(source, kind, message)
            self._publish_events(time.monotonic())
            if self._pulse.beat():
                self._each_second(end=False)
        systemd.notify("STOPPING=1")
        self._publish_events(math.inf)
        self._each_second(end=True)

    def _take(self, source: _Source, kind: str, message: Message) -> None:
        channel, now = message.get("channel"), time.monotonic()
        if kind == "status":
            source.heard_at, source.searching, source.ended = (
                now,
                bool(message.get("ready")),
                bool(message.get("end")),
            )
        if not (isinstance(channel, str) and channel):
            # A daemon that has heard no strain yet: we have missed nothing of this run.
            source.count = message.get("journal"), message.get("seq")
            return
        source.detector = source.detector or detector_of(channel)
        first = next(other for other in self._sources if other.detector == source.detector)
        try:
            if source.detector != detector_of(channel) or first is not source:
                raise InputError(
                    f"{printable(channel[:80])}: each stream must be of one detector of its own"
                )
            if kind != "status":
                self._coincider.add_trigger(message, now)
                source.note_trigger(message)
            else:
                self._take_status(source, channel, message, now)
        except InputError as error:
            source.searching = False
            self._warnings.warn(source.endpoint, f"ignoring {source.endpoint}: {error}")

    def _take_status(self, source: _Source, channel: str, status: Message, now: float) -> None:
        complete_ns = status["complete_ns"] if type(status.get("complete_ns")) is int else 0
        far_hz = status["far_hz"] if isinstance(status.get("far_hz"), float) else source.far_hz
        if far_hz > _LOOSER * source.far_hz > 0:
            self._coincider.forget_live_time(channel)
            source.since_ns = complete_ns
        source.far_hz = far_hz
        self._coincider.add_status(
            channel, complete_ns, source.heard_live_time(status, complete_ns), now
        )

    def _publish_events(self, now: float) -> None:
        for event, rate in self._coincider.take_events(now):
            message = event.message(0, rate)
            if self._keeper.is_on_record(CHANNEL, message["gps_ns"]):
                continue
            message = self._keeper.add(Entry(message, event.statistic, 0))
            self._events += 1
            if self._publisher:
                self._publisher.send(encode_report("event", message))
            self._show(message)

    def _each_second(self, end: bool) -> None:
        self._keeper.flush()
        status = {
            "v": VERSION,
            "channel": CHANNEL,
            "ready": self._readiness()[0] and not end,
            "detectors": [source.detector for source in self._sources if source.up],
            "seq": self._keeper.seq,
            "journal": self._keeper.journal_id,
            "journal_ok": self._keeper.healthy,
            "end": end,
        }
        if self._publisher:
            self._publisher.send(encode_report("status", status))

    def _readiness(self) -> tuple[bool, str]:
        count = sum(source.up for source in self._sources)
        return count >= 2, f"{count} of {len(self._sources)} detectors are searching."

    def _metrics(self) -> Iterator[Metric]:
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
        yield from journal_metrics(self._keeper)


def _live(status: Message) -> list[Interval]:
    spans = status.get("live")
    return [
        (span[0], span[1])
        for span in (spans if isinstance(spans, list) else [])
        if isinstance(span, list)
        and len(span) == 2
        and all(type(time) is int and 0 <= time <= gps.MAX_NS for time in span)
    ]
