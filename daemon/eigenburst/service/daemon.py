"""The daemon's work loop: strain in, through the engine, and triggers out."""

import logging
import math
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing
from dataclasses import replace

from eigenburst import units
from eigenburst.engine.engine import Engine, rate_mismatch
from eigenburst.engine.values import Block, Reason, Trigger
from eigenburst.errors import InputError
from eigenburst.logs import Throttle
from eigenburst.monitor.daemon_metrics import DaemonMetrics
from eigenburst.monitor.page import StatusPage
from eigenburst.monitor.routes import service_routes, trigger_route
from eigenburst.monitor.server import serve
from eigenburst.monitor.watch import CALM_STATES, Watch, finite
from eigenburst.rarity import threshold_rarity
from eigenburst.signals import Signals
from eigenburst.store.folder import StateFolder
from eigenburst.store.keeper import Keeper
from eigenburst.transport.intake import Intake
from eigenburst.transport.messages import VERSION, encode_report
from eigenburst.transport.publisher import Publisher
from eigenburst.transport.subscriber import Subscriber

from . import systemd
from .memory import return_large_blocks, trim_heap
from .reporter import Reporter
from .settings import FIXED_SETTINGS, Settings
from .setup import Setup

_IDLE_S = 0.1

log = logging.getLogger(__name__)


def run_daemon(load: Callable[[], Settings]) -> None:
    """`load` reads the settings: once now, and again on each SIGHUP."""
    return_large_blocks()
    with ExitStack() as resources:
        signals = resources.enter_context(Signals(reloads=True))
        Daemon(Setup.of(load()), resources).run(signals, load)


class Daemon:
    def __init__(self, setup: Setup, resources: ExitStack) -> None:
        settings, enter = setup.settings, resources.enter_context
        self._setup = setup
        self._folder = enter(StateFolder(settings.state_dir))
        self._keeper = enter(closing(Keeper(self._folder)))
        self._publisher = enter(Publisher(settings.publish, setup.publish_keys))
        self._worker = enter(ThreadPoolExecutor(1, "refit"))
        self._reporter = Reporter(self._keeper, self._publisher)
        self._pulse = systemd.Pulse()
        self._warnings = Throttle()
        self._watch = Watch(self._keeper, settings.channel)
        self._metrics = DaemonMetrics(self._watch)
        saved = (
            self._folder.load_noise(setup.lineage) if settings.track or not setup.kernel else None
        )
        tap = self._watch.show if settings.http else None
        self._engine = Engine(
            setup.search, setup.kernel, saved=saved, executor=self._worker, tap=tap
        )
        self._state = ""
        self._rates: set[int] = set()
        self._note_threshold()
        if settings.http:
            routes = service_routes(
                self._metrics.registry, self._pulse.health, self._watch.readiness
            )
            enter(
                serve(
                    settings.http,
                    routes | trigger_route(self._keeper) | StatusPage(self._watch).routes(),
                )
            )
        topic = (settings.channel or "").encode()
        self._intake = Intake(
            enter(Subscriber(settings.strain, [topic], setup.strain_keys)), settings.channel
        )

    def run(self, signals: Signals, load: Callable[[], Settings]) -> None:
        log.info(
            "listening to %s; publishing on %s",
            self._setup.settings.strain,
            self._publisher.endpoint,
        )
        systemd.notify("READY=1")
        while not signals.stop:
            if signals.take_reload():
                self._reload(load)
            if self._pulse.beat():
                self._each_second()
            if (block := self._intake.receive()) is None:
                signals.wait([self._intake.subscriber.socket], _IDLE_S)
                continue
            self._process(block)
            if block.end and self._setup.settings.until_end:
                break
        systemd.notify("STOPPING=1")
        self._deliver(self._engine.flush())
        self._each_second(end=True)
        log.info("stopped after %.1f s analysed", self._watch.seconds[Reason.ANALYSED])
        if not signals.stop:
            self._fail_if_never_at_kernel_rate()

    def _process(self, block: Block) -> None:
        started = time.perf_counter()
        self._engine.gap_reason = (
            Reason.OVERLOAD if self._watch.recently_behind() else Reason.MISSING
        )
        if len(block.samples):
            self._watch.heard(block)
            if len(self._rates) < 8:
                self._rates.add(block.rate)
        self._deliver(self._engine.push(block))
        self._metrics.processing.observe(time.perf_counter() - started)

    def _deliver(self, triggers: list[Trigger]) -> None:
        engine, watch, spans = self._engine, self._watch, self._engine.take_spans()
        if engine.fits != watch.fits:
            self._on_new_fit()
        for trigger in triggers:
            if message := self._reporter.report(trigger, spans):
                watch.published(message)
        for span in spans:
            self._reporter.account(watch.channel, span)
            watch.accounted(span)
        for notice in engine.take_notices():
            self._warnings.warn("engine", notice)
        watch.update(engine.condition(), engine.input_fault, self._setup.search.track)
        if triggers:
            # `coincide` waits for the live time that goes with a trigger.
            self._send_status(watch.state()[0])

    def _on_new_fit(self) -> None:
        self._watch.fits = self._engine.fits
        self._worker.submit(trim_heap)
        self._note_threshold()
        kernel = self._engine.condition().kernel
        if kernel and kernel is not self._setup.kernel and self._folder.lasting:
            self._worker.submit(
                self._folder.save_noise, kernel, self._watch.head_ns, self._setup.lineage
            )

    def _note_threshold(self) -> None:
        condition, search = self._engine.condition(), self._setup.search
        if search.pfa is None:
            self._watch.far_hz = search.far_hz
        elif condition.kernel:
            self._watch.far_hz = math.exp(
                condition.kernel.false_alarms.log_rate(condition.threshold)
            )
        self._reporter.least_rarity = threshold_rarity(math.log(self._watch.far_hz or 1))

    def _each_second(self, end: bool = False) -> None:
        watch, intake = self._watch, self._intake
        self._keeper.flush()
        for reason, count in self._engine.dropped.items():
            if count > watch.dropped[reason]:
                self._warnings.warn(
                    reason,
                    f"dropped {count - watch.dropped[reason]} block(s) as {reason}: "
                    "out of order in time",
                )
        watch.dropped = intake.dropped + self._engine.dropped
        watch.reconnections = intake.subscriber.reconnections
        state, words = ("stopped", "Stopped.") if end else watch.state()
        if state != self._state and not end:
            self._state = state
            self._warnings.log(
                logging.INFO if state in CALM_STATES else logging.WARNING, state, words
            )
            systemd.notify(f"STATUS={words}")
        self._send_status(state)

    def _send_status(self, state: str) -> None:
        watch = self._watch
        status = {
            "v": VERSION,
            "channel": watch.channel,
            "state": state,
            "ready": state == "searching",
            "seq": self._keeper.seq,
            "journal": self._keeper.journal_id,
            "journal_ok": self._keeper.healthy,
            "gps_ns": watch.head_ns or None,
            "complete_ns": self._reporter.complete_ns,
            "live": list(self._reporter.live),
            "far_hz": watch.far_hz or None,
            "threshold": finite(watch.condition.threshold),
            "variance": finite(watch.condition.variance),
            "end": state == "stopped",
        }
        self._publisher.send(encode_report("status", status))

    def _reload(self, load: Callable[[], Settings]) -> None:
        systemd.reloading()
        old = self._setup
        try:
            new = load()
            fixed = {name: getattr(old.settings, name) for name in FIXED_SETTINGS}
            if bool(new.allowed_keys) != bool(old.settings.allowed_keys):
                fixed["allowed_keys"] = old.settings.allowed_keys
            setup = Setup.of(replace(new, **fixed))
            self._engine.reconfigure(setup.search, setup.kernel)
        except ValueError as error:
            self._watch.reload_ok = False
            log.error("the reload failed, so the old settings stay in force: %s", error)
        else:
            self._setup, self._watch.reload_ok = setup, True
            self._note_threshold()
            if setup.publish_keys:
                self._publisher.allow(setup.publish_keys.allowed)
            if ignored := [name for name, value in fixed.items() if getattr(new, name) != value]:
                log.warning("a change of %s needs a restart", ", ".join(ignored))
            log.info(
                "reloaded the settings; false alarms: %s", units.format_rate(self._watch.far_hz)
            )
        systemd.notify("READY=1")

    def _fail_if_never_at_kernel_rate(self) -> None:
        kernel = self._setup.kernel
        if kernel and self._rates and kernel.bank.rate not in self._rates:
            raise InputError(
                f"{self._setup.settings.kernel}: "
                f"{rate_mismatch(kernel.bank.rate, min(self._rates))}"
            )
