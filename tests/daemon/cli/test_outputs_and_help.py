"""What the commands write over, leave behind and print."""

import signal
import sqlite3
import subprocess
import sys
from contextlib import closing
from dataclasses import replace

import pytest
from click.testing import CliRunner

from eigenburst.cli import eigenburst
from eigenburst.io.formats.printing import as_text
from eigenburst.io.formats.strain.writing import write_strain
from eigenburst.io.store.journal import Entry, Journal, SpanEntry
from eigenburst.values.errors import InputError
from eigenburst.values.gps import NS
from eigenburst.values.reports import Event, Trigger
from eigenburst.values.segments import Span
from release.record import STORED
from support.strain import blocks, noise, write_gwosc

SECOND = 1126259462
GLITCH = Trigger(
    channel="H1:A", gps_ns=SECOND * NS, statistic=900, snr=30, flags=("glitch",), far_hz=1e-99
)
SIMULATE = "simulate", "--duration", 1, "--sample-rate", 2048, "--every", 0


def run(*words):
    eigenburst.main([*map(str, words)], standalone_mode=False)


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, stored in ("kernel.h5", "kernel-1.h5"), ("journal.sqlite", "journal-1.sqlite"):
        (tmp_path / name).write_bytes((STORED / stored).read_bytes())
    write_gwosc(tmp_path / "strain.h5", noise(1))
    write_strain(tmp_path / "real.rec", blocks(noise(1)))
    (tmp_path / "curve.txt").write_text("10 1e-22\n100 1e-23\n")
    (tmp_path / "kernel.png").hardlink_to(tmp_path / "kernel.h5")
    return tmp_path


@pytest.mark.parametrize(
    "words",
    [
        *((*SIMULATE, "-o", name) for name in ("kernel.h5", "strain.h5", "real.rec", "curve.txt")),
        (*SIMULATE, "--detector", "H1", "--detector", "L1", "-o", "new.h5", "-o", "journal.sqlite"),
        ("train", "--noise-model", "aligo", "--sample-rate", 4096, "-o", "strain.h5"),
        ("inspect", "kernel.h5", "--plot", "kernel.png"),
        ("export", "journal.sqlite", "-o", "curve.txt"),
        ("export", "journal.sqlite", "-o", "journal.sqlite", "--format", "csv"),
    ],
    ids=lambda words: f"{words[0]} {words[-1]}",
)
def test_no_output_replaces_a_file_of_another_kind(folder, words):
    before = {path: path.read_bytes() for path in folder.iterdir()}
    with pytest.raises(InputError, match="would be lost"):
        run(*words)
    assert {path: path.read_bytes() for path in folder.iterdir()} == before


@pytest.mark.parametrize(
    "words",
    [
        *((*SIMULATE, "--channel", "X1:OWN", "-o", name) for name in ("a.h5", "a.rec")),
        *(
            ("export", "journal.sqlite", "-o", f"a.{suffix}")
            for suffix in ("h5", "csv", "jsonl", "xml.gz", "txt")
        ),
    ],
    ids=lambda words: f"{words[0]} {words[-1]}",
)
def test_a_command_replaces_its_own_output(folder, words):
    run(*words)
    (folder / "first").hardlink_to(words[-1])
    run(*words)
    assert not (folder / "first").samefile(words[-1])


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGHUP])
def test_a_signal_leaves_no_draft(tmp_path, number):
    code = f"""
import pathlib, signal
from eigenburst.io.formats.atomic import whole_file
signal.signal({number}, signal.SIG_DFL)
with whole_file(pathlib.Path("a")) as first, whole_file(pathlib.Path("b")):
    first.write_text("new")
    signal.raise_signal({number})
"""
    (tmp_path / "a").write_text("old")
    assert subprocess.run([sys.executable, "-c", code], cwd=tmp_path).returncode == -number
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("a", "old")]


def test_export_reads_nothing_outside_its_time(tmp_path):
    path, out = tmp_path / "journal.sqlite", tmp_path / "out.jsonl"
    with closing(Journal(path, write=True)) as journal:
        later = (replace(GLITCH, id="", seq=n, gps_ns=(SECOND + n) * NS) for n in (1, 2, 3))
        journal.add([Entry(replace(each, log10_far_hz=-99)) for each in later])
        journal.add_spans([SpanEntry("H1:A", Span(SECOND * NS, (SECOND + 9) * NS, "analysed"))])
    with closing(sqlite3.connect(path)) as db, db:
        db.execute("UPDATE triggers SET message = 'unreadable' WHERE seq != 2")
    run("export", path, "-o", out, "--start", SECOND + 2, "--end", SECOND + 3)
    assert len(out.read_text().splitlines()) == 1
    assert (tmp_path / "out.jsonl.segments.txt").read_text().endswith(" 1.000000000\n")
    with pytest.raises(InputError, match=f"GPS {SECOND} to {SECOND + 9}, 2015-09-14T09:50:45Z"):
        run("export", path, "-o", out, "--start", SECOND + 20)


def test_a_line_leads_with_the_flags_and_the_measured_rate():
    measured = replace(GLITCH, measured_far_hz=1 / 1800, measured_far_is_bound=True)
    assert as_text(measured).endswith(
        "2015-09-14T09:50:45.000Z  [glitch]  false alarms: at most 2/hour measured, "
        "under 1 in 1e10 years if the noise were Gaussian"
    )
    assert "alarms: 2/hour measured" in as_text(replace(measured, measured_far_is_bound=False))
    assert "alarms: not measured, under" in as_text(GLITCH)
    event = Event(gps_ns=SECOND * NS, statistic=9, snr=9, flags=("glitch",), far_hz=1 / 86400)
    assert as_text(replace(event, far_is_bound=True)).endswith(
        "45.000Z  [glitch]  false alarms: at most 1/day measured by time slides"
    )


def test_help_gives_every_summary_whole():
    printed = CliRunner().invoke(eigenburst, ["--help"], terminal_width=78).output
    assert max(map(len, printed.splitlines())) <= 80
    # Lines may break after a hyphen.
    squeezed = "".join(printed.split())
    for name, command in eigenburst.commands.items():
        summary = " ".join(command.help.split("\n\n")[0].split()).split(". ")[0]
        assert name + summary.replace(" ", "") in squeezed
    assert "deploy" in eigenburst.commands
