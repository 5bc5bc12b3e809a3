"""`train`, `inspect`, `evaluate` and `simulate` with neutrino-driven signals."""

import shutil
from contextlib import closing
from dataclasses import replace

import h5py
import numpy as np
import pytest

from eigenburst import load_kernel, save_kernel
from eigenburst.analyses.glitches.gathering import add_glitches
from eigenburst.analyses.plots import figure
from eigenburst.cli import eigenburst
from eigenburst.io.logs import log
from eigenburst.io.store.folder import StateFolder
from eigenburst.io.store.writer import JournalWriter
from eigenburst.values.errors import InputError
from eigenburst_kernels import Recipe, noise_model, synthetic_explosions, synthetic_waveforms, train
from release.record import STORED
from support.explosions import add_explosion
from support.processes import json_lines
from support.strain import found, noise

CURVE = "--noise-model aligo --sample-rate 2048"
TRAIN = f"train {CURVE} -o new.h5"
MAPS = f"{TRAIN} --method spectrogram --rank 4"
EVALUATE = "evaluate --no-track --background 20 --json"


@pytest.fixture
def warned(monkeypatch):
    said = []
    monkeypatch.setattr(log, "warning", lambda text, *values: said.append(text % values))
    return said


@pytest.fixture
def run(tmp_path, monkeypatch, capsys, warned):
    monkeypatch.chdir(tmp_path)
    shutil.copyfile(STORED / "kernel-2.h5", "maps.h5")

    def run(words):
        warned.clear()
        eigenburst.main(words.split(), standalone_mode=False)
        return json_lines(capsys.readouterr().out)

    return run


def write(name, waveform, factor=1):
    np.savetxt(name, np.transpose([waveform.time_s, factor * waveform.strain]), "%.8g")


def write_tone(name):
    """It sets in 0.3 s into its file and lasts 1.2 s, with its deepest trough near the end."""
    time = np.arange(4096) / 2048
    envelope = np.where((time > 0.3) & (time < 1.5), time, 0)
    np.savetxt(name, np.transpose([time, 1e-22 * envelope * np.sin(2 * np.pi * 300 * time)]))


def strain_in(name):
    with h5py.File(name) as file:
        datasets = []
        file.visititems(lambda _, item: datasets.append(item) if hasattr(item, "shape") else None)
        return max(datasets, key=lambda item: item.size)[()].astype(float)


def test_train_takes_its_options_and_says_that_its_catalogue_is_synthetic(run, warned):
    run(f"{MAPS} --band 100 700 --design-snr 20")
    assert warned == []
    (facts,) = run("inspect new.h5 --json")
    assert (facts["search"], facts["rank"], facts["design_snr"]) == ("spectrogram", 4, 20)
    assert facts["band_hz"] == [100, 700]
    assert "synthetic" in facts["origin"]["catalogue"]


@pytest.mark.parametrize(
    "words",
    [
        f"{MAPS} --weights likelihood",
        f"{TRAIN} --method spectrogram --keep-deflection 0.9",
        *(f"{MAPS} {option}" for option in ("--glitches maps.h5", "--window-ms 2")),
        f"{MAPS} --design-snr nan",
        f"{TRAIN} --design-snr 9",
        "evaluate maps.h5 --far 1",
        "evaluate maps.h5 --detector H1 --detector L1 --single-far 1",
    ],
)
def test_an_option_that_cannot_apply_is_refused_by_name(run, words):
    with pytest.raises(InputError, match=f"^{words.split()[-2]}: "):
        run(words)


def test_a_distance_in_a_name_counts_unless_one_is_given(run):
    (model,) = synthetic_explosions(1)
    write("far.txt", model)
    write("near_1kpc.txt", model, 10)
    for option, kpc, ratio in ("", 10, 1), ("--catalog-distance 2", 2, 100):
        run(f"{MAPS} --catalog far.txt --catalog near_1kpc.txt {option}")
        catalogue = load_kernel("new.h5").catalogue
        far, near = catalogue.power.sum(axis=(1, 2))
        assert (catalogue.distance_kpc, near / far) == pytest.approx((kpc, ratio), rel=1e-3)


def test_a_spectrogram_kernel_replaces_no_strain(run):
    run(f"simulate {CURVE} -o new.h5 --duration 1")
    with pytest.raises(InputError, match="holds simulated strain"):
        save_kernel(load_kernel("maps.h5"), "new.h5")


def test_a_catalogue_of_the_other_kind_gets_a_warning(run, warned):
    write("long.txt", synthetic_explosions(1)[0])
    write("brief.txt", synthetic_waveforms(1)[0])
    for words, advice in (
        (f"{MAPS} --catalog brief.txt", "--method bounce"),
        (f"{TRAIN} --method bounce --rank 1 --catalog long.txt", "--method spectrogram"),
        (f"simulate {CURVE} -o a.h5 --duration 1 --catalog long.txt", "--signals neutrino"),
    ):
        run(words)
        assert [advice in each for each in warned] == [True]


def test_train_reads_all_the_public_models_as_they_are(run, warned, data):
    run(f"{MAPS} --catalog {data}/waveforms/neutrino --catalog {data}/more/neutrino")
    assert warned == []
    power = load_kernel("new.h5").catalogue.power.sum(axis=(1, 2))
    assert len(power) == 12
    # In the wrong units, or at the wrong distance, one would stand far from the others.
    assert power.max() / power.min() < 1e5


def test_glitches_are_not_learnt_from_spectrogram_triggers(tmp_path):
    maps = load_kernel(STORED / "kernel-2.h5")
    strain = add_explosion(noise(20, 2048, shape=maps.spectrum), 2048, 14, 60)
    (trigger,) = found(strain, maps, rate=2048, track=False).triggers
    with StateFolder(tmp_path) as folder, closing(JournalWriter(folder)) as journal:
        journal.add(trigger)
    kernel = train(synthetic_waveforms(4), maps.spectrum, 2048)
    with pytest.raises(InputError, match="used 0 of 1; 1 of the spectrogram search"):
        add_glitches(kernel, [tmp_path], None, None)


@pytest.mark.parametrize(("copies", "drawn", "words"), [(1, 3, "All 3"), (12, 32, "32 of 36")])
def test_inspect_says_how_many_maps_it_draws(run, monkeypatch, copies, drawn, words):
    saved, kernel = [], load_kernel("maps.h5")
    monkeypatch.setattr(figure, "save", lambda drawing, _: saved.append(drawing))
    bank = replace(kernel.bank, typical=np.tile(kernel.bank.typical, (copies, 1, 1)))
    save_kernel(replace(kernel, bank=bank), "more.h5")
    run("inspect more.h5 --json --plot maps.png")
    assert sum(len(axis.images) for axis in saved[0].axes) == drawn
    assert words in saved[0].subfigs[0].get_suptitle()


def test_evaluate_compares_the_searches_and_owns_up_to_training(run):
    write("model.txt", synthetic_explosions(2)[1])
    run(f"{MAPS} --catalog model.txt")
    recipe = Recipe(rank=2, weights="likelihood")
    save_kernel(train(synthetic_waveforms(8), noise_model("aligo"), 2048, recipe), "bounce.h5")
    (report,) = run(f"{EVALUATE} new.h5 bounce.h5 --catalog model.txt --injections 40")
    maps, bounce = report["kernels"]
    assert (report["signals"], maps["search"]) == ("neutrino", "spectrogram")
    assert 9 < maps["snr_50"] < min(15, bounce["snr_50"])
    assert maps["timing"]["median_ms"] < 100
    # The range comes from a formula, and this distance from the engine.
    (facts,) = run("inspect new.h5 --json")
    assert maps["distance_50_kpc"] == pytest.approx(facts["range_kpc"], rel=0.25)
    (caution,) = (each for each in report["warnings"] if "trained on" in each)
    assert caution.startswith("new.h5 was trained on 1 of these 1")


def test_evaluate_owns_up_to_synthetic_signals_and_to_chance_matches(run):
    (report,) = run(f"{EVALUATE} maps.h5 --injections 20 --far 0.1")
    said = " ".join(report["warnings"])
    assert "signals are synthetic" in said
    assert "matching trigger to up to 14%" in said


def test_evaluate_measures_a_network_for_one_search_at_a_time(run):
    write("model.txt", synthetic_explosions(2)[1])
    words = f"{EVALUATE} maps.h5 --detector H1 --detector L1 --catalog model.txt"
    (report,) = run(f"{words} --background 200 --far 3/hour --injections 20 --snr-range 4 40")
    assert (report["search"], report["single_far_hz"]) == ("spectrogram", 0.25)
    faintest, *_, loudest = report["efficiency_by_snr"]["efficiency"]
    assert (faintest, loudest) == (0, 1)
    with pytest.raises(InputError, match="one search at a time"):
        run(f"{words} {STORED / 'kernel-1.h5'}")


@pytest.mark.parametrize("outputs", ["-o a.h5", "--detector H1 --detector V1 -o a.h5 -o b.h5"])
def test_simulate_injects_whole_signals_from_the_stated_time(run, outputs):
    write_tone("tone.txt")
    words = f"simulate {CURVE} {outputs} --duration 25 --seed 1"
    run(f"{words} --every 0")
    quiet = strain_in("a.h5")
    # The second, at 24 s, would be cut short.
    (truth,) = run(f"{words} --signals neutrino --catalog tone.txt --snr 50")
    assert truth["kind"] == "neutrino"
    view, signal = truth.get("detectors", {}).get("H1", truth), strain_in("a.h5") - quiet
    loud_s = np.flatnonzero(np.abs(signal) > 0.1 * np.abs(signal).max()) / 2048
    bounce_s = view["gps_ns"] / 1e9 - 1_400_000_000
    assert loud_s[[0, -1]] - bounce_s == pytest.approx([0.01, 1.21], abs=0.01)
    snr = np.sqrt(2 * (signal @ signal) / 2048 / noise_model("aligo").at(np.array([300.0]))[0])
    assert snr == pytest.approx(view["snr"], rel=0.02)


def test_simulate_says_which_kind_each_injection_is(run):
    truths = run(f"simulate {CURVE} -o a.h5 --signals both --every 3 --glitches 0.1 --seed 1")
    assert {(each["kind"], each["waveform"].rstrip("-0123456789")) for each in truths} == {
        ("bounce", "synthetic"),
        ("neutrino", "synthetic-explosion"),
        ("glitch", "glitch"),
    }
