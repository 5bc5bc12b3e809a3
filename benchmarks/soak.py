"""The daemon under abuse: killed at random, sent junk, and run for a day of data.

It fails if anything is lost. `--short` is the form that CI runs.
"""

import argparse
import tempfile
import time
from contextlib import suppress
from itertools import pairwise
from pathlib import Path

import numpy as np
import psutil
import zmq

from eigenburst.io.formats.kernel_file import save_kernel
from eigenburst.io.store.journal import read_trigger_sets
from eigenburst.values import gps
from eigenburst.values.block import Block
from reporting import publish, table
from support.glitches import GLITCH_KINDS, glitch
from support.histories import breaches, draw_history, search_history
from support.malformed import malformed
from support.processes import Processes, endpoint, strain_frames, wait_for
from support.strain import (
    BEST,
    CHANNEL,
    START_NS,
    add,
    assert_same_triggers,
    blocks,
    found,
    kernel_for,
    messages,
    noise,
    times,
    with_bounces,
)


def kills(processes: Processes, count: int) -> str:
    """After each kill the source goes back some seconds, so data are replayed too."""
    random, address, strain = np.random.default_rng(0), endpoint(), noise(256).reshape(256, -1)
    listener, second = processes.listener(address), 0
    for _ in range(count):
        source = processes.source()
        daemon = processes.start(
            "run",
            "--kernel",
            "slow.h5",
            "--far",
            2,
            "--state-dir",
            "killed",
            "--strain",
            source.endpoint,
            "--publish",
            address,
        )
        if random.random() < 0.1:
            time.sleep(random.uniform(0, 1.5))
        else:
            source.await_subscriber().socket.sndtimeo = 1
            deadline = time.monotonic() + random.uniform(0.05, 0.6)
            while time.monotonic() < deadline:
                with suppress(zmq.Again):
                    source.send(
                        [Block(CHANNEL, START_NS + second * gps.NS, 4096, strain[second % 256])]
                    )
                    second += 1
        assert daemon.popen.poll() is None, daemon.stderr
        daemon.kill()
        source.socket.close()
        listener.drain()
        second = max(0, round(max(times(listener.triggers), default=0)) - int(random.integers(20)))
    (stored,) = read_trigger_sets(processes.folder / "killed")
    by_seq = {trigger["seq"]: trigger for trigger in messages(stored.triggers)}
    published = listener.drain(200).triggers
    assert len(published) > 5 * count
    assert all(by_seq.get(trigger["seq"]) == trigger for trigger in published), "one is missing"
    assert len({trigger["id"] for trigger in published}) == len(published), "one went out twice"
    assert sorted(by_seq) == list(range(1, len(by_seq) + 1)), "seq has a hole"
    assert np.diff([trigger.gps_ns for trigger in stored.triggers]).min() > 0, "one is stored twice"
    assert all(first.end_ns == later.start_ns for first, later in pairwise(stored.spans)), (
        "time is missing"
    )
    return (
        f"{len(published):,} published, all in the journal, none twice; "
        f"`seq` runs to {len(by_seq):,} with no hole"
    )


def junk(processes: Processes, count: int) -> str:
    random, strain = np.random.default_rng(0), noise(100)
    source, daemon, listener = processes.daemon("--kernel", "slow.h5", "--far", 0.5)
    for block in blocks(strain, sizes=iter(lambda: 4096 // 10 + 1, None)):
        source.send([block])
        for _ in range(count // 1000):
            source.socket.send_multipart(malformed(block, random))
    source.end(CHANNEL)
    expected = found(strain, kernel_for(4096), far_hz=0.5).triggers
    wait_for(lambda: daemon.metric("dropped_messages_total") == count)
    assert_same_triggers(listener.await_triggers(len(expected)), expected)
    lines = len(daemon.stop().stderr.splitlines())
    assert lines < 30
    return f"all counted, the same {len(expected)} triggers as without them, {lines} lines of log"


def endurance(processes: Processes, hours: int) -> str:
    """A lap of 1024 s is sent over and over, with faults at random."""
    rate, lap_s, random = 16384, 1024, np.random.default_rng(0)
    lap = with_bounces(lap_s, [700.3], rate)
    for index, kind in enumerate(GLITCH_KINDS):
        add(lap, rate, 50 + 80 * index, 30 * 3**index, glitch(kind, random))
    lap, total_s = lap.reshape(lap_s, rate), round(3600 * hours)
    source, daemon, listener = processes.daemon(
        "--kernel", "fast.h5", "--state-dir", "long", "--until-end"
    )
    process, memory = psutil.Process(daemon.popen.pid), []
    faults, fault, until = dict.fromkeys(("missing", "not_finite", "zeros", "state"), 0), "", 0
    for second in range(total_s):
        if 30 < second < total_s - 200 and second > until + 5 and random.random() < 1 / 300:
            fault, until = str(random.choice(list(faults))), second + int(100 ** random.random())
        now = fault if second < until else ""
        samples = lap[second % lap_s] * {"not_finite": np.nan, "zeros": 0}.get(now, 1)
        if now:
            faults[now] += 1
        if now != "missing":
            block = Block(CHANNEL, START_NS + second * gps.NS, rate, samples)
            source.socket.send_multipart(strain_frames(block, state=0 if now == "state" else 3))
        if second % 20 == 0:
            memory.append(process.memory_info().rss / 1e6)
            listener.drain()
    source.end(CHANNEL)
    daemon.wait()
    (stored,) = read_trigger_sets(processes.folder / "long")
    assert (stored.spans[0].start_ns, stored.spans[-1].end_ns) == (
        START_NS,
        START_NS + total_s * gps.NS,
    )
    assert all(first.end_ns == later.start_ns for first, later in pairwise(stored.spans))
    for reason, seconds in faults.items():
        assert (
            sum(s.end_ns - s.start_ns for s in stored.spans if s.reason == reason)
            == seconds * gps.NS
        )
    at = np.array(times(stored.triggers))
    for bounce_s in np.arange(700.3, total_s, lap_s):
        searched = any(start < START_NS + bounce_s * gps.NS < end for start, end in stored.analysed)
        assert not searched or np.abs(at - bounce_s).min() < 0.005
    # Searching held strain that has a huge glitch in it takes a brief peak, so the level is judged
    # by each hour's median and the limit by the highest reading.
    hourly = np.median(np.reshape(memory, (-1, 3600 // 20)), axis=1)
    levels = (
        f"hourly medians {hourly[1:].min():.0f} to {hourly[1:].max():.0f} MB after the first hour"
    )
    assert max(memory) < 250, max(memory)
    assert np.ptp(hourly[1:]) < 10, hourly
    share = sum(end - start for start, end in stored.analysed) / gps.NS / total_s
    return (
        f"every second on record, {share:.1%} analysed; memory {max(memory):.0f} MB at most, "
        f"with {levels}"
    )


def histories(count: int) -> str:
    """The long form of tests/daemon/engine/test_histories.py, on other seeds."""
    bounces = published = 0
    for seed in range(2000, 2000 + count):
        history = draw_history(seed, upsets=6)
        findings = search_history(history, seed)
        assert breaches(history, findings) == ([], []), seed
        at = np.array(times(findings.triggers))
        bounces += len(history.bounces)
        published += sum(np.any(np.abs(at - bounce) < 0.1) for bounce in history.bounces)
    return (
        f"{published:,} of {bounces:,} bounces published, and the rest in time not marked "
        "analysed; all clean data analysed from 10 s after each upset"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    form = parser.add_mutually_exclusive_group()
    form.add_argument("--short", action="store_true")
    form.add_argument("--write", action="store_true", help="update docs/operations.md")
    arguments = parser.parse_args()
    sizes = (10, 10_000, 2, 8) if arguments.short else (100, 100_000, 24, 150)
    kill_count, junk_count, hours, history_count = sizes
    with tempfile.TemporaryDirectory() as name, Processes(Path(name)) as processes:
        save_kernel(kernel_for(4096), Path(name) / "slow.h5")
        save_kernel(kernel_for(16384, BEST), Path(name) / "fast.h5")
        rows = [
            [
                f"{history_count} random histories of gaps, steps, relocks, lines, glitches, "
                "filters and restarts, with bounces at twice the threshold SNR",
                histories(history_count),
            ],
            [
                f"{kill_count} times `kill -9` at random, with data replayed after each",
                kills(processes, kill_count),
            ],
            [f"{junk_count:,} malformed messages among good ones", junk(processes, junk_count)],
            [
                f"{hours} hours at 16384 Hz through the socket at full speed, "
                "with gaps and glitches",
                endurance(processes, hours),
            ],
        ]
    publish("operations.md", "soak", table(["Trial", "Result"], rows), arguments.write)


if __name__ == "__main__":
    main()
