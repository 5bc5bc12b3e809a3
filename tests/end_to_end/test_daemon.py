"""The daemon as a service: real sockets, signals and files."""

import json
import os
import resource
import signal
import socket
import sqlite3
import time
from contextlib import closing
from dataclasses import replace

import msgpack
import numpy as np
import pytest
import zmq

from eigenburst.io.formats.kernel_file import save_kernel
from eigenburst.io.store.folder import StateFolder
from eigenburst.io.store.journal import read_trigger_sets
from eigenburst.io.store.writer import JournalWriter
from eigenburst.values import gps
from eigenburst.values.reports import Trigger
from eigenburst.values.segments import Span
from support.malformed import malformed
from support.processes import endpoint, get, json_lines, strain_frames, wait_for
from support.strain import (
    BEST,
    CHANNEL,
    START_NS,
    assert_same_triggers,
    blocks,
    found,
    kernel_for,
    near,
    noise,
    random_sizes,
    times,
    with_bounces,
)

BOUNCES = [5, 12, 25, 33]
STREAM = list(blocks(with_bounces(40, BOUNCES)))


def taken(daemon, seconds):
    wait_for(lambda: daemon.metric("samples_total") >= seconds * 4096)


@pytest.mark.parametrize("stored", [True, False])
def test_run_gives_the_triggers_of_a_search_in_memory(processes, kernel_file, stored):
    strain, random = noise(200) * np.linspace(1, 2, 200 * 4096), np.random.default_rng(0)
    source, daemon, listener = processes.daemon("--far", 0.2, *["--kernel", kernel_file] * stored)
    for block in blocks(strain, sizes=random_sizes(0, 20_000)):
        source.send([block, replace(block, channel=f"{CHANNEL}_CLEAN")])
        source.socket.send_multipart(malformed(block, random))
    source.end(CHANNEL)
    expected = found(strain, kernel_for(4096) if stored else None, far_hz=0.2).triggers
    assert_same_triggers(listener.await_triggers(len(expected)), expected)
    assert [trigger["seq"] for trigger in listener.triggers] == list(range(1, len(expected) + 1))
    assert daemon.triggers() == listener.triggers
    assert (
        json.loads(get(daemon.port, "/api/triggers?after=2&limit=3")[1]) == listener.triggers[2:5]
    )
    assert get(daemon.port, "/api/triggers?after=x")[0] == 400
    assert {f"trigger.{CHANNEL}", f"status.{CHANNEL}"} <= listener.topics
    listener.await_status()
    assert daemon.metric("samples_total") == len(strain)
    assert daemon.metric("triggers_total") == len(expected)
    assert (
        daemon.metric("dropped_messages_total")
        == 2 * daemon.metric("dropped_messages_total", reason="other_channel")
        > 100
    )
    assert daemon.metric("fits_total") > 3
    assert len(daemon.stop().stderr.splitlines()) < 30


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_stops_it_cleanly_and_held_strain_is_searched(processes, number):
    source, daemon, listener = processes.daemon()
    source.send(STREAM[:10])
    taken(daemon, 10)
    daemon.popen.send_signal(number)
    assert "Traceback" not in daemon.wait().stderr
    assert times(listener.drain(500).triggers) == near([5])
    assert listener.statuses[-1]["end"]


def test_a_restart_resumes_from_the_saved_noise_and_stores_nothing_twice(processes, tmp_path):
    state = "--state-dir", tmp_path / "state"
    source, daemon, listener = processes.daemon(*state)
    source.send(STREAM[:16])
    listener.await_triggers(2)
    wait_for((tmp_path / "state" / "noise.h5").exists)
    assert "in use by another daemon" in processes.refused(
        "run", "--strain", endpoint(), "--publish", endpoint(), *state
    )
    listener.await_status()
    daemon.kill()

    source, daemon, listener = processes.daemon(*state)
    source.send(STREAM[22:26])
    assert [(t["seq"], round(times([t])[0])) for t in listener.await_triggers(1)] == [(3, 25)]
    daemon.stop()
    (stored,) = read_trigger_sets(tmp_path / "state")
    (downtime,) = [span for span in stored.spans if span.reason == "downtime"]
    # The verdict on each moment waits for the next third of a second.
    assert (downtime.start_ns - START_NS) / gps.NS == pytest.approx(16 - 1 / 3, abs=0.1)
    assert downtime.end_ns == STREAM[22].gps_ns

    source, daemon, listener = processes.daemon(*state, "--until-end")
    source.send(STREAM)
    source.end(CHANNEL)
    daemon.wait()
    assert [trigger["seq"] for trigger in listener.drain(500).triggers] == [4]
    (stored,) = read_trigger_sets(tmp_path / "state")
    assert times(stored.triggers) == near(BOUNCES)
    assert sum(span.end_ns - span.start_ns for span in stored.spans) == 40 * gps.NS


def test_listen_catches_up_on_what_it_missed(processes, kernel_file):
    source, daemon, listener = processes.daemon("--kernel", kernel_file)
    source.send(STREAM[:20])
    listener.await_triggers(2)
    late = processes.start(
        "listen", daemon.endpoint, "--json", "--http", f"127.0.0.1:{daemon.port}"
    ).logs("hearing")
    # This one hears nothing, as if cut off, but for the status that a mock passes on.
    relay = processes.context.socket(zmq.PUB)
    relay.bind(address := endpoint())
    deaf = processes.start("listen", address, "--json", "--http", daemon.port, "--after", 1)
    wait_for(lambda: deaf.stdout)
    source.send(STREAM[20:])
    listener.await_triggers(4)
    status = [b"status.a", msgpack.packb(listener.await_status())]
    wait_for(lambda: relay.send_multipart(status) or deaf.stdout.count("\n") == 3)
    assert json_lines(deaf.stop().stdout) == listener.triggers[1:]
    assert json_lines(late.stop().stdout) == listener.triggers


def test_it_publishes_while_the_disk_is_full_and_journals_afterwards(
    processes, kernel_file, tmp_path
):
    source, daemon, listener = processes.daemon(
        "--kernel", kernel_file, "--state-dir", tmp_path / "state"
    )
    # A limit on file size fails writes as a full disk does. The log stays below it.
    resource.prlimit(daemon.popen.pid, resource.RLIMIT_FSIZE, (8000, resource.RLIM_INFINITY))
    source.send(STREAM)
    assert times(listener.await_triggers(4)) == near(BOUNCES)
    listener.await_status(journal_ok=False)
    assert daemon.metric("journal_ok") == 0
    assert "the journal is failing" in daemon.stderr
    resource.prlimit(daemon.popen.pid, resource.RLIMIT_FSIZE, (resource.RLIM_INFINITY,) * 2)
    listener.await_status(journal_ok=True)
    with closing(sqlite3.connect(tmp_path / "state" / "journal.sqlite")) as journal:
        assert journal.execute("SELECT seq FROM triggers").fetchall() == [(1,), (2,), (3,), (4,)]


def test_a_subscriber_that_never_reads_stalls_nothing(processes, kernel_file):
    source, daemon, listener = processes.daemon("--kernel", kernel_file, "--far", 5)
    stuck = processes.context.socket(zmq.SUB)
    stuck.rcvhwm, stuck.rcvbuf = 1, 1024
    stuck.subscribe(b"")
    stuck.connect(daemon.endpoint)
    source.send(blocks(noise(200)))
    taken(daemon, 200)
    assert len(listener.await_triggers(700)) >= 700
    daemon.stop()


def test_it_outlives_a_source_that_is_late_restarts_and_sends_too_much(processes, kernel_file):
    strain, triggers = endpoint(), endpoint()
    daemon = processes.serving(
        "run", "--kernel", kernel_file, "--strain", strain, "--publish", triggers
    )
    listener = processes.listener(triggers)
    listener.await_status(state="waiting")
    assert (get(daemon.port, "/healthz")[0], get(daemon.port, "/readyz")[0]) == (200, 503)
    source = processes.source(strain).await_subscriber()
    source.send(STREAM[:8])
    wait_for(lambda: get(daemon.port, "/readyz")[0] == 200)
    taken(daemon, 8)
    source.socket.close()
    listener.await_status(state="silent")
    assert get(daemon.port, "/readyz")[0] == 503
    source = processes.source(strain).await_subscriber()
    source.send(STREAM[8:15])
    for mebibytes in 17, 40:
        source.socket.send_multipart([*strain_frames(STREAM[15])[:2], bytes(mebibytes * 2**20)])
    source.await_subscriber().send(STREAM[15:])
    assert times(listener.await_triggers(4)) == near(BOUNCES)
    listener.await_status()
    assert daemon.metric("dropped_messages_total", reason="oversize") == 2
    # The link is up but nothing comes: it subscribes afresh.
    source.await_subscriber()


def test_a_loss_while_behind_is_on_record_as_overload(processes, kernel_file):
    source, daemon, _ = processes.daemon("--kernel", kernel_file)
    live = list(
        blocks(
            noise(8),
            sizes=iter(lambda: 256, None),
            start_ns=gps.to_ns(gps.to_index(gps.now_ns(), 16), 16),
        )
    )
    source.send(live[:2])
    taken(daemon, 1 / 8)
    daemon.popen.send_signal(signal.SIGSTOP)
    source.send(live[2:6] + live[38:42])
    time.sleep(3.5)
    daemon.popen.send_signal(signal.SIGCONT)
    taken(daemon, 10 / 16)
    source.end(CHANNEL)
    assert wait_for(lambda: daemon.metric("data_seconds_total", reason="overload")) == 2


def test_a_kernel_that_does_not_fit_is_reported_everywhere(processes, kernel_file):
    source, daemon, listener = processes.daemon("--kernel", kernel_file, "--no-track")
    source.send(blocks(30 * noise(60)))
    taken(daemon, 60)
    status, words = get(daemon.port, "/readyz")
    assert (status, "does not fit" in words) == (503, True)
    assert daemon.metric("kernel_mismatch") == 1
    assert daemon.metric("output_variance", filter="0") == pytest.approx(900, rel=0.1)
    assert "does not fit" in daemon.stderr
    assert listener.drain().triggers == []


def test_a_stream_at_another_rate_is_named(processes, kernel_file):
    source, daemon, _ = processes.daemon("--kernel", kernel_file, "--until-end")
    source.send(blocks(noise(5, 8192), 8192))
    source.end(CHANNEL)
    assert "is for 4096 Hz but the strain is at 8192 Hz" in daemon.wait(2).stderr.splitlines()[-1]


def test_sighup_reloads_with_no_gap_and_systemd_is_told(processes, tmp_path):
    config = tmp_path / "H1.toml"
    config.write_text('kernel = "k.h5"\ntrack = false')
    save_kernel(kernel_for(4096), tmp_path / "k.h5")
    manager = processes.enter_context(socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM))
    manager.bind(f"\0eigenburst-test-{os.getpid()}")
    manager.settimeout(30)

    def told(word):
        wait_for(lambda: word in manager.recv(4096).decode().split("\n"))

    environment = {"NOTIFY_SOCKET": f"@eigenburst-test-{os.getpid()}", "WATCHDOG_USEC": "6000000"}
    source, daemon, listener = processes.daemon("--config", config, env=environment)
    told("READY=1")
    told("WATCHDOG=1")
    source.send(STREAM[:20])
    taken(daemon, 20)
    save_kernel(kernel_for(4096, BEST), tmp_path / "k.h5")
    config.write_text('kernel = "k.h5"\ntrack = false\nfar = "1/year"')
    daemon.popen.send_signal(signal.SIGHUP)
    told("RELOADING=1")
    told("READY=1")
    source.send(STREAM[20:30])
    taken(daemon, 30)
    (tmp_path / "k.h5").write_bytes(b"spoilt")
    daemon.popen.send_signal(signal.SIGHUP)
    told("READY=1")
    assert "old settings stay in force" in daemon.stderr
    source.send(STREAM[30:])
    assert [len(trigger["amplitudes"]) for trigger in listener.await_triggers(4)] == [2, 2, 8, 8]
    assert daemon.metric("config_ok") == 0
    assert daemon.metric("requested_far_hertz") == pytest.approx(1 / 31557600)
    assert daemon.metric("data_seconds_total", reason="settling") < 2.3
    daemon.stop()
    told("STOPPING=1")


def test_curve_admits_listed_keys_only_on_both_sockets(processes, kernel_file, tmp_path):
    for name in "source", "daemon", "friend", "stranger":
        processes.run("keys", name)
    assert (tmp_path / "daemon.key_secret").stat().st_mode & 0o077 == 0
    assert "never overwritten" in processes.refused("keys", "daemon")
    strain, triggers = endpoint(), endpoint()
    keys = (
        "--secret-key",
        "daemon.key_secret",
        "--strain-key",
        "source.key",
        "--allowed-keys",
        "friend.key",
    )
    daemon = processes.start(
        "run",
        "--kernel",
        kernel_file,
        "--strain",
        strain,
        "--publish",
        triggers,
        "--until-end",
        *keys,
    )
    stranger, friend = (
        processes.start(
            "listen",
            triggers,
            "--json",
            "--secret-key",
            f"{name}.key_secret",
            "--server-key",
            "daemon.key",
        )
        for name in ("stranger", "friend")
    )
    plain = processes.listener(triggers)
    eavesdropper = processes.start(
        "record",
        strain,
        "-o",
        "stolen.rec",
        "--secret-key",
        "stranger.key_secret",
        "--server-key",
        "source.key",
    )
    friend.logs("hearing")
    wait_for((tmp_path / "stolen.rec").exists)
    simulate = (
        "simulate",
        "--to",
        strain,
        "--sample-rate",
        4096,
        "--duration",
        25,
        "--speed",
        10,
        "--snr",
        30,
    )
    processes.run(*simulate, "--secret-key", "source.key_secret", "--allowed-keys", "daemon.key")
    daemon.wait()
    assert len(json_lines(friend.stop().stdout)) == 2
    assert (stranger.stop().stdout, "hearing" in stranger.stderr) == ("", False)
    assert plain.drain().topics == set()
    assert "no strain came" in eavesdropper.stop().stderr


def test_check_passes_beside_the_daemon_but_not_a_kernel_that_it_would_refuse(
    processes, kernel_file, tmp_path
):
    source, daemon, listener = processes.daemon("--state-dir", "state")
    source.send(blocks(noise(2, 2048), 2048))
    wait_for((tmp_path / "state" / "rate").exists)
    same = "--strain", source.endpoint, "--publish", daemon.endpoint, "--state-dir", "state"
    processes.run("run", *same, "--http", daemon.port, "--check")
    line = processes.refused("run", *same, "--kernel", kernel_file, "--check")
    assert "is for 4096 Hz but the strain is at 2048 Hz" in line
    daemon.stop()
    source, daemon, listener = processes.daemon("--state-dir", "state", "--kernel", kernel_file)
    source.send(STREAM[:8])
    listener.await_triggers(1)
    assert "trigger 1 at GPS 120000000" in daemon.stop().stderr
    processes.run("run", *same, "--kernel", kernel_file, "--check")


def test_a_long_frame_is_waited_for(processes, kernel_file):
    source, daemon, _ = processes.daemon("--kernel", kernel_file)
    source.send(blocks(noise(32), start_ns=(gps.now_ns() // gps.NS - 32) * gps.NS))
    taken(daemon, 32)
    assert 16 < daemon.metric("data_patience_seconds") <= 50


def test_a_pruned_journal_is_carried_on_and_caught_up_from(processes, kernel_file, tmp_path):
    with StateFolder(tmp_path / "state") as folder, closing(JournalWriter(folder)) as journal:
        for hours, log10_far_hz in (9, -2), (8, -9), (7, -2), (0.5, -2):
            time_ns = START_NS - round(hours * 3600) * gps.NS
            old = Trigger(channel=CHANNEL, gps_ns=time_ns, statistic=40, snr=7)
            journal.add(replace(old, log10_far_hz=log10_far_hz), -1)
        journal.add_span(CHANNEL, Span(START_NS - 36_000 * gps.NS, START_NS, "analysed"), -1)
    source, daemon, listener = processes.daemon(
        "--kernel", kernel_file, "--state-dir", "state", "--keep-weak", "1 hour"
    )
    source.send(STREAM[:8])
    (new,) = listener.await_triggers(1)
    assert new["live_time_s"] == pytest.approx(36_003, abs=1)
    wait_for(lambda: [trigger["seq"] for trigger in daemon.triggers()] == [2, 4, 5])
    late = processes.start("listen", daemon.endpoint, "--json", "--http", daemon.port, "--after", 2)
    assert [t["seq"] for t in json_lines(late.logs("hearing").stop().stdout)] == [4, 5]
