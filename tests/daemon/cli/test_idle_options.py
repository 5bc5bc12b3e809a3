"""`train`, `evaluate` and `inspect` say when what they are given will disappoint."""

import json
from math import sin

import pytest

from eigenburst.cli import eigenburst
from eigenburst.io.logs import log
from release.record import STORED
from support.strain import noise, write_gwosc

TRAIN = "train --noise-model aligo --sample-rate 4096 -o new.h5"
EVALUATE = "evaluate new.h5 --injections 20 --no-track --catalog pulse.txt --json"


@pytest.fixture
def warnings_of(tmp_path, monkeypatch):
    said = []
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(log, "warning", lambda text, *values: said.append(text % values))
    (tmp_path / "kernel.h5").write_bytes((STORED / "kernel-1.h5").read_bytes())
    pulse = (f"{i / 4096} {1e-21 * sin(i / 2) * 0.99 ** (i - 50) ** 2}\n" for i in range(100))
    (tmp_path / "pulse.txt").write_text("".join(pulse))

    def run(words):
        said.clear()
        eigenburst.main(words.split(), standalone_mode=False)
        return said

    return run


def named(warnings):
    return sorted(name for each in warnings for name in each.partition(":")[0].split(", "))


def test_train_warns_of_its_default_and_of_nothing_that_was_chosen(warnings_of):
    (warning,) = warnings_of(TRAIN)
    assert "less sensitive" in warning
    assert warnings_of(f"{TRAIN} {warning.partition('add ')[2]}") == []


def test_train_names_each_idle_option_once(warnings_of):
    idle = "--band 40 5000 --catalog-distance 1 --channel H1:A --start 5 --time-unit s"
    assert named(warnings_of(f"{TRAIN} {idle} --rank 1 --rank 2")) == sorted(
        [*(word for word in idle.split() if word.startswith("--")), "--rank"]
    )


def test_evaluate_names_its_idle_options_and_doubts_few_injections(warnings_of, tmp_path, capsys):
    warnings_of(f"{TRAIN} --catalog pulse.txt --rank 1")
    assert named(warnings_of(f"{EVALUATE} --background 10 --channel H1:A")) == ["--channel"]
    report = json.loads(capsys.readouterr().out)
    assert "only 20 injections" in report["warnings"][0]
    (result,) = report["kernels"]
    assert 0 < result["distance_50_error_kpc"] < result["distance_50_kpc"] / 3
    write_gwosc(tmp_path / "strain.h5", noise(40))
    assert named(warnings_of(f"{EVALUATE} --background 10 --noise strain.h5")) == ["--background"]


def test_inspect_says_that_it_draws_only_one_plot(warnings_of, monkeypatch):
    drawn = []
    monkeypatch.setattr(
        "eigenburst.analyses.plots.kernel.plot_kernel", lambda _, path: drawn.append(path.name)
    )
    assert named(warnings_of("inspect kernel.h5 --plot a.png --plot b.png")) == ["--plot"]
    assert drawn == ["b.png"]
