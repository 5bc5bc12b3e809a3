"""The live daemon: latency, processor time, memory and start-up, with its journal on disk."""

import argparse
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import psutil

from eigenburst.engine.engine import Engine
from eigenburst.engine.settings import SearchSettings
from eigenburst.io.formats.kernel_file import save_kernel
from eigenburst.values import gps
from eigenburst_kernels import Recipe, synthetic_waveforms, train_spectrogram
from eigenburst_kernels.statistics.far import CLUSTER_S
from reporting import publish, table
from support.processes import Processes, endpoint, strain_frames
from support.strain import (
    BEST,
    START_NS,
    add,
    blocks,
    kernel_for,
    noise,
    spectrum,
    times,
    with_bounces,
)

RATE = 16384
BLOCK = RATE // 16
MEASURES = (
    "triggers, refits",
    "bounce to subscriber, 99th percentile",
    "from the last block needed, journal included: median",
    "the same, 99th percentile",
    "share of one core",
    "peak memory",
)


def stream_in_real_time(
    processes: Processes, seconds: int, recipe: Recipe, both: bool = False
) -> list[str]:
    """With `both`, the spectrogram search runs too. The triggers timed are the bounce search's."""
    kernel = kernel_for(RATE, recipe)
    save_kernel(kernel, processes.folder / "kernel.h5")
    options = ["--kernel", "kernel.h5", "--state-dir", f"state-{recipe.rank}-{both}"]
    if both:
        save_kernel(train_spectrogram(None, spectrum(), RATE), processes.folder / "maps.h5")
        options += ["--kernel", "maps.h5"]
    # The step is no multiple of a block, so bounces fall at every phase of one.
    bounces = np.arange(4, seconds - 1, 2.9137)
    strain = with_bounces(seconds, bounces, RATE, snr=14)
    strain *= 2 ** (np.arange(len(strain)) / RATE / 150)  # Drifting noise forces refits.
    source, daemon, listener = processes.daemon(*options)
    process, sent, received = psutil.Process(daemon.popen.pid), [], []
    start, busy = time.perf_counter(), sum(process.cpu_times()[:2])
    for number, block in enumerate(blocks(strain, RATE, iter(lambda: BLOCK, None)), 1):
        while (left := start + number / 16 - time.perf_counter()) > 0:
            listener.drain(int(1e3 * left))
            received += [time.perf_counter()] * (len(listener.triggers) - len(received))
        sent.append(time.perf_counter())
        source.send([block])
    share = (sum(process.cpu_times()[:2]) - busy) / (time.perf_counter() - start)
    peak_mb = (
        int(Path(f"/proc/{process.pid}/status").read_text().split("VmHWM:")[1].split()[0])
        * 1024
        / 1e6
    )
    refits = daemon.metric("fits_total") - 1
    daemon.stop()
    total, own = [], []
    for trigger, at in zip(listener.triggers, received, strict=False):
        if trigger["search"] != "bounce":
            continue
        time_s = (trigger["gps_ns"] - START_NS) / gps.NS
        total.append(at - start - bounces[np.abs(bounces - time_s).argmin()])
        # Had the daemon been a whole block behind, this would be too small; the total would tell.
        own.append(at - sent[np.searchsorted(sent, at) - 1])
    needed_s = kernel.bank.delay / RATE + CLUSTER_S
    assert len(total) > 0.98 * len(bounces)
    assert max(total) < needed_s + 2 / 16, "a trigger came more than a block late"
    total_ms, own_ms = 1e3 * np.array(total), 1e3 * np.array(own)
    return [
        f"{len(total)}, {refits:.0f}",
        f"{np.quantile(total_ms, 0.99):.0f} ms",
        f"{np.median(own_ms):.1f} ms",
        f"{np.quantile(own_ms, 0.99):.1f} ms",
        f"{share:.1%}",
        f"{peak_mb:.0f} MB",
    ]


def bare_relay_ms(processes: Processes, count: int = 30) -> float:
    """The median delay through `relay.py`, which answers one block a second of the same stream."""
    source, address = processes.source(), endpoint()
    relay = [sys.executable, Path(__file__).resolve().with_name("relay.py")]
    process = processes.spawn([*relay, source.endpoint, address])
    listener, delays = processes.listener(address), []
    source.await_subscriber()
    for number, block in enumerate(blocks(noise(count, RATE), RATE, iter(lambda: BLOCK, None)), 1):
        time.sleep(1 / 16)
        sent, answered = time.perf_counter(), number % 16 == 0
        source.socket.send_multipart(strain_frames(block) + [b""] * answered)
        if answered:
            listener.drain(1000)
            delays.append(time.perf_counter() - sent)
    process.kill()
    assert len(listener.triggers) == count
    return 1e3 * float(np.median(delays))


def waits_for_strain(recipe: Recipe, count: int = 400) -> list[str]:
    """With no daemon: from each of many kinds of bounce to the end of the block that reports it."""
    kernel, random = kernel_for(RATE, recipe), np.random.default_rng(0)
    bounces, strain = 4 + 2.9137 * np.arange(count), noise(3 * count, RATE)
    for at_s, waveform in zip(bounces, synthetic_waveforms(count, seed=21), strict=True):
        add(strain, RATE, at_s, 12 * 10 ** random.random(), waveform)
    engine, waits = Engine(SearchSettings(), kernel), {}
    for block in blocks(strain, RATE, iter(lambda: BLOCK, None)):
        for time_s in times(engine.push(block).triggers):
            at_s = bounces[np.abs(bounces - time_s).argmin()]
            if abs(time_s - at_s) < CLUSTER_S:
                waits.setdefault(at_s, 1e3 * ((block.end_ns - START_NS) / gps.NS - at_s))
    figures = np.quantile([*waits.values()], [0.5, 0.99, 1])
    return [f"{len(waits)} of {count}", *(f"{each:.0f} ms" for each in figures)]


def start_up(processes: Processes) -> list[list[str]]:
    helps, readies, restarts = [], [], []
    strain = with_bounces(16, [], RATE)
    for attempt in range(5):
        start = time.perf_counter()
        processes.start("--help").popen.wait()
        helps.append(time.perf_counter() - start)
        start = time.perf_counter()
        source = processes.source()
        daemon = processes.start(
            "run", "--kernel", "kernel.h5", "--strain", source.endpoint, "--publish", "ipc://ready"
        )
        source.await_subscriber()
        readies.append(time.perf_counter() - start)
        daemon.stop()
        restarts.append(time_to_search(processes, strain, attempt))
    return [
        ["`--help`", f"{np.median(helps):.2f} s"],
        ["a trained daemon, from its start until it subscribes", f"{np.median(readies):.2f} s"],
        [
            "a restart with no kernel, from its start until it searches",
            f"{np.median(restarts[1:]):.2f} s",
        ],
    ]


def time_to_search(processes: Processes, strain: np.ndarray, attempt: int) -> float:
    """The first attempt has no saved noise state, and leaves one."""
    source, start = processes.source(), time.perf_counter()
    daemon = processes.serving(
        "run", "--strain", source.endpoint, "--publish", "ipc://restarted", "--state-dir", "restart"
    )
    source.await_subscriber()
    began = time.perf_counter()
    stream = blocks(strain, RATE, iter(lambda: BLOCK, None), START_NS + attempt * 100 * gps.NS)
    for number, block in enumerate(stream, 1):
        time.sleep(max(began + number / 16 - time.perf_counter(), 0))
        source.send([block])
        if daemon.metric("ready"):
            break
    else:
        raise SystemExit("the daemon never searched")
    elapsed = time.perf_counter() - start
    daemon.stop()
    return elapsed


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=int, default=90)
    parser.add_argument("--write", action="store_true", help="update docs/performance.md")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as name, Processes(Path(name)) as processes:
        columns = [
            stream_in_real_time(processes, arguments.seconds, recipe, both)
            for recipe, both in ((Recipe(), False), (BEST, False), (BEST, True))
        ]
        relay_ms, starts = bare_relay_ms(processes), start_up(processes)
    rows = zip(MEASURES, *columns, strict=True)
    live = table(
        ["Measure", "Rank 2", f"Rank {BEST.rank}", "The same, with the spectrogram search"], rows
    )
    relay = (
        "A bare relay, which only takes the block, commits a row to SQLite and publishes,\n"
        f"has a median of {relay_ms:.1f} ms."
    )
    text = f"{live}\n\n{relay}\n\n{table(['Start-up', 'Median'], starts)}"
    publish("performance.md", "live", text, arguments.write)
    waits = [[recipe.rank, *waits_for_strain(recipe)] for recipe in (Recipe(), BEST)]
    header = ["Rank", "Found", "Median", "99th percentile", "Longest"]
    publish("performance.md", "waits", table(header, waits), arguments.write)


if __name__ == "__main__":
    main()
