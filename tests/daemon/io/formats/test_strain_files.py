import gzip
import os
import sys
from dataclasses import replace

import gwframe
import h5py
import numpy as np
import pytest
from gwpy.timeseries import TimeSeries, TimeSeriesDict

from eigenburst.io.formats.curves import read_curve
from eigenburst.io.formats.kernel_file import load_kernel
from eigenburst.io.formats.strain import gwf
from eigenburst.io.formats.strain.collection import open_files
from eigenburst.io.formats.strain.series import ReadOptions
from eigenburst.io.formats.strain.writing import write_strain
from eigenburst.io.formats.triggers.text import read_json_lines
from eigenburst.io.formats.waveforms import read_catalogue
from eigenburst.values import gps
from eigenburst.values.errors import InputError
from support.strain import (
    START_NS,
    START_S,
    assert_same_triggers,
    blocks,
    found,
    kernel_for,
    noise,
    random_sizes,
    with_bounces,
    write_gwosc,
)

STRAIN = noise(20, 1024)
STATED = ReadOptions(rate=1024, start_ns=START_NS)


def write_text(path, strain, encoding="utf-8", pack=bytes):
    header = (
        f"# strain for H1\n# This file has 1024 samples per second\n# starting GPS {START_S} "
        f"duration {len(strain) // 1024}\n"
    )
    path.write_bytes(
        pack((header + "".join(f"{value!r}\r\n" for value in strain.tolist())).encode(encoding))
    )


WRITERS = {
    "gwosc.hdf5": lambda path, strain: write_gwosc(path, strain, 1024),
    "gwpy.h5": lambda path, strain: TimeSeries(
        strain, t0=START_S, sample_rate=1024, name="H1:STRAIN"
    ).write(path),
    "frame.gwf": lambda path, strain: gwframe.write(path, {"H1:STRAIN": strain}, START_S, 1024),
    "H1.npy": np.save,
    "text.txt": lambda path, strain: write_text(path, strain, "utf-16"),
    "text.txt.gz": lambda path, strain: write_text(path, strain, pack=gzip.compress),
    "stream.rec": lambda path, strain: write_strain(
        path, blocks(strain, 1024, random_sizes(0, 3000), channel="H1:STRAIN")
    ),
    "simulated.h5": lambda path, strain: write_strain(
        path, blocks(strain, 1024, channel="H1:STRAIN")
    ),
}


def read(*paths, options=STATED, tolerant=False):
    return list(open_files(paths, options, tolerant=tolerant).blocks())


def samples(stream):
    return np.concatenate([block.samples for block in stream])


@pytest.mark.parametrize("name", WRITERS)
def test_each_format_gives_the_same_stream(tmp_path, name):
    WRITERS[name](tmp_path / name, STRAIN)
    stream = read(tmp_path / name)
    assert np.array_equal(samples(stream), STRAIN)
    assert (stream[0].channel, stream[0].gps_ns, stream[-1].end_ns) == (
        "H1:STRAIN",
        START_NS,
        START_NS + 20 * gps.NS,
    )


@pytest.mark.parametrize("name", [name for name in WRITERS if name != "stream.rec"])
def test_a_truncated_file_gets_one_line(tmp_path, name):
    path = tmp_path / name
    WRITERS[name](path, STRAIN)
    path.write_bytes(path.read_bytes()[: path.stat().st_size // 4 * 2])
    with pytest.raises(InputError, match=f"^.*{name}: .*truncated.*$"):
        read(path)


def test_a_recording_cut_short_keeps_what_it_has(tmp_path, caplog):
    path = tmp_path / "stream.rec"
    write_strain(path, blocks(STRAIN, 1024))
    path.write_bytes(path.read_bytes()[:-100])
    assert np.array_equal(samples(read(path)), STRAIN[:-1024])
    assert "truncated" in caplog.text


def test_fuzzed_files_load_or_get_a_message(tmp_path, kernel_file):
    table = tmp_path / "table.txt"
    np.savetxt(table, np.column_stack([np.arange(1, 60) / 2, STRAIN[:59] ** 2]))
    (tmp_path / "triggers").write_text(
        '{"v":1,"id":"a","seq":1,"channel":"H1:A","gps_ns":1,"statistic":2.5,"snr":3}\n' * 3
    )
    readers = [
        (table, lambda path: read_catalogue([path])),
        (table, lambda path: read_curve(path, "psd")),
    ]
    readers += [(kernel_file, load_kernel), (tmp_path / "triggers", read_json_lines)]
    for name, write in WRITERS.items():
        write(tmp_path / name, STRAIN[:2048])
        readers.append(
            (tmp_path / name, lambda path: next(open_files([path], STATED).blocks(), None))
        )
    random, target = np.random.default_rng(0), tmp_path / "fuzzed"
    for original, reader in readers:
        refused = 0
        for trial in range(60):
            content = bytearray(original.read_bytes())
            for position in random.integers(
                min(len(content), 100 << trial % 8), size=1 + trial % 5
            ):
                content[position] = random.integers(256)
            target.write_bytes(
                content[: random.integers(len(content))] if trial % 6 == 0 else content
            )
            try:
                reader(target)
            except InputError as error:
                refused += 1
                assert str(target) in str(error)
        assert refused, original


def test_files_in_any_order_with_overlaps_and_a_gap(tmp_path):
    strain = with_bounces(80, [10, 19.99, 40, 70])
    cuts = [(55, 80), (20, 35), (0, 20), (25, 30), (30, 50)]
    paths = [
        write_gwosc(tmp_path / f"{i}.h5", strain[a * 4096 : b * 4096], start_s=START_S + a)
        for i, (a, b) in enumerate(cuts)
    ]
    pieced = found(read(*paths, options=ReadOptions()), kernel_for(4096), far_hz=0.2)
    strain[50 * 4096 : 55 * 4096] = np.nan
    assert_same_triggers(
        pieced.triggers,
        found(blocks(strain, channel="H1:STRAIN"), kernel_for(4096), far_hz=0.2).triggers,
    )
    assert pieced.seconds()["missing"] == 5


def test_an_unreadable_file_among_others_is_a_reported_gap(tmp_path, caplog):
    for index in range(3):
        write_gwosc(
            tmp_path / f"H-H1_A-{START_S + 20 * index}-20.hdf5", STRAIN, 1024, START_S + 20 * index
        )
    (tmp_path / f"H-H1_A-{START_S + 20}-20.hdf5").write_bytes(b"\x89HDF\r\n\x1a\nnonsense")
    assert found(read(tmp_path, options=ReadOptions(), tolerant=True)).seconds()["unreadable"] == 20
    assert f"{START_S + 20}-20.hdf5" in caplog.text


def test_gwosc_flags_by_name(tmp_path):
    quality, injections = np.full(20, 0b111), np.full(20, 0b11)
    quality[2], quality[5:7], quality[9], injections[12:15] = 0, 0b011, 0b101, 0b01
    path = write_gwosc(
        tmp_path / "flags.hdf5", STRAIN, 1024, quality=quality, injections=injections
    )

    def invalid(*require):
        stream = read(path, options=ReadOptions(require=require))
        return [
            ((b.gps_ns - START_NS) // gps.NS, len(b.samples) // 1024)
            for b in stream
            if not b.state & 1
        ]

    assert invalid() == [(2, 1)]
    assert invalid("BURST_CAT1", "NO_BURST_HW_INJ") == [(2, 1), (5, 2), (12, 3)]
    with pytest.raises(InputError, match="no flag 'BURST'; it has DATA, CBC_CAT1"):
        invalid("BURST")


def test_several_channels_are_listed(tmp_path):
    series = {
        name: TimeSeries(STRAIN * gain, t0=START_S, sample_rate=1024, name=name)
        for name, gain in (("H1:A", 1), ("L1:B", 2))
    }
    TimeSeriesDict(series).write(tmp_path / "two.h5")
    with pytest.raises(InputError, match="--channel to one of 'H1:A', 'L1:B'"):
        read(tmp_path / "two.h5")
    assert np.array_equal(
        samples(read(tmp_path / "two.h5", options=ReadOptions("L1:B"))), 2 * STRAIN
    )
    sites = [
        write_gwosc(tmp_path / f"{site}.h5", STRAIN, 1024, detector=site) for site in ("H1", "L1")
    ]
    with pytest.raises(InputError, match="one of H1:STRAIN, L1:STRAIN"):
        read(*sites, options=ReadOptions())


def overwrite(path, content):
    """As `cp -p` does from a file of the same date."""
    before = path.stat()
    for _ in range(100_000):
        path.write_bytes(content)
        os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))
        if path.stat().st_ctime_ns != before.st_ctime_ns:
            break


@pytest.mark.parametrize("name", ["stream.rec", "table.txt"])
def test_a_file_replaced_by_one_of_its_size_and_date_is_read_afresh(tmp_path, name):
    def write(path, start_s):
        if name == "table.txt":
            np.savetxt(path, np.c_[start_s + np.arange(1024) / 1024, STRAIN[:1024]])
        else:
            (block, *_) = blocks(STRAIN, 1024)
            write_strain(path, [replace(block, gps_ns=start_s * gps.NS)])
        return path

    path, later = write(tmp_path / name, START_S), write(tmp_path / f"2{name}", START_S + 64)
    assert read(path, options=ReadOptions())[0].gps_ns == START_NS
    overwrite(path, later.read_bytes())
    assert read(path, options=ReadOptions())[0].gps_ns == START_NS + 64 * gps.NS


def test_a_large_frame_is_checked_once_until_it_changes(tmp_path, monkeypatch):
    path, checks, reader = tmp_path / "frame.gwf", [], gwframe.FrameReader

    def counting(path, validate_checksum):
        checks.append(validate_checksum)
        return reader(path, validate_checksum=validate_checksum)

    monkeypatch.setattr(gwf, "_LARGE_BYTES", 2**16)
    monkeypatch.setattr(gwframe, "FrameReader", counting)
    WRITERS[path.name](path, STRAIN)
    assert np.array_equal(samples(read(path)), STRAIN)
    assert sum(checks) == 1
    content = bytearray(path.read_bytes())
    content[len(content) // 2] ^= 1
    overwrite(path, content)
    with pytest.raises(InputError, match="damaged"):
        read(path)
    assert sum(checks) == 2


def test_what_is_missing_is_named(tmp_path, monkeypatch):
    for name in "H1.npy", "frame.gwf":
        WRITERS[name](tmp_path / name, STRAIN)
    with pytest.raises(InputError, match="--sample-rate and --start"):
        read(tmp_path / "H1.npy", options=ReadOptions())
    monkeypatch.setitem(sys.modules, "gwframe", None)
    with pytest.raises(InputError, match="`gwf` extra"):
        read(tmp_path / "frame.gwf")


def test_an_absurd_length_is_refused_unread(tmp_path):
    with h5py.File(tmp_path / "huge.h5", "w") as file:
        file.create_dataset("H1:A", (2**40,), "f8", chunks=(1024,)).attrs.update(
            x0=START_S, dx=1 / 4096
        )
    with pytest.raises(InputError, match="limit"):
        read(tmp_path / "huge.h5")


def test_all_the_public_strain_loads(data):
    streams = {}
    for path in (data / "strain").iterdir():
        streams[path.name] = read(
            path, options=ReadOptions("L1:GDS-CALIB_STRAIN" if path.name == "blip.gwf" else None)
        )
        assert len(samples(streams[path.name])) >= 32 * 4096
    stem = "H-H1_LOSC_4_V2-1126259446-32"
    assert np.array_equal(samples(streams[f"{stem}.gwf"]), samples(streams[f"{stem}.hdf5"]))
    assert streams["H1_data_32s.hdf5"][0].gps_ns == 1242442951_399902344
    assert streams["V-V1_GWOSC_4KHZ_R1-1186741846-32.txt.gz"][0].channel == "V1:STRAIN"
    assert all(
        block.state & 1
        for block in read(
            data / "strain" / f"{stem}.gwf", options=ReadOptions(require=("BURST_CAT2",))
        )
    )


def test_one_recording_fills_the_hole_in_another_and_strays_hide_nothing(tmp_path):
    stream = list(blocks(STRAIN, 1024))
    stray = replace(stream[3], gps_ns=START_NS + 10**15)
    write_strain(tmp_path / "holed.rec", [*stream[:3], stray, *stream[3:6], *stream[12:]])
    write_strain(tmp_path / "fill.rec", stream[4:14])
    assert open_files([tmp_path], ReadOptions()).segments == [(START_NS, START_NS + 20 * gps.NS)]
    assert np.array_equal(samples(read(tmp_path, options=ReadOptions())), STRAIN)


def test_of_overlapping_files_the_one_at_the_kernels_rate_is_read(tmp_path):
    write_gwosc(tmp_path / "slow.h5", STRAIN, 1024)
    write_gwosc(tmp_path / "fast.h5", STRAIN, 2048, START_S + 5)
    stream = read(tmp_path, options=ReadOptions(preferred_rate=2048))
    assert [(block.rate, len(block.samples) // block.rate) for block in stream] == [
        (1024, 5),
        (2048, 10),
        (1024, 1),
        (1024, 4),
    ]
