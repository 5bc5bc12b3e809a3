"""The work loop of `alerts`."""

import logging
import time
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path

from prometheus_client.core import Metric

from eigenburst.io.formats.messages.bulletins import encode_alerts_status, encode_bulletin
from eigenburst.io.store.folder import StateFolder
from eigenburst.io.store.journal import FILE_NAME
from eigenburst.io.transport.fetching import is_loopback
from eigenburst.services.skeleton.host import Host
from eigenburst.services.skeleton.http import Routes
from eigenburst.services.skeleton.metrics import counter, counters, gauge, gauges
from eigenburst.services.skeleton.saving import LIMIT_GB, StrainSaver, reader_of
from eigenburst.services.skeleton.service import Service
from eigenburst.values import gps
from eigenburst.values.bulletins import Bulletin
from eigenburst.values.errors import InputError
from eigenburst.values.reports import Status

from .cases import STEPS, WEBHOOK, Attempts, Case
from .daemons import label
from .desk import Desk
from .drop_folder import DropFolder, check_drop_folder
from .intake import OUTCOMES, Intake
from .journal import AlertJournal
from .kafka import KafkaFeed, check_extra
from .page import alert_routes
from .secrets import Credentials, Hook, read_credentials, read_hook
from .settings import TOPICS, AlertsSettings

HEARTBEAT_S = 30
"""Kafka counts as lost after this long without GCN's heartbeat, which comes each second."""
_TURN_S, _DROP_S = 0.1, 0.25
_MAX_DRILL_SAVES = 10
_SOCKET_S = 1.0
"""Subscribers need a moment to connect again, or they would miss the answers after a restart."""

log = logging.getLogger(__name__)


class Alerts(Service[AlertsSettings]):
    def __init__(self, settings: AlertsSettings, host: Host) -> None:
        assert settings.state_dir
        _check_sources(settings)
        login, hook = _login(settings), _hook(settings)
        self._host, state = host, host.enter(StateFolder(settings.state_dir)).path
        self._intake = intake = Intake(state)
        self._drill_ns = intake.journal.begun_ns()
        readers = {label(each): reader_of(each) for each in settings.daemons}
        limit = intake.reports, round((settings.save_limit or LIMIT_GB) * 1e9)
        self._saver = host.enter(closing(StrainSaver(state, readers, limit)))
        self._desk = Desk(settings, hook, self._publish, self._save_strain)
        self._drop = settings.drop_dir and DropFolder(settings.drop_dir, intake.note_reject)
        self._drop_at, self._work_at = 0.0, time.monotonic()
        if settings.publish:
            host.open_publisher(settings.publish)
            self._work_at += _SOCKET_S
        self._kafka: KafkaFeed | None = None
        if login:
            group = settings.group or intake.journal.group()
            self._kafka = host.enter(closing(KafkaFeed(login, group, settings.topic)))

    @staticmethod
    def check(settings: AlertsSettings) -> None:
        assert settings.state_dir
        _check_sources(settings)
        _login(settings)
        _hook(settings)
        for _ in AlertJournal(settings.state_dir).entries():
            pass  # Reading them refuses a newer format.

    def work(self) -> bool:
        intake, now = self._intake, time.monotonic()
        if intake.has_room:
            for arrival in self._kafka.arrivals() if self._kafka else ():
                intake.take(arrival)
            if self._drop and now >= self._drop_at:
                self._drop_at = now + _DROP_S
                for arrival in self._drop.arrivals():
                    intake.take(arrival)
        intake.forget_old_drills(self._desk.busy)
        if now >= self._work_at:
            self._desk.turn(intake.cases.values())
        self._host.signals.wait([], _TURN_S)
        return True

    def each_second(self) -> None:
        self._intake.flush()
        self._send_status(end=False)

    def finish(self) -> None:
        self._desk.finish()
        self._intake.flush()
        self._send_status(end=True)

    def reload(self, settings: AlertsSettings) -> None:
        self._desk.hook = _hook(settings)
        self._desk.settings = settings
        for case in self._intake.cases.values():
            case.attempts[WEBHOOK] = Attempts()  # Its URL may have been mended.

    def readiness(self) -> tuple[bool, str]:
        heard = []
        if kafka := self._kafka:
            if not kafka.heard or kafka.heartbeat_age_s > HEARTBEAT_S:
                return False, f"no heartbeat from Kafka for {kafka.heartbeat_age_s:.0f} s"
            if kafka.missing:
                return False, f"not following {', '.join(kafka.missing)}"
            heard.append("Kafka")
        if self._drop:
            if self._drop.problem:
                return False, self._drop.problem
            heard.append("the drop folder")
        if not self._intake.journal_ok:
            return False, "the journal of alerts cannot be written, or is damaged"
        return True, f"waiting for alerts from {' and '.join(heard)}"

    def metrics(self) -> Iterator[Metric]:
        intake, desk, cases = self._intake, self._desk, [*self._intake.cases.values()]
        yield gauge("alerts_ready", "1 while every source is heard.", self.readiness()[0])
        yield counters("alerts_notices", "Notices that came.", "outcome", OUTCOMES, intake.counts)
        yield counters("alerts_steps", "Steps that were done.", "step", STEPS, desk.done)
        yield counters("alerts_step_failures", "Steps that failed.", "step", STEPS, desk.failed)
        failing = {step: sum(bool(each.attempts[step].problem) for each in cases) for step in STEPS}
        yield gauges("alerts_failing", "Alerts whose last try of a step failed.", "step", failing)
        waiting = sum(not each.is_reported for each in cases)
        yield gauge("alerts_waiting", "Alerts whose report is still to be written.", waiting)
        yield gauge("alerts_step_seconds", "The age of the oldest step.", desk.longest_step_s)
        yield gauge("alerts_unread_daemons", "Those that the last answer lacked.", desk.unread)
        yield counter("alerts_drills_skipped", "Drills lost in a flood.", intake.drills_skipped)
        drills = (each for each in cases if each.standing.drill and each.is_reported)
        self._drill_ns = max([self._drill_ns, *(each.received_ns for each in drills)])
        yield gauge(
            "alerts_drill_age_seconds",
            "Since the last drill came that has its report, or else since the first start.",
            (gps.now_ns() - self._drill_ns) / gps.NS,
        )
        yield gauge("journal_ok", "1 while the journal is written and whole.", intake.journal_ok)
        yield counter("journal_errors", "Failed uses of the journal.", intake.journal_errors)
        if kafka := self._kafka:
            age_s = kafka.heartbeat_age_s
            yield gauge("alerts_heartbeat_age_seconds", "Since GCN's last heartbeat.", age_s)
            yield counter("alerts_kafka_errors", "Complaints of the Kafka client.", kafka.errors)
        yield from self._saver.metrics()

    def routes(self) -> Routes:
        return alert_routes(self._intake.cases, self.readiness, self._saver)

    def _publish(self, bulletin: Bulletin) -> None:
        if self._host.publisher:
            self._host.publisher.send(encode_bulletin(bulletin))

    def _send_status(self, end: bool) -> None:
        if self._host.publisher:
            ready, journal_ok = self.readiness()[0], self._intake.journal_ok
            status = Status(channel="alerts", ready=ready, journal_ok=journal_ok, end=end)
            self._host.publisher.send(encode_alerts_status(status))

    def _save_strain(self, case: Case) -> None:
        alert = case.standing
        # A retraction may come long after the look-back has moved on.
        if alert.gps_ns is None or (alert.retraction and case.answered):
            return
        if alert.drill and self._saver.pending >= _MAX_DRILL_SAVES:
            log.warning("%s: its strain is not saved, to leave room for a real alert's", case.name)
        else:
            self._saver.save(alert.gps_ns, case.folder)


def _check_sources(settings: AlertsSettings) -> None:
    follows_kafka = settings.gcn_credentials or settings.broker
    if settings.gcn_credentials and settings.broker:
        raise InputError("--gcn-credentials and --broker: each names a source in Kafka; give one")
    if not (follows_kafka or settings.drop_dir):
        raise InputError("no alert could come; give --gcn-credentials, --broker or --drop-dir")
    if not follows_kafka and (settings.group or settings.topic != TOPICS):
        raise InputError("--topic and --group: apply to Kafka; give --gcn-credentials or --broker")
    if settings.quiet_drills and not settings.webhook_file:
        raise InputError("--quiet-drills: applies to a webhook; give --webhook-file")
    if len(set(settings.daemons)) < len(settings.daemons):
        raise InputError("DAEMON: one is named twice; name each once")
    if settings.drop_dir:
        check_drop_folder(settings.drop_dir)
        # All else that lies in the drop folder would be moved away as no alert.
        own = settings.state_dir, settings.gcn_credentials, settings.webhook_file, *settings.daemons
        for path in own:
            if isinstance(path, Path) and path.resolve().is_relative_to(
                settings.drop_dir.resolve()
            ):
                raise InputError(f"{path}: lies in the drop folder; give --drop-dir its own folder")
    for daemon in settings.daemons:
        if isinstance(daemon, Path):
            if not (daemon / FILE_NAME).is_file():
                log.warning(
                    "%s: has no journal yet; check that it is a daemon's state folder", daemon
                )
        elif settings.secret_key and not is_loopback(daemon[0]):
            raise InputError(
                f"{label(daemon)}: HTTP to another machine would go round the keys of CURVE; "
                "name its state folder, or a tunnel's end as http://127.0.0.1:PORT"
            )


def _login(settings: AlertsSettings) -> Credentials | tuple[str, int] | None:
    login = read_credentials(path) if (path := settings.gcn_credentials) else settings.broker
    if login:
        check_extra()
    return login


def _hook(settings: AlertsSettings) -> Hook | None:
    return read_hook(settings.webhook_file) if settings.webhook_file else None
