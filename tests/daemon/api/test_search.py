"""`eigenburst.search` against the `scan` command, on real strain."""

import io
import json
import pickle
import subprocess
import sys
import warnings
from datetime import datetime, timedelta, timezone
from functools import partial
from pathlib import Path

import numpy as np
import pytest
from astropy import units as u
from astropy.time import Time
from click.testing import CliRunner
from gwpy.segments import DataQualityFlag, SegmentList
from gwpy.table import EventTable
from gwpy.time import LIGOTimeGPS
from gwpy.timeseries import TimeSeries
from tqdm import tqdm

import eigenburst
from eigenburst.analyses.scan import progress
from eigenburst.cli.entry import eigenburst as command
from support.real_data import GW150914_S
from support.strain import kernel_for

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
START = 1126259446
FAR = "0.5"


def run(*words):
    done = CliRunner().invoke(command, [*map(str, words), "--json"], catch_exceptions=False)
    return [json.loads(line) for line in done.stdout.splitlines()]


def assert_same(result, messages):
    """Times exactly, and statistics as closely as the engine promises for any blocks."""
    assert len(result.triggers) == len(messages) > 0
    for trigger, message in zip(result.triggers, messages, strict=True):
        assert trigger.evidence.keys() == message["evidence"].keys()
        for key in message.keys() - {"evidence"}:
            value = message[key]
            is_inexact = isinstance(value, float) or key == "amplitudes"
            assert getattr(trigger, key) == (
                pytest.approx(value, rel=1e-4, abs=0) if is_inexact else value
            ), key


@pytest.fixture(scope="module")
def path(data):
    return data / "strain" / f"H-H1_LOSC_4_V2-{START}-32.hdf5"


@pytest.fixture(scope="module")
def series(path):
    series = TimeSeries.read(path, format="hdf5.gwosc")
    series.name = series.channel = "H1:STRAIN"
    return series


@pytest.fixture(scope="module")
def scanned(path, tmp_path_factory):
    folder = tmp_path_factory.mktemp("scan")
    return run("scan", path, "--far", FAR, "-o", folder, "--format", "csv"), folder


@pytest.fixture(scope="module")
def result(path):
    return eigenburst.search(path, far=FAR)


class LikePycbc:
    """No NumPy array, and no name."""

    def __init__(self, samples):
        self._samples, self.sample_rate, self.start_time = samples, 4096.0, LIGOTimeGPS(START)

    def __array__(self, dtype=None, copy=None):
        return self._samples


def from_pycbc(samples):
    types = pytest.importorskip("pycbc.types")
    return types.TimeSeries(samples, delta_t=1 / 4096, epoch=START)


@pytest.mark.parametrize(
    "given",
    [
        lambda path, series: ([str(path)], {"far": 30 / u.min}),
        lambda path, series: (series, {"far": 0.5}),
        lambda path, series: (
            LikePycbc(series.value),
            {"far": "1800/hour", "channel": "H1:STRAIN"},
        ),
        lambda path, series: (from_pycbc(series.value), {"far": FAR, "channel": "H1:STRAIN"}),
        lambda path, series: (
            series.value,
            {
                "far": FAR,
                "sample_rate": 4096.0,
                "start": "2015-09-14T09:50:29",
                "channel": "H1:STRAIN",
            },
        ),
    ],
    ids=["paths", "gwpy", "like PyCBC", "PyCBC", "array"],
)
def test_each_kind_of_strain_gives_the_triggers_of_scan(given, path, series, scanned, result):
    strain, options = given(path, series)
    before = series.value.copy()
    found = eigenburst.search(strain, **options)
    assert_same(found, scanned[0])
    assert found.analysed == result.analysed
    assert np.array_equal(series.value, before)
    assert series.flags.writeable


def test_the_options_are_those_of_scan(path, series, data, kernel_file, tmp_path):
    (tmp_path / "veto.txt").write_text(f"{START + 20} {START + 21}\n")
    models = sorted((data / "waveforms" / "dimmelmeier2008").glob("signal_s20*_ls.dat"))[:4]
    span = [START + 4, START + 30]
    words = ["--span", *span, "--veto", tmp_path / "veto.txt", "--band", 40, 900, "--rank", 3]
    words += [word for model in models for word in ("--catalog", model)]
    found = eigenburst.search(
        series,
        far=2,
        span=span,
        veto=(START + 20, START + 21),
        band=[40, 900] * u.Hz,
        rank=np.int64(3),
        catalog=eigenburst.read_catalogue(models),
    )
    assert_same(found, run("scan", path, "--far", 2, *words))
    assert found.not_analysed["vetoed"] == [(START + 20, START + 21)]
    expected = run("scan", path, "--pfa", 1e-4, "--no-track", "--kernel", kernel_file)
    for kernel in kernel_for(4096), str(kernel_file):
        with pytest.warns(UserWarning, match="the kernel does not fit the data"):
            found = eigenburst.search(series, kernel=kernel, pfa=1e-4, track=False)
        assert_same(found, expected)


def test_times_and_segments_in_every_form(series, tmp_path):
    def second(at):
        return START + at, START + at + 0.5

    utc = datetime(2015, 9, 14, 9, 50, 29)
    after = [utc + timedelta(seconds=at) for at in range(16)]
    (tmp_path / "list.txt").write_text("{} {}\n".format(*second(10)))
    segments = [
        (np.int64(START + 3), LIGOTimeGPS(START + 3, 500_000_000)),
        ("2015-09-14T09:50:33Z", f"{START + 4}.5"),
        (after[5], Time(START + 5.5, format="gps")),
        (after[6].replace(hour=11, tzinfo=timezone(timedelta(hours=2))), (START + 6.5) * u.s),
        (np.datetime64(after[7]), Time("2015-09-14T09:50:36.5")),
        np.array([second(8), second(9)]),
        tmp_path / "list.txt",
        DataQualityFlag(active=[second(11)], known=[(START, START + 32)]),
        EventTable(rows=[(0, *second(12)[::-1])], names=["seg", "GPS stop", "GPS start"]),
        EventTable(rows=[second(13)]),
    ]
    veto = ~SegmentList([(START, START + 15)])
    found = eigenburst.search(series[: 16 * 4096], segments=segments, veto=veto)
    assert found.analysed == [second(at) for at in range(3, 14)]


def test_gaps_are_on_record_and_left_in_the_array(series):
    strain = series.value[: 16 * 4096].astype(np.float32)
    strain[10 * 4096 : 11 * 4096] = np.nan
    before = strain.copy()
    found = eigenburst.search(strain, sample_rate=4096 * u.Hz, start=START, channel="H1")
    assert found.not_analysed["not_finite"] == [(START + 10, START + 11)]
    rest = sum(end - start for each in found.not_analysed.values() for start, end in each)
    assert found.livetime_s + rest == pytest.approx(16)
    assert np.array_equal(strain, before, equal_nan=True)


def test_the_table(result, scanned, path):
    table, messages = EventTable(result.table()), scanned[0]
    assert set(table.colnames) == {"time", *messages[0]} - {"v", "amplitudes", "evidence", "track"}
    assert list(table["gps_ns"]) == [message["gps_ns"] for message in messages]
    assert list(table["flags"]) == [" ".join(message["flags"]) for message in messages]
    (loud,) = table.filter("snr > 9")
    assert loud["time"] == pytest.approx(GW150914_S, abs=0.02)
    empty = eigenburst.search(path, span=(START + 3, START + 5)).table()
    assert {key: (len(column), column.dtype.kind) for key, column in empty.items()} == {
        key: (0, column.dtype.kind) for key, column in result.table().items()
    }


def test_the_table_for_pandas(result):
    frame = pytest.importorskip("pandas").DataFrame(result.table())
    assert frame.gps_ns.tolist() == [trigger.gps_ns for trigger in result.triggers]


def test_it_saves_what_scan_saves(result, scanned, tmp_path):
    written = result.save(tmp_path / "new", formats="csv")
    assert sorted(file.name for file in written) == sorted(f.name for f in scanned[1].iterdir())
    for file in written:
        theirs = scanned[1] / file.name
        if file.suffix == ".txt":
            assert file.read_text() == theirs.read_text()
        else:
            assert list(EventTable.read(file)["id"]) == list(EventTable.read(theirs)["id"])


def test_saving_spares_an_input(series, tmp_path):
    listed = tmp_path / "science.txt"
    listed.write_text(f"# seg start stop duration\n0 {START + 3} {START + 5} 2\n")
    found = eigenburst.search(series[: 8 * 4096], segments=[listed])
    with pytest.raises(ValueError, match="also an input"):
        found.save(listed)


def test_the_plot_and_the_repr_outlive_a_pickle(result):
    pickled = pickle.dumps(result)
    copy = pickle.loads(pickled)
    assert len(pickled) < 200_000
    assert copy.triggers == result.triggers
    (marks, *_) = (line for line in copy.plot().axes[0].lines if line.get_label() == "trigger")
    unflagged = [each.time - START for each in result.triggers if "glitch" not in each.flags]
    assert marks.get_xdata() == pytest.approx(unflagged)
    heading, first, *rest = repr(copy).splitlines()
    assert heading.startswith(f"H1:STRAIN: {len(result.triggers)} trigger(s) in")
    assert "2015-09-14T09:50:45.4" in first
    assert len(rest) == 5 < len(result.triggers)


class Terminal(io.StringIO):
    def isatty(self):
        return True


def test_warnings_come_from_the_callers_line_and_nothing_is_printed(series, tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "stderr", terminal := Terminal())
    monkeypatch.setattr(sys, "stdout", terminal)
    at_once = partial(tqdm, delay=0)
    monkeypatch.setattr(progress, "tqdm", lambda delay, **more: at_once(**more))
    (tmp_path / "none.txt").write_text("# start stop\n")
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        found = eigenburst.search(series[: 8 * 4096], start=5, veto=tmp_path / "none.txt")
    assert [str(each.message) for each in caught] == found.warnings
    assert {each.filename for each in caught} == {__file__}
    assert "lists no segment" in found.warnings[0]
    assert "`start` is not used" in found.warnings[1]
    assert (terminal.getvalue(), sys.stderr) == ("", terminal)


@pytest.mark.parametrize(
    ("strain", "options", "cause"),
    [
        (np.ones(9999), {}, "set `sample_rate` and `start`"),
        (np.ones((2, 9999)), {"sample_rate": 4096, "start": 0}, "one row of real numbers"),
        (np.ones(9999), {"sample_rate": 512, "start": 0}, "resample"),
        (np.zeros(40960), {"sample_rate": 4096, "start": 0}, "nothing could be analysed"),
        (np.ones(9999), {"start": np.float32(START)}, "`start`: float32"),
        ([np.ones(9), np.ones(9)], {}, "several series"),
        ({"H1": np.ones(9)}, {}, "several channels"),
        ([], {}, "is empty"),
        ("absent.hdf5", {}, "absent.hdf5"),
        ("a", {"far": "often"}, "`far`: 'often' is no rate"),
        ("a", {"far": 1, "pfa": 0.1}, "`far` and `pfa`"),
        ("a", {"kernel": 3}, "`kernel`: must be a Kernel or a path"),
        ("a", {"span": (9, 5)}, "`span`: a segment ends before"),
        ("a", {"span": 9}, "`span`: must be a pair"),
        ("a", {"veto": [(1, 2, 3)]}, "`veto`: a segment is two times"),
        ("a", {"span": ("yesterday", 5)}, "'yesterday' is no GPS time"),
        ("a", {"veto": EventTable({"duration": [2], "start": [9]})}, "called start and end"),
        ("a", {"catalog": []}, "`catalog`: is empty"),
        (np.ones(9), {"require": "BURST_CAT1"}, "apply to files"),
    ],
)
def test_bad_input_is_refused_with_its_cause(strain, options, cause):
    with pytest.raises(ValueError, match=cause):
        eigenburst.search(strain, **options)


def test_two_detectors_are_searched_one_at_a_time(path):
    both = [path, path.with_name(path.name.replace("H-H1", "L-L1"))]
    with pytest.raises(ValueError, match="`channel` set to one of 'H1:STRAIN', 'L1:STRAIN'"):
        eigenburst.search(both)


def test_importing_is_light():
    code = """
import sys, eigenburst
assert "numpy" not in sys.modules
from eigenburst import *
assert not {"gwpy", "pycbc", "astropy", "pandas", "matplotlib"} & {*sys.modules}
"""
    subprocess.run([sys.executable, "-c", code], check=True, timeout=100)


def test_the_public_names_are_documented_and_typed():
    page = (Path(__file__).parents[3] / "docs" / "library.md").read_text()
    stub = Path(eigenburst.__file__).with_suffix(".pyi").read_text()
    assert [n for n in eigenburst.__all__ if f"`{n}" not in page or f'"{n}"' not in stub] == []
