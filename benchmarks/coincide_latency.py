"""The time from the last member's trigger to the event, through a live `coincide` and TCP.

The triggers are the search's own, from noise at 1 Hz and from bounces. They are sent again at new
times until the memory of `coincide` is full.
"""

import argparse
import tempfile
import time
from pathlib import Path

import numpy as np
import psutil

from eigenburst.network.memory import REMEMBERED
from reporting import hardware, publish, table
from support.daemons import T0, PlayedDaemon, S
from support.processes import Processes, endpoint, wait_for
from support.strain import found, kernel_for, messages, noise, with_bounces

SITES = "H1", "L1", "V1"
_BATCH = 1000


def fill(network, daemons, samples, random):
    for start_s in range(0, REMEMBERED, _BATCH):
        for daemon in daemons:
            daemon.status(start_s)
            for at_s in np.sort(random.uniform(start_s, start_s + _BATCH, _BATCH)):
                daemon.trigger(at_s, **samples[random.integers(len(samples))])
            daemon.status(start_s + _BATCH)
        sent = sum(daemon.seq for daemon in daemons)
        wait_for(lambda sent=sent: network.metric("coincide_triggers_total") == sent)


def one_event(listener, daemons, bounces, at_s):
    """Milliseconds from the last trigger to the event that has all the detectors."""
    for daemon in daemons:
        daemon.status(at_s - 0.1)
    for daemon, bounce in zip(daemons, bounces, strict=False):
        time.sleep(0.05)
        listener.drain().triggers.clear()
        sent = time.perf_counter()
        daemon.trigger(at_s, **bounce)
    while not any(
        event["gps_ns"] == T0 + at_s * S and len(event["detectors"]) == len(daemons)
        for event in listener.drain(1000).triggers
    ):
        if time.perf_counter() - sent > 60:
            raise SystemExit("no event came")
    return 1e3 * (time.perf_counter() - sent)


def measure(count, samples, bounces, events):
    with tempfile.TemporaryDirectory() as folder, Processes(Path(folder)) as processes:
        daemons = [PlayedDaemon(processes.context, site) for site in SITES[:count]]
        address, random = endpoint(), np.random.default_rng(0)
        inputs = [daemon.endpoint for daemon in daemons]
        network = processes.serving("coincide", *inputs, "--publish", address, "--state-dir", "s")
        process = psutil.Process(network.popen.pid)
        for daemon in daemons:
            daemon.await_subscriber()
        fill(network, daemons, samples, random)
        wait_for(lambda: network.metric("coincide_background_seconds") > 0.6 * REMEMBERED, 600)
        wait_for(lambda: process.cpu_percent(0.5) < 20, 600)
        listener = processes.listener(address)
        listener.await_status()
        end_s = REMEMBERED
        for state in "idle", "being made":
            if state == "being made":
                # So much more livetime starts new slides at once. With twice as much, an event
                # would be held for them, as it is after a restart.
                end_s = round(1.8 * network.metric("coincide_background_seconds"))
                for daemon in daemons:
                    daemon.status(end_s)
                listener.await_status()
            delays = []
            for _ in range(events):
                end_s += 1
                delays.append(one_event(listener, daemons, random.permutation(bounces), end_s))
            wait_for(lambda: process.cpu_percent(0.5) < 20, 600)
            status = Path(f"/proc/{process.pid}/status").read_text()
            peak_mb = int(status.partition("VmHWM:")[2].split()[0]) // 1024
            figures = (f"{value:.0f}" for value in (np.median(delays), max(delays)))
            yield count, state, len(delays), *figures, peak_mb


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--write", action="store_true", help="update docs/network.md")
    parser.add_argument("--events", type=int, default=30, help="events for each row")
    options = parser.parse_args()
    kernel = kernel_for(4096)
    samples = messages(found(noise(200), kernel, far_hz=1, track=False).triggers)
    bounces = messages(found(with_bounces(30, [10, 15, 20, 25]), kernel, track=False).triggers)
    rows = [row for count in (2, 3) for row in measure(count, samples, bounces, options.events)]
    header = "Detectors", "Time slides", "Events", "Median (ms)", "Longest (ms)", "Peak memory (MB)"
    text = f"{table(header, rows)}\n\nMeasured on: {hardware()}."
    publish("network.md", "live-latency", text, options.write)


if __name__ == "__main__":
    main()
