"""Start the demo's services, play the script to them, and follow what they publish."""

import tempfile
import time
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path

from eigenburst.analyses.training import train_kernel
from eigenburst.engine.settings import SELF_TRAINING
from eigenburst.io.formats.kernel_file import save_kernel
from eigenburst.io.formats.messages.strain import encode_strain
from eigenburst.io.logs import log
from eigenburst.io.transport.addresses import LOOPBACK
from eigenburst.io.transport.following import REPORT_QUEUE, Follower
from eigenburst.io.transport.publisher import LosslessPublisher
from eigenburst.io.transport.subscriber import Subscriber
from eigenburst.services.skeleton.signals import Signals
from eigenburst.services.streaming import end_after
from eigenburst.values import gps
from eigenburst.values.bulletins import Bulletin
from eigenburst.values.errors import RunError
from eigenburst.values.reports import SearchStatus, Status
from eigenburst_kernels import synthetic_explosions, train_spectrogram

from .children import Children, free_ports
from .commentary import Commentary
from .drills import Drills
from .script import NAME, NOISE, QUIET_S, SITES, Cue, Script

_PATIENCE_S = 120
_HELD_BACK_NS = 2 * gps.NS
"""A daemon that has caught up has searched to within this of the strain that it was sent."""


def run_demo(keep: bool, http: tuple[str, int] | None) -> None:
    with ExitStack() as stack:
        signals = stack.enter_context(Signals())
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="eigenburst-")))
        log.info("training on the built-in synthetic catalogues, for Advanced LIGO's design noise")
        save_kernel(train_kernel(None, "built-in", NOISE, SELF_TRAINING), folder / "bounce.h5")
        # A small bank is quick to train.
        maps = train_spectrogram(synthetic_explosions(8), NOISE.spectrum, NOISE.rate, maps=4)
        save_kernel(maps, folder / "spectrogram.h5")
        children = Children(folder)
        sources = [
            stack.enter_context(
                LosslessPublisher(
                    f"tcp://{LOOPBACK}:0",
                    None,
                    f"{site}:{NAME}".encode(),
                    lambda: signals.stop or children.any_failed(),
                )
            )
            for site in SITES
        ]
        stack.enter_context(children)
        drills = Drills(folder)
        endpoints, pages = _start_services(children, folder, sources, http, keep)
        if keep:
            endpoints.append(drills.start(children, [folder / site for site in SITES]))
            pages["alerts"] = drills.address
        followers = [
            Follower(stack.enter_context(Subscriber(endpoint, [b""], None, REPORT_QUEUE)))
            for endpoint in endpoints
        ]
        script, audience = Script(endless=keep), _Audience(signals, children, followers, drills)
        audience.wait_until(lambda: len(audience.statuses) == len(followers), "start")
        if signals.stop:
            return
        for name, (host, port) in pages.items():
            log.info("%s is serving http://%s:%d/", name, host, port)
        _play(script, sources, audience, signals)
    if not signals.stop:
        audience.commentary.conclude()


def _start_services(
    children: Children,
    folder: Path,
    sources: list[LosslessPublisher],
    http: tuple[str, int] | None,
    keep: bool,
) -> tuple[list[str], dict[str, tuple[str, int]]]:
    """Where each publishes, with `coincide` last; and where each serves HTTP, by name."""
    names = [*(f"{site} daemon" for site in SITES), "coincide"]
    ports = free_ports(2 * len(names))
    endpoints = [f"tcp://{LOOPBACK}:{ports.pop()}" for _ in names]
    pages = {name: (LOOPBACK, ports.pop()) for name in names}
    if http:
        pages[names[0]] = http[0], http[1] or pages[names[0]][1]
    # With the filters held fixed, the triggers do not depend on when the demo is run.
    kernels = "--kernel", folder / "bounce.h5", "--kernel", folder / "spectrogram.h5"
    search = *kernels, "--no-track", "--far", 1
    # A drill reads the daemons' journals and their latest strain.
    kept = [("--state-dir", folder / site, "--look-back", "10 minutes") * keep for site in SITES]
    commands: list[tuple[object, ...]] = [
        *(
            ("run", "--strain", source.endpoint, *search, *more)
            for source, more in zip(sources, kept, strict=True)
        ),
        ("coincide", *endpoints[:-1]),
    ]
    for (name, (host, port)), command, endpoint in zip(
        pages.items(), commands, endpoints, strict=True
    ):
        children.start(
            name, *command, "--publish", endpoint, "--http", f"{host}:{port}", "--until-end"
        )
    return endpoints, pages


def _play(
    script: Script, sources: list[LosslessPublisher], audience: "_Audience", signals: Signals
) -> None:
    log.info("sending %d s of noise at once, for the time slides; then real time", QUIET_S)
    live_ns = gps.now_ns() // gps.NS * gps.NS
    for row in script.rows(live_ns, audience.announce):
        if row[0].gps_ns == live_ns:
            audience.wait_until(lambda: audience.has_reached(live_ns - _HELD_BACK_NS), "catch up")
            audience.zero_ns = time.monotonic_ns() - live_ns
        audience.listen(0)
        while row[0].gps_ns >= live_ns and (left_ns := row[0].end_ns - audience.now_ns()) > 0:
            audience.listen(left_ns / gps.NS)
        if signals.stop:
            return
        for source, block in zip(sources, row, strict=True):
            source.send(encode_strain(block))
    # The verdict waits for the services to finish, so a busy machine cannot change it.
    audience.children.may_end = True
    for source, block in zip(sources, row, strict=True):
        source.send(encode_strain(end_after(block)))
    audience.wait_until(lambda: all(each.end for each in audience.statuses.values()), "finish")


class _Audience:
    """Hears the services. `statuses` has the latest of each that has spoken."""

    def __init__(
        self, signals: Signals, children: Children, followers: list[Follower], drills: Drills
    ) -> None:
        self._signals, self.children, self._followers = signals, children, followers
        self.statuses: dict[Follower, Status] = {}
        self.commentary, self.drills = Commentary(), drills
        self.zero_ns = 0

    def announce(self, cue: Cue) -> None:
        self.commentary.announce(cue)
        self.drills.offer(cue)

    def now_ns(self) -> int:
        """The time of the strain, once that is sent in real time."""
        return time.monotonic_ns() - self.zero_ns

    def has_reached(self, gps_ns: int) -> bool:
        searches = [each for each in self.statuses.values() if isinstance(each, SearchStatus)]
        daemons = [each for each in searches if each.channel.endswith(NAME)]
        return all((each.complete_ns or 0) >= gps_ns for each in daemons)

    def listen(self, seconds: float) -> None:
        self._signals.wait([each.subscriber.socket for each in self._followers], seconds)
        for follower in self._followers:
            for report in follower.reports():
                if isinstance(report, Status):
                    self.statuses[follower] = report
                elif isinstance(report, Bulletin):
                    self.drills.show(report)
                else:
                    self.commentary.add(report, self.now_ns())
        if not self._signals.stop:
            self.children.check()

    def wait_until(self, done: Callable[[], bool], what: str) -> None:
        deadline = time.monotonic() + _PATIENCE_S
        while not (done() or self._signals.stop):
            if time.monotonic() > deadline:
                raise RunError(f"the demo's services did not {what} within {_PATIENCE_S} s")
            self.listen(0.1)
