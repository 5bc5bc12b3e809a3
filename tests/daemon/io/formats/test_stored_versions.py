"""Files that a release stored open whole in every later one. Never remake those in `stored/`."""

import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import h5py
import numpy as np
import pytest

from eigenburst import load_kernel
from eigenburst.io.formats.strain.collection import open_files
from eigenburst.io.formats.strain.series import ReadOptions
from eigenburst.io.store.journal import read_trigger_sets
from eigenburst.values.errors import InputError
from support.strain import found, kernel_for, near, times

STORED = Path(__file__).with_name("stored")


def test_a_kernel_comes_back_as_it_was(kernel_file):
    loaded, original = load_kernel(kernel_file), kernel_for(4096)
    assert loaded.recipe == original.recipe
    assert np.array_equal(loaded.bank.taps, original.bank.taps)
    assert loaded.false_alarms.threshold(0.1) == original.false_alarms.threshold(0.1)
    assert loaded.refit(loaded.spectrum).bank.digest == original.bank.digest


@pytest.mark.parametrize("track", [True, False])
def test_version_1_kernel_and_recording(track):
    stream = open_files([STORED / "recording-1.rec"], ReadOptions()).blocks()
    (trigger,) = found(stream, load_kernel(STORED / "kernel-1.h5"), track=track).triggers
    assert times([trigger]) == near([4])
    assert trigger.snr == pytest.approx(20, abs=4)


def test_version_1_journal(tmp_path):
    (stored,) = read_trigger_sets(Path(shutil.copy(STORED / "journal-1.sqlite", tmp_path)))
    assert times(stored.triggers) == near([4])
    assert [span.reason for span in stored.spans] == ["settling", "analysed", "settling"]


def test_newer_versions_are_refused_by_name_and_unknown_keys_ignored(tmp_path):
    kernel, journal, recording = (
        Path(shutil.copy(STORED / name, tmp_path))
        for name in ("kernel-1.h5", "journal-1.sqlite", "recording-1.rec")
    )
    with h5py.File(kernel, "a") as file:
        file["later"], file.attrs["later"] = [1], 1
    assert load_kernel(kernel).bank.rate == 8192
    with h5py.File(kernel, "a") as file:
        file.attrs["version"] = 9
    with closing(sqlite3.connect(journal)) as database:
        database.execute("PRAGMA user_version = 9")
    recording.write_bytes(recording.read_bytes().replace(b" 1\n", b" 9\n", 1))
    for load in (
        lambda: load_kernel(kernel),
        lambda: read_trigger_sets(journal),
        lambda: open_files([recording], ReadOptions()),
    ):
        with pytest.raises(InputError, match="version 9"):
            load()
