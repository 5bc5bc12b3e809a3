"""Strain as other programs write, list and file it."""

import ctypes
import os
import sysconfig
from pathlib import Path

import gwframe
import h5py
import numpy as np
import pytest
from gwpy.timeseries import TimeSeries, TimeSeriesDict
from lal.utils import CacheEntry

from eigenburst.io.formats.strain.collection import open_channels, open_files
from eigenburst.io.formats.strain.series import ReadOptions
from eigenburst.values import gps
from eigenburst.values.errors import InputError
from support.strain import START_NS, START_S, noise, write_gwosc

RATE = 1024
STRAIN = noise(12, RATE)
TIMES = START_S + np.arange(len(STRAIN)) / RATE
STATE = "H1:GDS-CALIB_STATE_VECTOR"


def opened(*paths, **options):
    collections, notices = open_channels(paths, ReadOptions(**options), tolerant=True)
    return *collections, "\n".join(notices)


def samples(files, *times):
    return np.concatenate([block.samples for block in files.blocks(*times) if not block.fault])


def seconds(segments):
    return [tuple((time - START_NS) / gps.NS for time in segment) for segment in segments]


def series(low=0, high=12, name="H1:STRAIN"):
    return TimeSeries(STRAIN[low * RATE : high * RATE], t0=START_S + low, dt=1 / RATE, name=name)


def frame(folder, low, high, channel="H1:STRAIN"):
    folder.mkdir(parents=True, exist_ok=True)
    path = folder / f"{channel[0]}-{channel[:2]}_HOFT-{START_S + low}-{high - low}.gwf"
    gwframe.write(path, {channel: STRAIN[low * RATE : high * RATE]}, START_S + low, RATE)
    return path


def lines(form, header=""):
    rows = (form(*row) for row in enumerate(zip(TIMES.tolist(), STRAIN.tolist(), strict=True)))
    return lambda path: path.write_text(header + "\n".join(rows) + "\n")


def pycbc_hdf5(path):
    with h5py.File(path, "w") as file:
        file.create_dataset("data", data=STRAIN).attrs.update(start_time=START_S, delta_t=1 / RATE)


WRITERS = {
    "gwpy.txt": lambda path: series().write(path),
    "gwpy.csv": lambda path: series().write(path),
    "pycbc.npy": lambda path: np.save(path, np.vstack((TIMES, STRAIN)).T),
    "rows.npy": lambda path: np.save(path, np.vstack((TIMES, STRAIN))),
    "pycbc.txt.gz": lambda path: np.savetxt(path, np.c_[TIMES, STRAIN]),
    "pycbc.hdf": pycbc_hdf5,
    "pandas.csv": lines(lambda at, row: f"{at},{row[0]},{row[1]}", ",time,strain\n"),
    "german.csv": lines(lambda _, row: f"{row[0]};{row[1]}".replace(".", ","), "Zeit;h\n"),
    "swapped.txt": lines(lambda _, row: f"{row[1]} {row[0]}"),
    "rounded.txt": lines(lambda _, row: f"{row[0]:.4f}\t{row[1]}", "12288\n"),
}


@pytest.mark.parametrize("name", WRITERS)
def test_files_that_state_their_own_times(tmp_path, name):
    WRITERS[name](tmp_path / f"L1_{name}")
    files, notices = opened(tmp_path / f"L1_{name}")
    assert (files.channel, seconds(files.segments), notices) == ("L1:STRAIN", [(0, 12)], "")
    assert np.array_equal(samples(files), STRAIN)
    part = samples(files, START_NS + 5 * gps.NS, START_NS + 7 * gps.NS)
    assert np.array_equal(part, STRAIN[5 * RATE : 7 * RATE])


def test_an_empty_cell_is_a_gap_but_a_broken_row_is_an_error(tmp_path):
    path = tmp_path / "holes.csv"
    lines(lambda at, row: f"{row[0]},{row[1] if at % 5000 else ''}", "time,h\n")(path)
    assert np.flatnonzero(np.isnan(samples(opened(path)[0]))).tolist() == [0, 5000, 10000]
    for broken in 0, 7000:
        lines(lambda at, row, bad=broken: f"{row[0]}{'?' * (at == bad)},{row[1]}")(path)
        with pytest.raises(InputError, match=f"line {broken + 1} "):
            opened(path)


def test_real_strain_in_pycbcs_layout(data):
    (path,) = (data / "more" / "strain").glob("mlgwsc1*")
    files, _ = opened(path)
    assert files.segments == [(1238205077 * gps.NS, 1238205577 * gps.NS)]
    with h5py.File(path) as file:
        assert np.array_equal(samples(files), file["data"])


@pytest.mark.parametrize("save", [np.save, np.savetxt])
def test_a_jump_in_the_times_is_a_gap_and_uneven_times_are_refused(tmp_path, save):
    path, table = tmp_path / "table.npy", np.c_[TIMES, STRAIN]
    save(path, np.delete(table, np.s_[3 * RATE : 5 * RATE], axis=0))
    files, _ = opened(path)
    assert seconds(files.segments) == [(0, 3), (5, 12)]
    assert np.array_equal(samples(files, START_NS + 4 * gps.NS), STRAIN[5 * RATE :])
    for times, message in (
        (START_S + np.arange(len(TIMES)) / 1024.3, "evenly spaced"),
        (np.r_[TIMES[:5000], TIMES[4000:-1000]], "by row 5001"),
        (TIMES.astype("f4"), "too few digits"),
        (np.arange(len(TIMES)), "steps at 1 Hz"),
    ):
        save(path, np.c_[times, STRAIN])
        with pytest.raises(InputError, match=message):
            opened(path)


def test_every_stretch_of_a_channel_in_hdf5_is_read(tmp_path):
    path = tmp_path / "stretches.h5"
    for key, (low, high) in {"a": (7, 12), "b": (0, 4), "more/c": (4, 6)}.items():
        series(low, high).write(path, path=key, append=True)
    for channel in None, "H1:STRAIN", "H1":
        files, notices = opened(path, channel=channel)
        assert (files.channel, notices) == ("H1:STRAIN", "")
        assert np.array_equal(samples(files), np.delete(STRAIN, np.s_[6 * RATE : 7 * RATE]))
    (2 * series()).write(path, path="scaled", append=True)
    assert "'/scaled' overlap" in opened(path, channel="H1:STRAIN")[1]
    assert np.array_equal(samples(opened(path, channel="scaled")[0]), 2 * STRAIN)


def test_pycbcs_groups_by_detector(tmp_path):
    with h5py.File(tmp_path / "mock.hdf", "w") as file:
        for key, low in ("H1/0", 0), ("H1/8", 8), ("L1/4", 4):
            dataset = file.create_dataset(key, data=STRAIN[: 4 * RATE])
            dataset.attrs.update(start_time=START_S + low, delta_t=1 / RATE)
    with pytest.raises(InputError, match="one of 'H1', 'L1'"):
        opened(tmp_path / "mock.hdf")
    files, _ = opened(tmp_path / "mock.hdf", channel="H1")
    assert (files.channel, seconds(files.segments)) == ("H1:STRAIN", [(0, 4), (8, 12)])


def test_frame_caches(tmp_path):
    paths = [frame(tmp_path / "some frames", low, low + 4) for low in (0, 4, 8)]
    relative = [path.relative_to(tmp_path) for path in paths]
    caches = {
        "lal.lcf": [CacheEntry.from_T050017(path.as_uri()) for path in paths],
        "relative.cache": [f"H H1_HOFT - - {path}" for path in relative],
        "virgo.ffl": [f"{path} {START_S + 4 * at} 4 0 0" for at, path in enumerate(relative)],
        "nested.ffl": [f"virgo.ffl {START_S} 12 0 0", "nested.ffl"],
        "plain.txt": ["# frames", *(f"file://localhost{path}" for path in paths)],
    }
    for name, entries in caches.items():
        (tmp_path / name).write_text("".join(f"{entry}\r\n" for entry in entries), "utf-8-sig")
        files, notices = opened(tmp_path / name)
        assert np.array_equal(samples(files), STRAIN), name
        assert not notices


def test_what_a_cache_lists_but_is_not_here_is_a_gap(tmp_path):
    cache, path = tmp_path / "H1.lcf", frame(tmp_path, 0, 4)
    rows = [f"H A {START_S + 4} 4 gone.gwf", f"H A {START_S + 8} 4 https://127.0.0.1:1{path}"]
    cache.write_text("\n".join([f"H A {START_S} 4 {path}", *rows]))
    files, notices = opened(cache)
    assert (seconds(files.segments), seconds(files.lost)) == ([(0, 4)], [(4, 12)])
    assert "gone.gwf: is listed in" in notices
    assert "never fetched" in notices
    for text, message in (rows[1], "never fetched"), (f"{rows[0]}\nH A 12", "line 2"):
        cache.write_text(text)
        with pytest.raises(InputError, match=message):
            opened(cache)


def test_a_folder_is_read_to_its_depths_and_the_rest_is_named(tmp_path):
    frame(tmp_path, 0, 4)
    frame(tmp_path / "a" / "b", 4, 12)
    frame(tmp_path / ".partial", 0, 12)
    frame(tmp_path / "other", 0, 12, "L1:STRAIN")
    np.save(tmp_path / "a" / "untimed.npy", STRAIN)
    (tmp_path / "a" / "loop").symlink_to(tmp_path)
    (tmp_path / "broken").symlink_to("nowhere")
    os.mkfifo(tmp_path / "pipe")
    (tmp_path / "old.lcf").write_text("H A - - gone.gwf\n")
    (tmp_path / "notes.txt").write_text("Taken in 2018.\n")
    (tmp_path / "science.txt").write_text("1200000000 1200000004\n1200000006 1200000009\n" * 2)
    h5py.File(tmp_path / "kernel.h5", "w").close()
    files, notices = opened(tmp_path)
    assert np.array_equal(samples(files), STRAIN)
    for name in (
        ".partial",
        "L-L1",
        "old.lcf",
        "untimed",
        "broken",
        "pipe",
        "notes",
        "science",
        "kernel",
    ):
        assert name in notices
    assert "overlap" not in notices
    assert np.array_equal(samples(open_files([tmp_path], ReadOptions())), STRAIN)


def test_two_detectors_and_a_frame_without_the_channel(tmp_path):
    for low in 0, 4:
        frame(tmp_path / "H1", low, low + 4)
        frame(tmp_path / "L1", low, low + 4, "L1:STRAIN")
    frame(tmp_path / "L1", 8, 12, "L1:STRAIN").write_bytes(b"IGWD\0 nonsense")
    hanford, livingston, _ = opened(tmp_path)
    assert (hanford.channel, livingston.channel) == ("H1:STRAIN", "L1:STRAIN")
    assert (seconds(hanford.lost), seconds(livingston.lost)) == ([], [(8, 12)])
    assert opened(tmp_path, channel="L1")[0].channel == "L1:STRAIN"
    frame(tmp_path / "H1", 8, 12, "H1:OTHER")
    files, notices = opened(tmp_path, channel="H1:STRAIN")
    assert (seconds(files.segments), seconds(files.lost)) == ([(0, 8)], [(8, 12)])
    assert f"{START_S + 8}-4.gwf: has no channel 'H1:STRAIN'" in notices
    write_gwosc(tmp_path / "L1" / "open.h5", STRAIN, RATE, detector="L1")
    with pytest.raises(InputError, match="has no channel 'H1:TYPO'"):
        opened(tmp_path, channel="H1:TYPO")


def test_a_frame_without_checksums(tmp_path, monkeypatch):
    """FrameL, which comes with lalsuite, can leave them out."""
    (library,) = Path(sysconfig.get_path("platlib"), "lalsuite.libs").glob("libframel*")
    framel, pointer, path = ctypes.CDLL(library), ctypes.c_void_p, frame(tmp_path, 0, 12)
    framel.FrFileINew.restype = framel.FrameRead.restype = pointer
    content = pointer(framel.FrameRead(pointer(framel.FrFileINew(bytes(path)))))
    buffer = ctypes.create_string_buffer(2**20)
    size = framel.FrameWriteToBuf(content, 0, buffer, ctypes.c_long(len(buffer)), 0)
    whole = buffer.raw[:size]
    assert whole[39] == 0
    path.write_bytes(whole)
    assert np.array_equal(samples(opened(path)[0]), STRAIN)
    path.write_bytes(whole[: size // 2])
    with pytest.raises(InputError, match="truncated"):
        opened(path)
    # Some damage crashes the library's parser. Which does is a matter of its build.
    monkeypatch.setattr(gwframe, "FrameReader", lambda *_, **__: os.abort())
    path.write_bytes(whole + b"?")
    with pytest.raises(InputError, match="crashes the frame library"):
        opened(path)


@pytest.mark.parametrize("name", ["state.gwf", "state.h5"])
def test_the_state_is_read_or_said_to_be_unread(tmp_path, name):
    path, states = tmp_path / name, np.full(12 * 16, 3, np.int32)
    states[40:72] = 1
    vector = TimeSeries(states, t0=START_S, dt=1 / 16, name=STATE)
    if name == "state.h5":
        TimeSeriesDict({"H1:STRAIN": series(), STATE: vector}).write(path)
    else:
        rates = {"H1:STRAIN": RATE, STATE: 16}
        gwframe.write(path, {"H1:STRAIN": STRAIN, STATE: states}, START_S, rates)
    for options in {"state_channel": STATE}, {"wants_state": True}:
        off = [b for b in opened(path, **options)[0].blocks() if b.state != 3]
        assert seconds((block.gps_ns, block.end_ns) for block in off) == [(2.5, 4.5)]
    assert f"{STATE} is not used" in opened(path)[1]
    with pytest.raises(InputError, match=f"--state-channel; set it to one of '{STATE}'"):
        opened(path, state_channel="H1:TYPO")


def test_options_that_a_file_overrides_are_named(tmp_path):
    path = write_gwosc(tmp_path / "open.h5", STRAIN, RATE)
    assert not opened(path, start_ns=START_NS)[1]
    files, notices = opened(path, start_ns=5 * gps.NS, wants_state=True)
    assert seconds(files.segments) == [(0, 12)]
    assert "--start is not used" in notices
    assert "--state-mask and --injection-mask have no effect" in notices
    assert "overlap by 4.00 s" in opened(path, frame(tmp_path, 4, 8))[1]


@pytest.mark.parametrize("name", ["zero.h5", "zero.txt"])
def test_start_places_times_that_count_from_zero(tmp_path, name):
    TimeSeries(STRAIN, dt=1 / RATE, name="H1").write(tmp_path / name)
    files, notices = opened(tmp_path / name, start_ns=START_NS)
    assert (seconds(files.segments), notices) == ([(0, 12)], "")
