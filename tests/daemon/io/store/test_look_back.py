"""The look-back gives back what came, and stays within its bounds whatever the stream does."""

import os
import resource
import shutil
from contextlib import closing
from dataclasses import replace

import numpy as np
import pytest

from eigenburst.io.store import look_back_writer
from eigenburst.io.store.look_back import read_look_back
from eigenburst.io.store.look_back_writer import LookBack
from eigenburst.values.errors import InputError, RunError
from eigenburst.values.gps import NS
from eigenburst.values.stretches import covered
from support.look_backs import keep, samples_of, small_disk
from support.processes import wait_for
from support.strain import START_NS, blocks, random_sizes

RATE = 256


def ramp(seconds, rate=RATE):
    return np.arange(seconds * rate, dtype=float)


def at(seconds):
    return START_NS + round(seconds * NS)


def read(folder, start_s, end_s):
    return read_look_back(folder, at(start_s), at(end_s))


def files(folder):
    return sorted((folder / "look-back").iterdir())


def test_the_latest_strain_comes_back_to_the_sample_across_restarts(tmp_path):
    strain = ramp(400, 4096)
    stream = list(blocks(strain, 4096, random_sizes(0, 9000)))
    keep(tmp_path, stream[:-20])
    store = keep(tmp_path, stream[-25:])
    found = read(tmp_path, 280.25, 400)
    ((start_ns, end_ns),) = covered(found)
    assert start_ns == at(280.25) and abs(end_ns - at(400)) <= 1  # Stamps are rounded to 1 ns.
    assert np.array_equal(samples_of(found), strain[round(280.25 * 4096) :])
    assert not read(tmp_path, 0, 260) and not store.problem


def test_states_precision_and_bad_samples_are_kept(tmp_path):
    strain = ramp(4).astype("f4")
    strain[300] = np.nan
    stream = [
        replace(block, state=index // 3, injection=index == 4)
        for index, block in enumerate(blocks(strain, RATE, [128] * 8))
    ]
    keep(tmp_path, stream)
    found = read(tmp_path, 0, 4)
    assert samples_of(found).tobytes() == strain.tobytes()
    for key in "state", "injection":
        sent, kept = (
            [getattr(each, key) for each in part for _ in each.samples] for part in (stream, found)
        )
        assert sent == kept


def test_jumps_repeats_and_a_new_rate_delete_nothing(tmp_path):
    first = list(blocks(ramp(50), RATE))
    keep(
        tmp_path,
        [
            *first,
            *first[-1:] * 500,
            *blocks(ramp(5), RATE, start_ns=at(10**8)),
            *blocks(ramp(5, 512), 512, start_ns=at(-1000)),
        ],
    )
    assert np.array_equal(samples_of(read(tmp_path, 0, 50)), ramp(50))
    assert np.array_equal(samples_of(read(tmp_path, 10**8, 10**8 + 9)), ramp(5))
    assert {block.rate for block in read(tmp_path, -1000, -990)} == {512}


def test_other_strain_for_the_same_time_stands_and_is_not_joined_to_the_old(tmp_path):
    keep(tmp_path, blocks(ramp(30), RATE))
    keep(tmp_path, blocks(-ramp(10), RATE, start_ns=at(10)))
    found, step = read(tmp_path, 0, 30), 1 / RATE
    assert covered(found) == [(at(0), at(10 - step)), (at(10), at(20)), (at(20 + step), at(30))]
    assert np.array_equal(samples_of(read(tmp_path, 10, 20)), -ramp(10))


@pytest.mark.parametrize("kind", ["fast", "jumping"])
def test_bytes_and_files_are_bounded(tmp_path, kind):
    if kind == "fast":
        stream = blocks(ramp(20, 2**18), 2**18, [2**16] * 80)
    else:
        stream = (b for n in range(800) for b in blocks(np.ones(2), RATE, [1, 1], at(100 * n)))
    store = keep(tmp_path, stream)
    assert 0 < sum(path.stat().st_size for path in files(tmp_path)) <= 120 * 140_000 + 2**22
    assert len(files(tmp_path)) < 330 and "limit in bytes" in store.problem
    assert read(tmp_path, 19, 20) if kind == "fast" else read(tmp_path, 79_900, 79_901)


def test_a_torn_or_damaged_file_costs_only_itself(tmp_path, caplog):
    keep(tmp_path, blocks(ramp(48), RATE))
    first, _, last = files(tmp_path)
    os.truncate(last, last.stat().st_size - 100)
    first.write_bytes(b"\xff" * 999)
    keep(tmp_path, blocks(ramp(4), RATE, start_ns=at(48)))
    assert covered(read(tmp_path, 0, 60)) == [(at(16), at(47)), (at(48), at(52))]
    assert first.name in caplog.text


def test_a_reader_is_told_of_no_look_back_and_of_too_much(tmp_path):
    with pytest.raises(RunError, match="--look-back"):
        read(tmp_path, 0, 1)
    keep(tmp_path, blocks(ramp(40, 4096)))
    with pytest.raises(InputError, match="limit of 1 MiB"):
        read_look_back(tmp_path, at(0), at(40), 2**20)


def test_a_hung_disk_costs_bounded_memory_and_no_wait(tmp_path, monkeypatch):
    monkeypatch.setattr(look_back_writer, "QUEUE_BYTES", 10 * (8 * RATE + 1024))
    monkeypatch.setattr(look_back_writer, "_STUCK_S", 0.2)
    hung = tmp_path / "look-back" / f"{0:010d}-{at(0)}-{at(16)}.rec"
    with closing(LookBack(tmp_path, 120)) as store:
        wait_for(lambda: store._listed)
        os.mkfifo(hung)  # To open it waits for a reader.
        for block in blocks(ramp(100), RATE):
            store.add(block)
        wait_for(lambda: store.problem == "the disk does not answer")
        assert store.lost_ns == 90 * NS
        hung.read_bytes()
        hung.unlink(missing_ok=True)


def test_writing_goes_on_after_writes_that_fail_halfway(tmp_path):
    stream = list(blocks(ramp(30), RATE))
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    with closing(LookBack(tmp_path, 120)) as store:

        def feed(first, stop):
            for block in stream[first:stop]:
                store.add(block)
            wait_for(lambda: store.held_ns + store.lost_ns == stop * NS)

        feed(0, 2)
        resource.setrlimit(resource.RLIMIT_FSIZE, (1000, limits[1]))
        try:
            feed(2, 20)
        finally:
            resource.setrlimit(resource.RLIMIT_FSIZE, limits)
        feed(20, 30)
    assert "File too large" in store.problem and len(files(tmp_path)) == 2
    assert covered(read(tmp_path, 0, 30)) == [(at(0), at(2)), (at(20), at(30))]


def test_a_small_disk_shortens_it_and_keeps_its_reserve(tmp_path):
    with small_disk(tmp_path / "disk", 8) as disk:
        store = keep(disk, blocks(ramp(400, 4096)), 1800)
        assert shutil.disk_usage(disk).free >= 0.099 * 8 * 2**20
        assert np.array_equal(samples_of(read(disk, 280, 400)), ramp(400, 4096)[280 * 4096 :])
        assert "nearly full" in store.problem and not store.lost_ns
