"""`coincide` finds the same events in every form in which triggers are saved."""

import csv
import shutil
from dataclasses import replace

import h5py
import pytest
from gwpy.table import EventTable

from eigenburst.analyses.coincidence import recorded_events
from eigenburst.io.formats.printing import as_json
from eigenburst.io.formats.triggers.export import Destination, export
from eigenburst.io.formats.triggers.reading import read_trigger_file
from eigenburst.network.sites import Windows
from eigenburst.values.errors import InputError
from eigenburst.values.far import with_measured_fars
from eigenburst.values.reports import TriggerSet
from support.strain import found, kernel_for, with_bounces


@pytest.fixture(scope="module")
def pair():
    """Two bounces in both detectors, and one in each that the other lacks."""
    sets = []
    for channel, times in ("H1:A", [5, 9, 13]), ("L1:A", [5.004, 7, 13]):
        findings = found(with_bounces(16, times), kernel_for(4096), track=False)
        triggers = [replace(each, channel=channel, id="") for each in findings.triggers]
        sets.append(TriggerSet(channel, with_measured_fars(triggers, 10**10), findings.spans))
    return sets


def saved(pair, folder, suffix):
    paths = [folder / f"{each.channel[:2]}{suffix}" for each in pair]
    for each, path in zip(pair, paths, strict=True):
        export(each, Destination.of(str(path), ()))
    return paths


def events(inputs, segments=()):
    return recorded_events(inputs, segments, Windows())


def test_hdf5_and_folders_give_the_very_events_of_json_lines(pair, tmp_path, caplog):
    wanted = events(saved(pair, tmp_path, ".jsonl"))
    assert [(each.coherent, each.far_hz > 0) for each in wanted] == [(True, True)] * 2
    alone = saved(pair, tmp_path, ".h5")
    for path in tmp_path.glob("*.h5.segments.txt"):
        path.unlink()
    for each in pair:
        folder = tmp_path / "out" / each.channel[:2]
        export(each, Destination.of(f"{folder}/", ("csv", "hdf5", "ligolw")))
    for inputs in alone, pair, [tmp_path / "out"], [*(tmp_path / "out").iterdir()]:
        assert [*map(as_json, events(inputs))] == [*map(as_json, wanted)]
    assert "warning" not in caplog.text.lower()


@pytest.mark.parametrize("suffix", [".h5", ".csv", ".xml.gz"])
def test_plain_tables_rank_by_what_they_hold(pair, tmp_path, suffix, caplog):
    plain = [replace(s, triggers=[replace(t, evidence=None) for t in s.triggers]) for s in pair]
    paths = saved(pair, tmp_path, suffix)
    for path in paths if suffix == ".h5" else ():
        with h5py.File(path, "a") as file:
            del file["eigenburst"]  # What is left is the first release's layout.
    for event, wanted in zip(events(paths), events(plain), strict=True):
        assert (event.gps_ns, event.coherent, event.far_hz) == (wanted.gps_ns, False, wanted.far_hz)
        assert event.rank == pytest.approx(wanted.rank, rel=1e-5)
    assert "rank by loudness alone" in caplog.text


def test_a_table_that_gwpy_cut_down_stays_so(pair, tmp_path):
    path, _ = saved(pair, tmp_path, ".h5")
    table = EventTable.read(path, path="triggers")[1:]
    table.write(path, path="triggers", append=True, overwrite=True)
    assert read_trigger_file(path)[0].triggers == pair[0].triggers[1:]
    table.write(tmp_path / "H1-cut.h5", path="triggers")
    (cut,) = read_trigger_file(tmp_path / "H1-cut.h5")
    assert [each.gps_ns for each in cut.triggers] == [*table["gps_ns"]]


def test_csv_that_a_spreadsheet_saved_again(pair, tmp_path):
    path, _ = saved(pair, tmp_path, ".csv")
    header, *rows = csv.reader(path.read_text().splitlines())
    numbers = header.index("channel")
    rows = [[f"{float(cell):.10G}" for cell in row[:numbers]] + row[numbers:] for row in rows]
    text = "\r\n".join(";".join(row).replace(".", ",") for row in [["Run 3"], header, *rows])
    path.write_text(text, "utf-8-sig")
    triggers = read_trigger_file(path)[0].triggers
    assert [t.gps_ns for t in triggers] == [t.gps_ns for t in pair[0].triggers]
    assert [t.snr for t in triggers] == pytest.approx([t.snr for t in pair[0].triggers])
    path.write_text(text[:-60])
    with pytest.raises(InputError, match="line 5"):
        read_trigger_file(path)


def test_segments_beside_a_file_are_read_as_any_list(pair, tmp_path, caplog):
    paths = saved(pair, tmp_path, ".h5")
    start = pair[0].extent_s[0]
    (beside := tmp_path / "H1.h5.segments.txt").write_text(
        f"0 {start + 4},5 {start + 8}\n1 {start + 12} {start + 14},25\n"
    )
    assert events(paths, [("V1", beside)])[0].live_time_s == 5.75
    assert "no input is of V1" in caplog.text


def test_what_holds_no_triggers_is_named(pair, tmp_path, kernel_file, caplog):
    shutil.copy(kernel_file, tmp_path / "kernel.h5")
    for path, words in (tmp_path, "no trigger file"), (kernel_file, "no table of triggers"):
        with pytest.raises(InputError, match=words):
            events([path, *pair])
    saved(pair, tmp_path, ".h5")
    assert len(events([tmp_path])) == 2
    assert "kernel.h5" in caplog.text
