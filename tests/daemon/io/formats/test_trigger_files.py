"""Each file is read back by gwpy, as analysts will."""

import csv
from dataclasses import replace

import h5py
import pytest
from gwpy.segments import DataQualityFlag, SegmentList
from gwpy.table import EventTable

from eigenburst.io.formats.segments import read_segments
from eigenburst.io.formats.triggers import text
from eigenburst.io.formats.triggers.export import SUFFIXES, Destination, export
from eigenburst.values.errors import InputError
from eigenburst.values.far import with_measured_fars
from eigenburst.values.reports import TriggerSet
from support.processes import json_lines
from support.strain import START_S, blocks, found, kernel_for, with_bounces


@pytest.fixture(scope="module")
def result():
    stream = list(blocks(with_bounces(30, [5, 20]), channel="H1:GDS-CALIB_STRAIN"))
    findings = found(stream[:10] + stream[12:], kernel_for(4096))
    return TriggerSet(
        "H1:GDS-CALIB_STRAIN", with_measured_fars(findings.triggers, 10**10), findings.spans
    )


def written(result, path, *formats):
    return export(result, Destination.of(str(path), formats))


def column(result, key):
    return pytest.approx([getattr(trigger, key) for trigger in result.triggers], rel=1e-6)


def test_omicron_hdf5_under_the_standard_name(result, tmp_path):
    path = written(result, tmp_path)[0]
    assert path.name == f"H1-GDS_CALIB_STRAIN_EIGENBURST-{START_S}-30.h5"
    table = EventTable.read(path, path="triggers", format="hdf5")
    assert list(table["time"] - START_S) == pytest.approx([5, 20], abs=0.005)
    assert list(table["snr"]) == column(result, "snr")
    assert list(table["frequency"]) == column(result, "frequency_hz")
    with h5py.File(path) as file:
        assert len(file["segments"]) == 2


@pytest.mark.parametrize("name", ["out.xml", "out.xml.gz"])
def test_ligolw(result, tmp_path, name):
    path = written(result, tmp_path / name)[0]
    table = EventTable.read(path, tablename="sngl_burst", format="ligolw")
    assert [int(s) * 10**9 + int(ns) for s, ns in table["peak_time", "peak_time_ns"]] == [
        t.gps_ns for t in result.triggers
    ]
    assert list(table["snr"]) == column(result, "snr")
    assert list(table["peak_frequency"]) == column(result, "frequency_hz")
    flag = DataQualityFlag.read(path, "H1:EIGENBURST_ANALYSED:1", format="ligolw")
    assert float(abs(flag.active)) == pytest.approx(23.75, abs=0.01)


def test_csv_json_lines_and_segments(result, tmp_path):
    table, lines, segments, account = written(result, tmp_path / "new", "csv", "jsonl")
    assert list(EventTable.read(table, format="ascii.csv")["gps_ns"]) == [
        t.gps_ns for t in result.triggers
    ]
    assert text.read_json_lines(lines) == result.triggers
    assert list(EventTable(rows=json_lines(lines.read_text()))["snr"]) == column(result, "snr")
    assert float(abs(SegmentList.read(segments, format="segwizard"))) == pytest.approx(
        23.75, abs=0.01
    )
    assert read_segments(segments) == result.analysed
    assert f"{START_S + 10}.000000000,{START_S + 12}.000000000,missing" in account.read_text()


def test_no_triggers_still_make_readable_files(result, tmp_path):
    hdf5, xml, *_ = written(replace(result, triggers=[]), tmp_path, "hdf5", "ligolw")
    assert len(EventTable.read(hdf5, path="triggers", format="hdf5")) == 0
    assert len(EventTable.read(xml, tablename="sngl_burst", format="ligolw")) == 0


def test_a_channel_from_the_wire_stays_text(result, tmp_path):
    name = '=1+1/../..:<a href="x">,&\\'
    odd = TriggerSet(
        name, [replace(trigger, channel=name) for trigger in result.triggers], result.spans
    )
    paths = written(odd, tmp_path, *SUFFIXES)
    assert {path.parent for path in paths} == {tmp_path}
    assert {path.name.count("-") for path in paths} == {3}
    assert next(csv.DictReader(paths[2].read_text().splitlines()))["channel"] == "'" + name
    assert (
        EventTable.read(paths[1], tablename="sngl_burst", format="ligolw")["channel"][0]
        == name.partition(":")[2]
    )


def test_a_failure_leaves_the_old_file_and_nothing_else(result, tmp_path):
    path = tmp_path / "out.csv"
    path.write_text("old")
    with pytest.raises(AttributeError):
        written(replace(result, triggers=[*result.triggers, {"gps_ns": 0}]), path)
    assert [(each, each.read_text()) for each in tmp_path.iterdir()] == [(path, "old")]


@pytest.mark.parametrize(
    ("name", "formats"), [("out.doc", ()), ("out.csv", ("hdf5",)), ("absent/out.csv", ())]
)
def test_a_bad_destination_is_refused_before_any_work(tmp_path, name, formats):
    with pytest.raises(InputError):
        Destination.of(str(tmp_path / name), formats)
