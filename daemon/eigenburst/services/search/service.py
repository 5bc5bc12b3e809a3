"""The daemon's work loop: strain in, through the engine, and triggers out."""

import logging
import math
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor

from prometheus_client.core import Metric

from eigenburst.engine.bounce.search import bounce_search
from eigenburst.engine.engine import Engine
from eigenburst.engine.findings import Findings
from eigenburst.io.logs import Throttle
from eigenburst.io.store.folder import last_rate
from eigenburst.io.transport.intake import Intake
from eigenburst.io.transport.subscriber import Subscriber
from eigenburst.services.skeleton import systemd
from eigenburst.services.skeleton.host import Host
from eigenburst.services.skeleton.http import Routes
from eigenburst.services.skeleton.metrics import gauge
from eigenburst.services.skeleton.routes import livetime_route
from eigenburst.services.skeleton.service import Service
from eigenburst.values import units
from eigenburst.values.errors import InputError
from eigenburst.values.far import log10_far_limit
from eigenburst.values.segments import Reason

from .metrics import processing_histogram, search_metrics
from .monitor import CALM_STATES, Monitor
from .page import StatusPage
from .reporter import Reporter
from .settings import RunSettings
from .setup import Setup

_IDLE_S = 0.1

log = logging.getLogger(__name__)


class SearchDaemon(Service[RunSettings]):
    def __init__(self, settings: RunSettings, host: Host) -> None:
        self._host, self._setup = host, Setup.of(settings)
        self._journal = host.open_journal(settings.state_dir)
        self._journal.upkeep.retention = self._setup.retention
        publisher = host.open_publisher(settings.publish)
        self._worker = host.enter(ThreadPoolExecutor(1, "refit"))
        self._monitor = Monitor(settings.channel)
        self._reporter = Reporter(self._journal, publisher, self._monitor)
        self._engine = self._make_engine()
        self._processing = processing_histogram()
        self._warnings = Throttle()
        self._state = ""
        self._rates: set[int] = set()
        self._rate: int | None = None
        # The stream may have changed since the last run, so this must not stop a start.
        if problem := self._setup.rate_problem(last_rate(settings.state_dir)):
            log.warning("going by the last run, %s", problem)
        self._note_threshold()
        topics = [(settings.channel or "").encode()]
        subscriber = host.enter(Subscriber(settings.strain, topics, self._setup.strain_keys))
        self._intake = Intake(subscriber, settings.channel)
        log.info("listening to %s; publishing on %s", settings.strain, publisher.endpoint)

    @staticmethod
    def check(settings: RunSettings) -> None:
        if problem := Setup.of(settings).rate_problem(last_rate(settings.state_dir)):
            raise InputError(problem)

    def work(self) -> bool:
        arrivals = self._monitor.arrivals
        if (block := self._intake.receive()) is None:
            arrivals.note_idle()
            self._host.signals.wait([self._intake.subscriber.socket], _IDLE_S)
            return True
        started = time.perf_counter()
        # The engine takes up a jump only once the next block has vouched for it.
        jump_reason = arrivals.jump_reason
        if len(block.samples):
            self._monitor.heard(block)
            self._intake.allow_pause(arrivals.patience_s)
            self._rate = block.rate
            if len(self._rates) < 8:
                self._rates.add(block.rate)
        self._deliver(self._engine.push(block, jump_reason))
        self._processing.observe(time.perf_counter() - started)
        return not (block.end and self._setup.settings.until_end)

    def each_second(self) -> None:
        self._journal.folder.note_rate(self._rate)
        self._reporter.log.sum_up()
        self._count_drops()
        self._reporter.http_port = self._host.http_port
        state, words = self._monitor.state()
        if state != self._state:
            self._state = state
            self._warnings.log(
                logging.INFO if state in CALM_STATES else logging.WARNING, state, words
            )
            systemd.notify(f"STATUS={words}")
        self._reporter.send_status(state, self._engine.complete_ns)

    def reload(self, settings: RunSettings) -> None:
        setup = Setup.of(settings)
        if problem := setup.rate_problem(self._rate):
            raise InputError(problem)
        findings = self._engine.reconfigure(setup.search, setup.kernel)
        self._setup, self._journal.upkeep.retention = setup, setup.retention
        self._journal.upkeep.rewind()
        self._note_threshold()
        self._deliver(findings)
        log.info("false alarms: %s", units.format_rate(self._monitor.far_hz))

    def finish(self) -> None:
        self._deliver(self._engine.flush(self._monitor.arrivals.jump_reason))
        self._journal.folder.note_rate(self._rate)
        self._reporter.log.sum_up(at_once=True)
        self._journal.flush()
        self._count_drops()
        self._reporter.send_status("stopped", self._engine.complete_ns)
        log.info("stopped after %.1f s analysed", self._monitor.counts.seconds[Reason.ANALYSED])
        kernel, rates = self._setup.kernel, self._rates
        if kernel and rates and kernel.bank.rate not in rates and not self._host.signals.stop:
            raise InputError(self._setup.rate_problem(min(rates)))

    def readiness(self) -> tuple[bool, str]:
        state, words = self._monitor.state()
        return state == "searching", words

    def metrics(self) -> Iterator[Metric]:
        yield from search_metrics(self._monitor)
        yield gauge(
            "data_patience_seconds",
            "How long the stream may pause before it counts as silent.",
            self._monitor.arrivals.patience_s,
        )
        yield from self._processing.collect()

    def routes(self) -> Routes:
        page = StatusPage(self._monitor, self._journal, self._host)
        return page.routes() | livetime_route(self._journal, lambda: self._monitor.channel)

    def _make_engine(self) -> Engine:
        setup, settings = self._setup, self._setup.settings
        adapts = settings.track or not setup.kernel
        saved = self._journal.folder.load_noise(setup.lineage) if adapts else None
        return Engine(
            setup.search,
            setup.kernel,
            search=bounce_search(
                tap=self._monitor.statistic.add if settings.http else None, batch_s=1
            ),
            saved=[saved] if saved else [],
            executor=self._worker,
        )

    def _deliver(self, findings: Findings) -> None:
        engine, monitor = self._engine, self._monitor
        if engine.kernel_changes != monitor.counts.kernel_changes:
            self._on_new_kernel()
        self._reporter.deliver(findings)
        for notice in findings.notices:
            self._warnings.warn("engine", notice)
        monitor.update(engine.condition(), engine.input_fault, self._setup.search.track)
        if findings.triggers:
            # `coincide` waits for the livetime that goes with a trigger.
            self._reporter.send_status(monitor.state()[0], self._engine.complete_ns)

    def _on_new_kernel(self) -> None:
        self._monitor.counts.kernel_changes = self._engine.kernel_changes
        self._note_threshold()
        kernel, folder = self._engine.condition().kernel, self._journal.folder
        if kernel and kernel is not self._setup.kernel and folder.lasting:
            head_ns = self._monitor.arrivals.head_ns
            self._worker.submit(folder.save_noise, kernel, head_ns, self._setup.lineage)

    def _note_threshold(self) -> None:
        condition, search = self._engine.condition(), self._setup.search
        if search.pfa is None:
            self._monitor.far_hz = search.far_hz
        elif condition.kernel:
            log_rate = condition.kernel.false_alarms.log_rate(condition.threshold)
            self._monitor.far_hz = math.exp(log_rate)
        self._reporter.log10_far_limit = log10_far_limit(self._monitor.far_hz or 1)

    def _count_drops(self) -> None:
        counts = self._monitor.counts
        for reason, count in (self._engine.dropped - counts.dropped).items():
            self._warnings.warn(
                reason, f"dropped {count} block(s) as {reason}: out of order in time"
            )
        counts.dropped = self._intake.dropped + self._engine.dropped
        counts.reconnections = self._intake.subscriber.reconnections
