"""Files that the first release stored open whole. Never remake those in `stored/`."""

import csv
import json
import shutil
import sqlite3
import struct
from contextlib import closing

import h5py
import msgpack
import numpy as np
import pytest
import zmq

from eigenburst import load_kernel
from release.opening import assert_whole, messages_in
from release.record import STORED, released
from support.processes import PATIENCE_S, endpoint, json_lines
from support.strain import CHANNEL, START_S, blocks, with_bounces

KERNEL, RECORDING = STORED / "kernel-1.h5", STORED / "recording-1.rec"
SCANS = STORED / "scan-1-H1.jsonl", STORED / "scan-1-L1.jsonl"


@pytest.fixture
def journal(tmp_path):
    """A copy, in a state folder: even reading a journal may write beside it."""
    (tmp_path / "state").mkdir()
    return shutil.copyfile(STORED / "journal-1.sqlite", tmp_path / "state" / "journal.sqlite")


@pytest.fixture
def old_trigger(journal):
    (message,) = messages_in(journal)
    return message


def assert_times(messages, times_s):
    found = [(message["gps_ns"] - START_S * 10**9) / 1e9 for message in messages]
    assert found == pytest.approx(times_s, abs=0.005)


def test_inspect_finds_in_the_kernel_what_it_did(processes):
    facts = json.loads(processes.run("inspect", "--json", KERNEL).stdout)
    for name, value in released("kernel-1")[0].items():
        found = {key: facts[name][key] for key in value} if isinstance(value, dict) else facts[name]
        assert found == (value if isinstance(value, str) else pytest.approx(value, rel=1e-4)), name


def test_the_kernel_loads_whole_and_can_be_saved_again(tmp_path):
    assert_whole(KERNEL, tmp_path)


@pytest.mark.parametrize("track", ["--track", "--no-track"])
def test_scan_takes_the_kernel_and_the_recording(processes, track):
    (trigger,) = processes.scan(RECORDING, "--kernel", KERNEL, track)
    assert_times([trigger], [4])
    assert trigger["snr"] == pytest.approx(20, abs=4)


def recorded_messages():
    """Read from the specification."""
    with RECORDING.open("rb") as file:
        file.readline()
        while lengths := file.read(12):
            yield [file.read(length) for length in struct.unpack("<3I", lengths)]


def samples_of(messages):
    return np.concatenate(
        [
            np.frombuffer(samples, msgpack.unpackb(header)["dtype"])
            for _, header, samples in messages
        ]
    )


def test_replay_sends_every_sample_of_the_recording(processes):
    address, messages = endpoint(), []
    socket = processes.enter_context(processes.context.socket(zmq.SUB))
    socket.linger, socket.rcvtimeo = 0, 1000 * PATIENCE_S
    socket.subscribe(b"")
    socket.connect(address)
    replay = processes.start("replay", RECORDING, "--to", address, "--speed", "max")
    for _ in range(1000):
        messages.append(socket.recv_multipart())
        if msgpack.unpackb(messages[-1][1]).get("end"):
            break
    replay.wait()
    assert {topic.decode() for topic, _, _ in messages} == {CHANNEL}
    first, last = (msgpack.unpackb(messages[index][1]) for index in (0, -1))
    assert (first["v"], first["gps_ns"], first["rate"]) == (1, START_S * 10**9, 8192)
    assert last["end"] is True
    assert np.array_equal(samples_of(messages), samples_of(recorded_messages()))


def test_export_gives_the_journals_trigger_and_account(processes, journal, old_trigger, tmp_path):
    processes.run("export", journal, "-o", "out/", "--format", "jsonl")
    (triggers,), (account,) = (tmp_path.glob(f"out/*{end}") for end in (".jsonl", "ACCOUNT*"))
    assert json_lines(triggers.read_text()) == [old_trigger]
    assert_times([old_trigger], [4])
    rows = csv.DictReader(account.read_text().splitlines())
    assert [(row["start"], row["end"], row["reason"]) for row in rows] == [
        ("1200000000.000000000", "1200000002.181518555", "settling"),
        ("1200000002.181518555", "1200000004.931518555", "analysed"),
        ("1200000004.931518555", "1200000005.000000000", "settling"),
    ]


def test_a_daemon_carries_the_journal_on(processes, journal, old_trigger, kernel_file):
    source, daemon, listener = processes.daemon(
        "--state-dir", journal.parent, "--kernel", kernel_file, "--no-track"
    )
    assert daemon.triggers() == [old_trigger]
    source.send(blocks(with_bounces(8, [4]), start_ns=(START_S + 100) * 10**9))
    (new,) = listener.await_triggers(1)
    assert_times([new], [104])
    assert new["seq"] == 2
    assert daemon.triggers() == [old_trigger, new]
    # The old live time counts towards the new trigger's measured rate.
    assert new["live_time_s"] == pytest.approx(2.75 + old_trigger["live_time_s"], abs=0.2)
    status = listener.drain().statuses[-1]
    assert (status["journal"], status["journal_ok"]) == ("384be47325474b4191903bf62cb9bb72", True)
    daemon.stop()


def test_coincide_takes_the_journal_with_its_live_time(processes, journal, old_trigger):
    (event,) = json_lines(processes.run("coincide", "--json", journal, SCANS[1]).stdout)
    assert event["triggers"] == [old_trigger, json_lines(SCANS[1].read_text())[0]]
    assert event["live_time_s"] == pytest.approx(2.75)


def test_coincide_takes_the_scans_with_their_live_time(processes):
    events = json_lines(processes.run("coincide", "--json", *SCANS).stdout)
    assert_times(events, [4, 8])
    pairs = zip(*(json_lines(path.read_text()) for path in SCANS), strict=True)
    assert [event["triggers"] for event in events] == [list(pair) for pair in pairs]
    assert [event["live_time_s"] for event in events] == pytest.approx([8.75, 8.75])


def test_newer_versions_are_refused_by_name_and_unknown_keys_ignored(processes, journal, tmp_path):
    kernel, recording = shutil.copyfile(KERNEL, tmp_path / "kernel.h5"), tmp_path / "later.rec"
    with h5py.File(kernel, "a") as file:
        file["later"], file.attrs["later"] = [1], 1
    assert load_kernel(kernel).bank.rate == 8192
    with h5py.File(kernel, "a") as file:
        file.attrs["version"] = 9
    with closing(sqlite3.connect(journal)) as database:
        database.execute("PRAGMA user_version = 9")
    recording.write_bytes(RECORDING.read_bytes().replace(b" 1\n", b" 9\n", 1))
    with pytest.raises(ValueError, match="version 9"):
        load_kernel(kernel)
    readers = ("export", journal, "-o", "out/"), ("scan", recording)
    for process in [processes.start(*arguments) for arguments in readers]:
        assert "version 9" in process.wait(2).stderr
