"""The options of `scan` that choose the time, the band, the catalogue and the detectors."""

import json
import logging

import gwframe
import numpy as np
import pytest
from click.testing import CliRunner

from eigenburst import save_kernel
from eigenburst.analyses.scan.given_kernels import GivenKernel
from eigenburst.analyses.scan.scanning import Spread
from eigenburst.analyses.scan.search import Choices, search_strain
from eigenburst.analyses.scan.times import Times
from eigenburst.cli import eigenburst
from eigenburst.engine.settings import SearchSettings
from eigenburst.io.formats.strain import collection
from eigenburst.io.formats.strain.memory import in_memory
from eigenburst.values import gps
from eigenburst.values.errors import InputError
from support.strain import (
    START_NS,
    START_S,
    assert_same_triggers,
    blocks,
    found,
    kernel_for,
    near,
    noise,
    times,
    with_bounces,
    write_gwosc,
)

RATE = 1024
SHORT = with_bounces(48, [10, 20, 40], RATE)


def at(*pairs):
    return [tuple(START_NS + round(time * gps.NS) for time in pair) for pair in pairs]


def given():
    return [GivenKernel("kernel", kernel_for(RATE))]


def reasons(scan, reason):
    return [span.segment for span in scan.found.spans if span.reason == reason]


@pytest.fixture
def run(tmp_path, monkeypatch, caplog):
    """Runs a command in a folder that holds H1.h5, and gives the JSON that it prints."""
    monkeypatch.chdir(tmp_path)
    caplog.set_level(logging.INFO, "eigenburst")
    write_gwosc(tmp_path / "H1.h5", SHORT, RATE)

    def run(*words):
        result = CliRunner().invoke(eigenburst, [*map(str, words)], catch_exceptions=False)
        assert result.exit_code == 0, result.output
        return [json.loads(line) for line in result.stdout.splitlines() if line.startswith("{")]

    return run


def test_chosen_time_has_the_triggers_of_a_whole_search_however_it_is_searched(tmp_path):
    strain = with_bounces(1500, [100.1, 130, 1299.9, 1320.02], RATE)
    strain *= np.linspace(1, 1.5, len(strain))
    path = write_gwosc(tmp_path / "long.h5", strain, RATE)
    chosen, vetoes = at((100, 140), (1250, 1300), (1320, 1400)), at((125, 135))
    holed = strain.copy()
    holed[125 * RATE : 135 * RATE] = np.nan
    whole = found(
        blocks(holed, RATE, iter(lambda: 16 * RATE, 0), channel="H1:STRAIN"),
        kernel_for(RATE),
        far_hz=0.2,
    )
    inside = [t for t in whole.triggers if any(low <= t.gps_ns < high for low, high in chosen)]
    assert [time for time, t in zip(times(inside), inside, strict=True) if t.snr > 9] == near(
        [100.1, 1299.9, 1320.02]
    )
    for source, how in (
        ([path], {"spread": Spread(jobs=2, chunk_s=512, checkpoints=tmp_path / "done")}),
        ([path], {"trace": True}),
        (in_memory(strain, RATE, START_NS, "H1:STRAIN"), {}),
    ):
        choices = Choices(
            settings=SearchSettings(far_hz=0.2),
            kernels=given(),
            times=Times.of(segments=chosen, vetoes=vetoes),
            **how,
        )
        (scan,) = search_strain(source, choices)
        assert_same_triggers(scan.found.triggers, inside)
        assert reasons(scan, "excluded") == at((0, 100), (140, 1250), (1300, 1320), (1400, 1500))
        assert reasons(scan, "vetoed") == vetoes
        assert sum(scan.seconds.values()) == pytest.approx(1500)
        assert 155 < scan.seconds["analysed"] == pytest.approx(scan.found.triggers[0].live_time_s)


def test_vetoed_strain_has_no_effect_at_all():
    spoilt = SHORT.copy()
    spoilt[int(15.3 * RATE) + 1 : int(24.7 * RATE) + 1] *= 1e3
    choices = Choices(kernels=given(), times=Times.of(vetoes=at((15.3, 24.7))))
    first, second = (
        search_strain(in_memory(strain, RATE, START_NS, "H1:A"), choices)[0]
        for strain in (SHORT, spoilt)
    )
    assert times(first.found.triggers) == near([10, 40])
    assert [t.statistic for t in first.found.triggers] == [
        t.statistic for t in second.found.triggers
    ]
    assert first.seconds.keys() == {"analysed", "settling", "vetoed"}


def test_a_checkpoint_of_other_options_is_not_used(run, tmp_path, caplog):
    save_kernel(kernel_for(RATE), tmp_path / "kernel.h5")
    (tmp_path / "list.txt").write_text(f"{START_S + 18} {START_S + 22}\n")
    utc = gps.format_utc(START_NS + 30 * gps.NS)
    for options, expected in (
        ([], [10, 20, 40]),
        (["--veto", "list.txt"], [10, 40]),
        (["--segments", "list.txt"], [20]),
        (["--span", START_S + 5, utc], [10, 20]),
    ):
        command = "scan", "H1.h5", "--kernel", "kernel.h5", "--json", "--checkpoints", "done"
        assert times(run(*command, *options)) == near(expected)
    assert "resuming" not in caplog.text
    assert times(run(*command, *options, "-o", "out/")) == near(expected)
    assert "resuming" in caplog.text
    (account,) = (tmp_path / "out").glob(f"*ACCOUNT-{START_S + 5}-25.txt")
    assert account.read_text().count("excluded") == 2


def test_a_choice_that_misses_the_strain_is_named():
    strain = in_memory(SHORT, RATE, START_NS, "H1:A")

    def search(**choice):
        return search_strain(strain, Choices(kernels=given(), times=Times.of(**choice)))

    for choice, message in (
        ({"spans": at((50, 60))}, "outside the chosen time"),
        ({"segments": []}, "outside the chosen time"),
        ({"vetoes": at((0, 48))}, "is vetoed"),
        ({"spans": at((9, 8))}, "must end after"),
    ):
        with pytest.raises(InputError, match=message):
            search(**choice)
    notices = " ".join(search(spans=at((40, 50)), vetoes=at((90, 99)))[0].notices)
    assert "2.00 s of the chosen time lie beyond" in notices
    assert "no veto falls" in notices


def test_a_cache_spares_the_opening_of_frames_far_from_the_span(tmp_path, monkeypatch):
    near_by = write_gwosc(tmp_path / "a.h5", SHORT, RATE)
    far_off = write_gwosc(tmp_path / "b.h5", SHORT, RATE, START_S + 5000)
    (tmp_path / "all.ffl").write_text(f"a.h5 {START_S} 48 0 0\nb.h5 {START_S + 5000} 48 0 0\n")
    seen, open_file = set(), collection.open_file
    monkeypatch.setattr(
        collection, "open_file", lambda path, options: seen.add(path) or open_file(path, options)
    )
    choices = Choices(kernels=given(), times=Times.of(spans=at((15, 25))))
    (scan,) = search_strain([tmp_path / "all.ffl"], choices)
    assert (near_by in seen, far_off in seen) == (True, False)
    assert reasons(scan, "excluded") == at((0, 15), (25, 5048))


def test_band_and_catalogue_decide_what_is_found(run, tmp_path):
    """Two tones, of which a band or a catalogue singles out one."""
    time = np.arange(-RATE // 8, RATE // 8) / RATE
    strain = noise(30, RATE)
    for second, hz in (10, 70), (20, 380):
        tone = -np.cos(2 * np.pi * hz * time) * np.exp(-((time / 0.012) ** 2))
        strain[second * RATE :][: len(tone)] += 6e-22 * tone
    write_gwosc(tmp_path / "tones.h5", strain, RATE)
    np.savetxt("tone.txt", np.c_[time, 1e-21 * tone])
    scan = "scan", "tones.h5", "--json", "--rank", 2
    assert times(run(*scan, "--band", 30, 150)) == near([10.125], 0.03)
    assert times(run(*scan, "--catalog", "tone.txt", "--time-unit", "s")) == near([20.125], 0.03)
    with pytest.raises(InputError, match="--band: less than an octave"):
        run(*scan, "--band", 400, 1600)


def test_each_detector_of_a_folder_is_searched_into_its_own_files(run, tmp_path, caplog):
    save_kernel(kernel_for(RATE), tmp_path / "kernel.h5")
    for site, strain in ("H1", SHORT), ("L1", with_bounces(48, [30], RATE, 1)), ("V1", SHORT[:99]):
        (tmp_path / "all" / site).mkdir(parents=True)
        write_gwosc(tmp_path / "all" / site / "a.h5", strain, RATE, detector=site)
    scan = "scan", "all", "--kernel", "kernel.h5", "--json"
    printed = run(*scan, "-o", "out.jsonl")
    assert [each["channel"][:2] for each in printed] == ["H1", "H1", "H1", "L1"]
    assert "V1/a.h5: nothing could be analysed" in caplog.text
    assert json.loads((tmp_path / "out-L1.jsonl").read_text()) == printed[-1]
    assert (tmp_path / "out-H1.jsonl.segments.txt").is_file()
    assert run(*scan, "--channel", "L1")[0]["gps_ns"] == printed[-1]["gps_ns"]


def test_the_state_of_observatory_frames_vetoes(run, tmp_path):
    save_kernel(kernel_for(RATE), tmp_path / "kernel.h5")
    states = np.full(48 * 16, 3, np.int32)
    states[16 * 16 : 24 * 16] = 1
    gwframe.write("a.gwf", {"H1:A": SHORT, "H1:B": states}, START_S, {"H1:A": RATE, "H1:B": 16})
    scan = "scan", "a.gwf", "--kernel", "kernel.h5", "--json", "--state-channel", "H1:B"
    assert times(run(*scan, "--state-mask", 3)) == near([10, 40])


def test_options_without_effect_are_named(run, caplog):
    run("train", "--noise-model", "aligo", "--sample-rate", RATE, "--require", "DATA", "-o", "k.h5")
    assert "--require: not used" in caplog.text
    run(
        "scan",
        "H1.h5",
        "--kernel",
        "k.h5",
        "--sample-rate",
        2048,
        "--start",
        "2015-09-14",
        "-o",
        "list.txt",
    )
    assert "--sample-rate is not used" in caplog.text
    assert "--start is not used" in caplog.text
    with pytest.raises(InputError, match="also an input"):
        run("scan", "H1.h5", "--segments", "list.txt", "-o", "list.txt")


def test_the_readmes_example_gives_no_warning(run, data, caplog):
    (trigger,) = run("scan", data / "strain" / "H-H1_GWOSC_16KHZ_R1-1126259447-32.hdf5", "--json")
    assert trigger["gps_ns"] / gps.NS == pytest.approx(1126259462.42, abs=0.02)
    assert [record.levelname for record in caplog.records] == ["INFO"]
