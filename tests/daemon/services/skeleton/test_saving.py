"""A minute is saved whole, never made poorer, and never lost in silence."""

import shutil
from contextlib import closing
from dataclasses import replace

import numpy as np
import pytest

from eigenburst.services.skeleton import saving
from eigenburst.services.skeleton.saving import StrainSaver, reader_of
from eigenburst.values.gps import NS
from release.record import STORED
from support.look_backs import keep, recorded, small_disk
from support.processes import wait_for
from support.strain import START_NS, blocks

STRAIN = np.arange(80 * 256.0)
STREAM = list(blocks(STRAIN, 256))
TIME_NS = START_NS + 40 * NS + NS // 2
NAME = "H1-TEST-1200000010-61.rec"


@pytest.fixture(autouse=True)
def impatient(monkeypatch):
    monkeypatch.setattr(saving, "_RETRY_S", 0.04)


def saver_in(folder, **options):
    return closing(StrainSaver(folder / "state", {"H1": reader_of(folder / "H1")}, **options))


def holds(path, from_s, until_s):
    if not path.exists():
        return False
    start_ns, samples = recorded(path.read_bytes())
    wanted = STRAIN[from_s * 256 : until_s * 256]
    return start_ns == START_NS + from_s * NS and np.array_equal(samples, wanted)


def test_it_retries_waits_and_keeps_what_the_look_back_has_since_lost(tmp_path):
    out = tmp_path / "out"
    with saver_in(tmp_path) as saver:
        saver.save(TIME_NS, out)
        wait_for(lambda: "holds no strain" in saver.problem)
        keep(tmp_path / "H1", STREAM[:45])
        wait_for(lambda: holds(out / NAME, 10, 45) and not saver.problem)
        assert saver.pending == 1
    shutil.rmtree(tmp_path / "H1")
    keep(tmp_path / "H1", STREAM[43:])
    with saver_in(tmp_path) as saver:
        wait_for(lambda: not saver.pending)
        assert holds(out / NAME, 10, 71)
        keep(tmp_path / "H1", blocks(-STRAIN, 256))
        saver.save(TIME_NS, out)
        wait_for(lambda: not saver.pending)
    assert holds(out / NAME, 10, 71) and [path.name for path in out.iterdir()] == [NAME]
    assert not (out / NAME).stat().st_mode & 0o007
    assert not list((tmp_path / "state" / "pending-saves").iterdir())


def test_a_stream_that_stops_ends_the_save_and_the_log_says_what_is_missing(
    tmp_path, monkeypatch, caplog
):
    monkeypatch.setattr(saving, "_STOPPED_S", 0.1)
    keep(tmp_path / "H1", [replace(block, channel="../x:/y") for block in STREAM[:45]])
    with saver_in(tmp_path) as saver:
        saver.save(TIME_NS, tmp_path / "out")
        saver.save(TIME_NS + 999 * NS, tmp_path / "none")
        wait_for(lambda: not saver.pending)
    assert holds(tmp_path / "out" / "__x__y-1200000010-61.rec", 10, 45)
    assert "saved 35.0 s" in caplog.text and "holds none of that minute" in caplog.text


def test_a_released_note_is_taken_up_and_a_damaged_one_is_reported(tmp_path):
    keep(tmp_path / "H1", STREAM)
    (notes := tmp_path / "state" / "pending-saves").mkdir(parents=True)
    shutil.copy(STORED / "pending-save-1.json", notes)
    (notes / "torn.json").write_text("{")
    with saver_in(tmp_path) as saver:
        wait_for(lambda: not saver.pending)
        assert "torn.json" in saver.problem
    assert holds(tmp_path / "state" / "strain" / "1200000040" / NAME, 10, 71)


def test_a_storm_meets_the_limits_aloud_and_stale_saves_make_way(tmp_path, monkeypatch):
    monkeypatch.setattr(saving, "MAX_PENDING", 2)
    keep(tmp_path / "H1", STREAM)
    out = tmp_path / "out"
    with saver_in(tmp_path, limit=(out, 200_000)) as saver:
        saver.save(TIME_NS, out / "first")
        wait_for(lambda: saver.saved)
        wait_for(lambda: not saver.pending)
        for name in "abc":
            saver.save(TIME_NS, out / name)
        assert (saver.pending, saver.failed) == (2, 1)
        wait_for(lambda: "at its limit" in saver.problem)
        assert len(list(out.rglob("*.rec"))) == 1
        monkeypatch.setattr(saving, "_STALE_S", 0)
        saver.save(TIME_NS, out / "d")
        shutil.rmtree(out / "first")
        wait_for(lambda: saver.saved == 2)
        assert not (out / "a").exists() and saver.failed == 2


def test_a_save_waits_for_room_on_a_full_disk(tmp_path):
    keep(tmp_path / "H1", STREAM)
    with small_disk(tmp_path / "state", 1) as disk, saver_in(tmp_path) as saver:
        (disk / "filler").write_bytes(bytes(shutil.disk_usage(disk).free))
        saver.save(TIME_NS, disk / "out")
        wait_for(lambda: "kept for the journal" in saver.problem)
        (disk / "filler").unlink()
        wait_for(lambda: holds(disk / "out" / NAME, 10, 71))
