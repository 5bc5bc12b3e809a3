"""The daemon's work loop: strain in, through the engine, and triggers out."""

import logging
import math
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

from prometheus_client.core import Metric

from eigenburst.engine.bounce.search import bounce_search
from eigenburst.engine.engine import Engine
from eigenburst.engine.findings import Findings
from eigenburst.engine.search import AnyKernel
from eigenburst.engine.sharing import shared_settings
from eigenburst.engine.spectrogram.search import spectrogram_search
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
from eigenburst.values.searches import BOUNCE, SEARCHES, SPECTROGRAM
from eigenburst.values.segments import Reason

from .account_route import account_route
from .look_back import KeptStrain, warn_of_idle_settings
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
        self._workers = {name: host.enter(ThreadPoolExecutor(1, "refit")) for name in SEARCHES}
        self._in_force: dict[str, AnyKernel | None] = {}
        self._monitor = Monitor(settings.channel)
        self._reporter = Reporter(self._journal, publisher, self._monitor)
        self._engine = self._make_engine()
        self._kept = host.enter(closing(KeptStrain(settings)))
        self._processing = processing_histogram()
        self._warnings = Throttle()
        self._state = ""
        self._rates: set[int] = set()
        self._rate: int | None = None
        # The stream may have changed since the last run, so this must not stop a start.
        if problem := self._setup.rate_problem(last_rate(settings.state_dir)):
            log.warning("going by the last run, %s", problem)
        self._take_up_setup()
        topics = [(settings.channel or "").encode()]
        subscriber = host.enter(Subscriber(settings.strain, topics, self._setup.strain_keys))
        self._intake = Intake(subscriber, settings.channel)
        log.info("listening to %s; publishing on %s", settings.strain, publisher.endpoint)

    @staticmethod
    def check(settings: RunSettings) -> None:
        if problem := Setup.of(settings).rate_problem(last_rate(settings.state_dir)):
            raise InputError(problem)
        warn_of_idle_settings(settings)

    def work(self) -> bool:
        arrivals = self._monitor.arrivals
        if (block := self._intake.receive()) is None:
            arrivals.note_idle()
            self._engine.prepare()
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
        self._kept.add(block)
        for findings in self._engine.push_in_turn(block, jump_reason):
            self._deliver(findings)
        self._processing.observe(time.perf_counter() - started)
        return not (block.end and self._setup.settings.until_end)

    def each_second(self) -> None:
        self._journal.folder.note_rate(self._rate)
        self._reporter.log.sum_up()
        self._count_drops()
        self._kept.each_second()
        self._reporter.http_port = self._host.http_port
        state, words = self._monitor.state()
        if state != self._state:
            self._state = state
            self._warnings.log(
                logging.INFO if state in CALM_STATES else logging.WARNING, state, words
            )
            systemd.notify(f"STATUS={words}")
        self._reporter.send_status(state)

    def reload(self, settings: RunSettings) -> None:
        setup = Setup.of(settings)
        if problem := setup.rate_problem(self._rate):
            raise InputError(problem)
        findings = self._engine.reconfigure(setup.search, setup.kernels)
        self._setup, self._journal.upkeep.retention = setup, setup.retention
        self._journal.upkeep.rewind()
        # These hold the last triggers and time of any search that has just been dropped.
        self._reporter.deliver(findings)
        self._take_up_setup()
        self._deliver(Findings(notices=findings.notices))
        self._reporter.send_status(self._monitor.state()[0])
        log.info("false alarms: %s", units.format_rate(self._monitor.far_hz))

    def finish(self) -> None:
        self._deliver(self._engine.flush(self._monitor.arrivals.jump_reason))
        self._journal.folder.note_rate(self._rate)
        self._reporter.log.sum_up(at_once=True)
        self._journal.flush()
        self._count_drops()
        self._reporter.send_status("stopped")
        log.info("stopped after %.1f s analysed", self._monitor.counts.seconds[Reason.ANALYSED])
        rate, rates = self._setup.rate, self._rates
        if rate and rates and rate not in rates and not self._host.signals.stop:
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
        yield from self._kept.metrics()

    def routes(self) -> Routes:
        page = StatusPage(self._monitor, self._journal, self._host, self._kept)
        livetime = livetime_route(self._journal, lambda: self._monitor.channel)
        return (
            page.routes()
            | account_route(self._journal, lambda: self._monitor.channel)
            | livetime
            | self._kept.routes()
        )

    def _make_engine(self) -> Engine:
        setup, settings, folder = self._setup, self._setup.settings, self._journal.folder
        saved = [
            folder.load_noise(setup.lineage(name), name)
            for name, kernel in setup.searches.items()
            if settings.track or not kernel
        ]
        taps = {name: each.add for name, each in self._monitor.statistics.items() if settings.http}
        return Engine(
            setup.search,
            setup.kernels,
            search={
                BOUNCE: bounce_search(tap=taps.get(BOUNCE), batch_s=1),
                SPECTROGRAM: spectrogram_search(tap=taps.get(SPECTROGRAM)),
            },
            saved=filter(None, saved),
            executor=self._workers,
        )

    def _take_up_setup(self) -> None:
        self._monitor.run_searches(self._engine.searches)
        self._observe()
        self._note_thresholds()
        log.info("running the %s search", " search and the ".join(self._engine.searches))

    def _observe(self) -> None:
        self._monitor.fault = self._engine.input_fault
        for name, search in self._monitor.searches.items():
            search.condition = self._engine.condition(name)
            search.complete_ns = self._engine.complete_ns_of(name)
            search.tracking = self._setup.search.track

    def _deliver(self, findings: Findings) -> None:
        self._observe()
        if self._engine.kernel_changes != self._monitor.counts.kernel_changes:
            self._on_new_kernel()
        self._reporter.deliver(findings)
        for notice in findings.notices:
            self._warnings.warn("engine", notice)
        if findings.triggers:
            # `coincide` waits for the livetime that goes with a trigger.
            self._reporter.send_status(self._monitor.state()[0])

    def _on_new_kernel(self) -> None:
        self._monitor.counts.kernel_changes = self._engine.kernel_changes
        self._note_thresholds()
        folder, head_ns = self._journal.folder, self._monitor.arrivals.head_ns
        for name, given in self._setup.searches.items():
            kernel = self._engine.condition(name).kernel
            is_new = kernel is not given and kernel is not self._in_force.get(name)
            if kernel and is_new and folder.lasting:
                lineage = self._setup.lineage(name)
                self._workers[name].submit(folder.save_noise, kernel, head_ns, lineage)
            self._in_force[name] = kernel

    def _note_thresholds(self) -> None:
        shares, _ = shared_settings(self._setup.search, self._setup.searches)
        for name, search in self._monitor.searches.items():
            kernel, threshold = search.condition.kernel, search.condition.threshold
            if shares[name].pfa is None:
                search.set_far(shares[name].far_hz)
            elif kernel:
                search.set_far(math.exp(kernel.false_alarms.log_rate(threshold)))

    def _count_drops(self) -> None:
        counts = self._monitor.counts
        for reason, count in (self._engine.dropped - counts.dropped).items():
            self._warnings.warn(
                reason, f"dropped {count} block(s) as {reason}: out of order in time"
            )
        counts.dropped = self._intake.dropped + self._engine.dropped
        counts.reconnections = self._intake.subscriber.reconnections
