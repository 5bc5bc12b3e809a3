"""The demo: a real daemon in its own process, fed by a simulated detector on loopback."""

import os
import socket
import subprocess
import sys
import tempfile
import time
from collections import deque
from contextlib import ExitStack
from pathlib import Path

from eigenburst.analyses.simulation import (
    Injection,
    Template,
    inject,
    noise_blocks,
    regular_injections,
)
from eigenburst.analyses.training import Noise, train_kernel
from eigenburst.engine.settings import SELF_TRAINING
from eigenburst.io.formats.kernel_file import save_kernel
from eigenburst.io.formats.messages.strain import encode_strain
from eigenburst.io.logs import log
from eigenburst.io.transport.addresses import LOOPBACK
from eigenburst.io.transport.following import Follower
from eigenburst.io.transport.publisher import LosslessPublisher
from eigenburst.io.transport.subscriber import Subscriber
from eigenburst.values import gps, units
from eigenburst.values.errors import RunError
from eigenburst.values.reports import Trigger
from eigenburst_kernels import noise_model, synthetic_waveforms

from .skeleton.settings import PREFIX
from .skeleton.signals import Signals

_CHANNEL = "H1:SIMULATED"
_RATE = 16384
_SECONDS = 15
_FIRST_S = 4.03
_EVERY_S = 3.01
_SNR = 15
_MATCH_NS = 50_000_000


def run_demo(keep: bool, http: tuple[str, int] | None) -> None:
    noise = Noise(noise_model("aligo"), _RATE, "the aligo model")
    with ExitStack() as stack:
        signals = stack.enter_context(Signals())
        kernel = (
            Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="eigenburst-")))
            / "kernel.h5"
        )
        log.info("training on the built-in synthetic catalogue, for Advanced LIGO's design noise")
        save_kernel(train_kernel(None, "built-in", noise, SELF_TRAINING), kernel)
        detector = stack.enter_context(
            LosslessPublisher(
                f"tcp://{LOOPBACK}:0", None, _CHANNEL.encode(), lambda: signals.stop or died()
            )
        )
        triggers, (host, port) = f"tcp://{LOOPBACK}:{_free_port()}", http or (LOOPBACK, 0)
        daemon = _start_daemon(
            "--kernel",
            kernel,
            "--strain",
            detector.endpoint,
            "--publish",
            triggers,
            "--http",
            f"{host}:{port}",
        )
        stack.callback(daemon.wait, 10)
        stack.callback(daemon.terminate)

        def died() -> bool:
            return daemon.poll() is not None

        follower = Follower(stack.enter_context(Subscriber(triggers, [b"trigger."])))
        templates = [
            Template.of(waveform, _RATE, noise.spectrum)
            for waveform in synthetic_waveforms(24, seed=1)[8:]
        ]
        detector.wait_for_subscribers(1)
        start_ns, table = gps.now_ns() // gps.NS * gps.NS + gps.NS, _Table()
        blocks = noise_blocks(
            noise.spectrum,
            channel=_CHANNEL,
            rate=_RATE,
            start_ns=start_ns,
            seconds=None if keep else _SECONDS,
            block_s=1 / 16,
            seed=None if keep else 1,
        )
        plan = regular_injections(
            templates,
            start_ns + round(_FIRST_S * gps.NS),
            3 * _EVERY_S if keep else _EVERY_S,
            _SNR,
            seed=1,
        )
        zero_ns = time.monotonic_ns() - gps.now_ns()
        for block in inject(blocks, plan, table.waiting.append):
            while (
                not signals.stop and (left_ns := block.end_ns + zero_ns - time.monotonic_ns()) > 0
            ):
                signals.wait([follower.subscriber.socket], left_ns / gps.NS)
                for report in follower.reports():
                    if isinstance(report, Trigger):
                        table.add(report, time.monotonic_ns() - zero_ns)
            if signals.stop:
                return
            if died():
                raise RunError("the demo's daemon ended early; see its lines above")
            detector.send(encode_strain(block))
            table.give_up(keep_last=1)
    table.give_up(keep_last=0)
    print(f"Found {table.found} of {table.found + table.missed} injections.")
    if table.missed:
        raise RunError("the demo missed an injection")


class _Table:
    """Prints each injection beside the trigger that it gave."""

    def __init__(self) -> None:
        self.waiting: deque[Injection] = deque()
        self.found = self.missed = 0
        print(
            f"{'injected (GPS)':<17}{'SNR':>4}   "
            f"{'trigger (GPS)':<17}{'SNR':>5}{'error':>10}{'latency':>10}   false alarms this loud",
            flush=True,
        )

    def add(self, trigger: Trigger, now_ns: int) -> None:
        found = f"{gps.format_ns(trigger.gps_ns):<17}{trigger.snr:5.1f}"
        rate = units.format_rate(trigger.far_hz)
        if self.waiting and abs(trigger.gps_ns - self.waiting[0].gps_ns) < _MATCH_NS:
            injection = self.waiting.popleft()
            self.found += 1
            error_ms, latency_ms = (
                (time_ns - injection.gps_ns) / 1e6 for time_ns in (trigger.gps_ns, now_ns)
            )
            print(
                f"{self._label(injection)}{found}{error_ms:+7.1f} ms{latency_ms:7.0f} ms   {rate}",
                flush=True,
            )
        else:
            print(f"{'(none)':<24}{found}{'':20}   {rate}", flush=True)

    def give_up(self, keep_last: int) -> None:
        # On a busy machine triggers come late, so one is missed only once the next is due.
        while len(self.waiting) > keep_last:
            self.missed += 1
            print(f"{self._label(self.waiting.popleft())}(missed)", flush=True)

    @staticmethod
    def _label(injection: Injection) -> str:
        return f"{gps.format_ns(injection.gps_ns):<17}{injection.snr:4.0f}   "


def _start_daemon(*arguments: object) -> subprocess.Popen[bytes]:
    environment = {name: value for name, value in os.environ.items() if not name.startswith(PREFIX)}
    command = [sys.executable, "-P", "-m", "eigenburst", "run", *map(str, arguments)]
    return subprocess.Popen(command, env=environment, stdin=subprocess.DEVNULL)


def _free_port() -> int:
    with socket.create_server((LOOPBACK, 0)) as probe:
        return probe.getsockname()[1]
