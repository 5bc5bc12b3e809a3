"""However often a folder is exported to, hveto finds each trigger in it once."""

from dataclasses import replace

import pytest
from gwpy.segments import SegmentList
from gwpy.table import EventTable

from eigenburst.cli import eigenburst
from eigenburst.io.formats.triggers.export import Destination, export
from eigenburst.values.gps import NS
from eigenburst.values.reports import Trigger, TriggerSet
from eigenburst.values.segments import Span
from support.strain import START_S, with_bounces, write_gwosc

READERS = {
    "hdf5": ("*.h5", {"path": "triggers", "format": "hdf5"}),
    "csv": ("*.csv", {"format": "ascii.csv"}),
    "ligolw": ("*.xml", {"tablename": "sngl_burst", "format": "ligolw"}),
}


def found(seconds, *spans, channel="H1:A"):
    """Each trigger's SNR is its time, which every format keeps."""

    def at(second):
        time = START_S * NS + round(second * NS)
        known = {"statistic": 50, "snr": second, "log10_far_hz": -3.0, "start_ns": time}
        return Trigger(channel=channel, gps_ns=time, end_ns=time + 1000, **known)

    account = [Span((START_S + a) * NS, (START_S + b) * NS, reason) for a, b, reason in spans]
    return TriggerSet(channel, [*map(at, seconds)], account)


def write(folder, *sets, formats=("hdf5",)):
    return [export(each, Destination.of(f"{folder}/", formats)) for each in sets][-1]


def stacked(folder, kind="hdf5"):
    """The triggers' times and the livetime, as a tool that takes every file sees them."""
    pattern, options = READERS[kind]
    tables = [EventTable.read(path, **options) for path in folder.glob(pattern)]
    segments = [SegmentList.read(p, format="segwizard") for p in folder.glob("*SEGMENTS*.txt")]
    times = sorted(round(float(snr), 3) for table in tables for snr in table["snr"])
    return times, sum(float(end - start) for each in segments for start, end in each)


def test_a_longer_export_takes_the_place_of_the_first(tmp_path):
    first = found([5], (0, 40, "analysed"))
    longer = found([5, 105], (0, 40, "analysed"), (40, 100, "downtime"), (100, 140, "analysed"))
    files = write(tmp_path, first, longer, longer)
    assert sorted(tmp_path.iterdir()) == sorted(files)
    assert stacked(tmp_path) == ([5, 105], 80)


@pytest.mark.parametrize("kind", READERS)
def test_a_part_leaves_what_lies_before_and_after_it(tmp_path, kind):
    whole = found([5, 21, 30, 55], (0, 60, "analysed"))
    part = found([30], (20, 22, "settling"), (22, 40, "analysed"))
    write(tmp_path, whole, part, formats=(kind,))
    assert stacked(tmp_path, kind) == ([5, 21, 30, 55], 60)
    assert len([*tmp_path.iterdir()]) == 9


def test_scans_of_different_parts_of_one_file_add_up(tmp_path):
    first = found([5], (0, 20, "analysed"), (20, 40, "excluded"))
    write(tmp_path, first, found([30], (0, 20, "excluded"), (20, 40, "analysed")))
    assert stacked(tmp_path) == ([5, 30], 40)


def test_overlapping_spans_of_a_scan_keep_their_own_names(tmp_path, kernel_file):
    strain = write_gwosc(tmp_path / "strain.h5", with_bounces(20, [6, 11, 16]))
    for first, last in (4, 13), (9, 18), (9, 18):
        words = "scan", strain, "--kernel", kernel_file, "--no-track", "-o", f"{tmp_path}/out/"
        span = "--span", START_S + first, START_S + last
        eigenburst.main([*map(str, (*words, *span))], standalone_mode=False)
    snrs, livetime_s = stacked(tmp_path / "out")
    assert (len(snrs), livetime_s) == (3, 14)
    extents = {path.name.split("-", 2)[2].split(".")[0] for path in (tmp_path / "out").iterdir()}
    assert extents == {f"{START_S + 4}-5", f"{START_S + 9}-9"}
    assert not [*tmp_path.glob("out/*superseded*")]


def test_triggers_that_were_pruned_since_stay_in_every_format(tmp_path):
    write(tmp_path, found([5, 9], (0, 40, "analysed")), formats=("csv", "hdf5"))
    write(tmp_path, found([9, 50], (0, 30, "pruned"), (30, 60, "analysed")))
    assert stacked(tmp_path) == stacked(tmp_path, "csv") == ([5, 9, 50], 60)


def test_another_search_of_the_same_time_sets_the_first_aside(tmp_path, caplog):
    (path, *_) = write(tmp_path, found([5, 9, 35], (0, 40, "analysed")))
    before = path.read_bytes()
    write(tmp_path, found([5.001], (0, 30, "analysed"), (30, 40, "state")))
    assert stacked(tmp_path) == ([5.001], 30)
    write(tmp_path, found([7], (0, 40, "analysed")))
    assert path.with_name(f"{path.name}.superseded").read_bytes() == before
    assert f"{path.name}.superseded1" in caplog.text


def test_a_folder_that_the_first_release_doubled_is_mended(tmp_path):
    for each in found([5], (0, 40, "analysed")), found([5, 70], (0, 80, "analysed")):
        for path in write(tmp_path / "apart", each):
            path.rename(tmp_path / path.name)
    write(tmp_path, found([70, 90], (60, 100, "analysed")))
    assert stacked(tmp_path) == ([5, 70, 90], 100)


@pytest.mark.parametrize("kind", READERS)
@pytest.mark.parametrize("earlier_name", ["H1-H1", "X1-H1"])
def test_a_channel_called_h1_is_of_h1(tmp_path, kind, earlier_name):
    """The first release named its files X1-H1, and those are taken over too."""
    for path in write(tmp_path, found([5, 30], (0, 40, "analysed"), channel="H1"), formats=(kind,)):
        path.rename(path.with_name(earlier_name + path.name[5:]))
    write(tmp_path, found([30, 50], (20, 60, "analysed"), channel="H1"), formats=(kind,))
    assert {path.name[:6] for path in tmp_path.iterdir()} == {"H1-H1_"}
    assert stacked(tmp_path, kind) == ([5, 30, 50], 60)
    assert not [*tmp_path.glob("*superseded*")]


def test_other_times_and_channels_are_left_alone(tmp_path):
    write(
        tmp_path, found([5], (0, 40, "analysed")), found([6], (0, 80, "analysed"), channel="H1:B")
    )
    before = {path: path.stat().st_ino for path in tmp_path.iterdir()}
    write(tmp_path, found([45], (40, 80, "analysed")))
    assert {path: path.stat().st_ino for path in before} == before


def test_segments_without_their_triggers_do_not_pass_for_quiet_time(tmp_path):
    write(tmp_path, found([5], (0, 40, "analysed")), formats=("segments",))
    write(tmp_path, found([30], (0, 20, "missing"), (20, 40, "analysed")))
    assert stacked(tmp_path) == ([30], 20)


def test_a_damaged_file_is_kept_and_a_failure_changes_nothing(tmp_path):
    good = found([5], (0, 40, "analysed"))
    (path, *_) = write(tmp_path, good)
    path.write_bytes(damaged := path.read_bytes()[:999])
    before = sorted(tmp_path.iterdir())
    with pytest.raises(TypeError):
        write(tmp_path, replace(good, triggers=[replace(good.triggers[0], frequency_hz=None)]))
    assert sorted(tmp_path.iterdir()) == before
    write(tmp_path, good)
    assert stacked(tmp_path) == ([5], 40)
    assert path.with_name(f"{path.name}.superseded").read_bytes() == damaged
