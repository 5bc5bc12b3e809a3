"""`simulate` and `evaluate` with several detectors, and with glitches."""

import json

import h5py
import msgpack
import numpy as np
import pytest
import zmq
from click.testing import CliRunner
from scipy import fft

from eigenburst.cli import eigenburst
from eigenburst.values.errors import InputError
from eigenburst_kernels import noise_model
from support.processes import PATIENCE_S, endpoint, json_lines
from support.sky import lal_view

RATE, START_NS = 4096, 1_400_000_000 * 10**9
PAIR = "--detector", "H1", "--detector", "L1"


@pytest.fixture
def command(tmp_path, monkeypatch):
    """Runs in this process, which is quicker. It gives what was printed."""
    monkeypatch.chdir(tmp_path)
    return lambda *words: (
        CliRunner().invoke(eigenburst, [*map(str, words)], catch_exceptions=False).stdout
    )


def simulate(command, names, *words):
    outputs = [word for name in names for word in ("-o", f"{name}.h5")]
    printed = command("simulate", "--sample-rate", RATE, "--seed", 3, *outputs, *words)
    strains = {}
    for name in names:
        with h5py.File(f"{name}.h5") as file:
            strains[name] = file["strain"][:]
    return json_lines(printed), strains


def white_spectrum(strain, model):
    """Scaled so that its norm is the optimal SNR."""
    frequency = fft.rfftfreq(len(strain), 1 / RATE)
    weight = np.sqrt(4 * frequency[1] / noise_model(model).at(frequency)) * (frequency >= 10)
    return fft.rfft(strain) / RATE * weight


def test_each_detector_sees_the_source_as_lal_says(command):
    pytest.importorskip("lal")
    models = {"H1": "aligo", "L1": "aligo", "V1": "advirgo"}
    network = *PAIR, "--detector", "V1=advirgo", "--duration", 34
    truths, loud = simulate(command, models, *network, "--every", 4, "--snr", 20)
    _, quiet = simulate(command, models, *network, "--every", 0)
    assert len(truths) == 8
    frequency = fft.rfftfreq(4 * RATE, 1 / RATE)
    for truth in truths:
        first = (truth["gps_ns"] - START_NS) * RATE // 10**9 - 2 * RATE
        snrs, at_centre = [], []
        for site, model in models.items():
            signal = (loud[site] - quiet[site])[first : first + 4 * RATE]
            angles = truth["longitude"], truth["latitude"], truth["polarisation"]
            gain, delay_s = lal_view(site, *angles)
            view = truth["detectors"][site]
            assert view["gain"] == pytest.approx(gain, abs=1e-5)
            assert view["gps_ns"] - truth["gps_ns"] == pytest.approx(1e9 * delay_s, abs=10)
            snrs.append(np.linalg.norm(white_spectrum(signal, model)))
            assert snrs[-1] == pytest.approx(view["snr"], rel=0.01)
            undone = np.exp(2j * np.pi * frequency * delay_s) / gain
            at_centre.append(white_spectrum(signal, "aligo") * undone)
        assert np.linalg.norm(snrs) == pytest.approx(20, rel=0.01)
        for other in at_centre[1:]:
            assert np.linalg.norm(other - at_centre[0]) < 0.005 * np.linalg.norm(other)
    first, second = (white_spectrum(quiet[s] * np.hanning(34 * RATE), "aligo") for s in PAIR[1::2])
    assert abs(np.vdot(first, second)) < 0.03 * np.vdot(first, first).real


def test_directions_are_weighted_by_the_gain_cubed(command):
    truths, _ = simulate(command, ["H1"], "--detector", "H1", "--every", 0.1)
    gains = np.array([truth["detectors"]["H1"]["gain"] for truth in truths])
    height, azimuth, angle = np.random.default_rng(0).uniform(-1, 1, (3, 100_000))
    plus, cross = (1 + height**2) / 2 * np.cos(np.pi * azimuth), height * np.sin(np.pi * azimuth)
    even = np.abs(plus * np.cos(np.pi * angle) + cross * np.sin(np.pi * angle))
    assert np.abs(gains).mean() == pytest.approx(np.average(even, weights=even**3), abs=0.025)
    assert np.mean(gains > 0) == pytest.approx(0.5, abs=0.08)


def test_glitches_come_at_the_rate_and_with_the_snr_announced(command):
    plain = "--duration", 600, "--every", 0
    truths, loud = simulate(command, ["a"], *plain, "--glitches", "10/minute")
    added = loud["a"] - simulate(command, ["a"], *plain)[1]["a"]
    assert len(truths) == pytest.approx(100, abs=30)
    assert {truth["glitch_in"] for truth in truths} == {"H1"}
    assert np.median([truth["snr"] for truth in truths]) == pytest.approx(15, abs=4)
    places = [(truth["gps_ns"] - START_NS) * RATE // 10**9 for truth in truths]
    apart = np.diff([0, *places, len(added)]) > 4 * RATE
    alone = np.flatnonzero(apart[:-1] & apart[1:])
    assert len(alone) > 10
    for index in alone:
        spectrum = white_spectrum(added[places[index] - 2 * RATE :][: 4 * RATE], "aligo")
        assert np.linalg.norm(spectrum) == pytest.approx(truths[index]["snr"], rel=0.01)
        energy = fft.irfft(spectrum) ** 2
        assert energy[2 * RATE - RATE // 8 :][: RATE // 4].sum() > 0.95 * energy.sum()


def test_streams_hold_what_the_files_hold(command, processes):
    words = *PAIR, "--duration", 5, "--every", 2, "--glitches", 1, "--start", 1_400_000_000
    truths, files = simulate(command, ["H1", "L1"], *words)
    addresses = {site: endpoint() for site in files}
    outlets = [word for address in addresses.values() for word in ("--to", address)]
    process = processes.start(
        "simulate", "--sample-rate", RATE, "--seed", 3, "--speed", "max", *words, *outlets
    )
    sockets = {site: processes.context.socket(zmq.SUB) for site in files}
    for site, socket in sockets.items():
        socket.rcvtimeo = 1000 * PATIENCE_S
        socket.subscribe(f"{site}:SIMULATED".encode())
        socket.connect(addresses[site])
    for site, socket in sockets.items():
        messages = [socket.recv_multipart() for _ in range(6)]
        assert msgpack.unpackb(messages[-1][1])["end"]
        assert b"".join(message[2] for message in messages) == files[site].tobytes()
    assert sorted(json_lines(process.wait().stdout), key=lambda each: each["gps_ns"]) == truths
    assert {truth.get("glitch_in") for truth in truths} == {"H1", "L1", None}


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("--detector G1 -o a.h5", "no known site"),
        ("--detector H1 --detector H1 -o a.h5 -o b.h5", "given twice"),
        ("--detector H1 --detector L1 -o a.h5", "one for each"),
        ("--detector H1 --detector L1 -o a.h5 -o ./a.h5", "one file twice"),
        ("--detector H1 --detector L1 -o a.h5 -o no/b.h5", "cannot be written"),
        ("--detector H1=none.txt -o a.h5", "none.txt"),
        ("--detector H1=aligo --noise-model virgo -o a.h5", "--noise-model: is not used"),
        ("--detector H1 --channel L1:A -o a.h5", "after the colon"),
    ],
)
def test_simulate_refuses_and_leaves_the_old_file(command, tmp_path, words, cause):
    (tmp_path / "a.h5").write_text("old")
    with pytest.raises(InputError, match=cause):
        command("simulate", "--sample-rate", RATE, *words.split())
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_evaluate_a_network(command, kernel_file):
    words = "--no-track", "--background", 300, "--injections", 60, "--snr-range", 3, 25
    report = json.loads(
        command("evaluate", kernel_file, *PAIR, *words, "--far", "1/hour", "--json")
    )
    # Even a matched filter that knows the waveform needs about 5 at this rate.
    assert 5 < report["snr_50"] < 9
    assert 0 < report["snr_50_error"] < 1
    counts = [detector["background_triggers"] for detector in report["detectors"]]
    assert counts == pytest.approx([290, 290], abs=80)
    most_hz = counts[0] * counts[1] / 297**2 * 0.030
    assert report["background"]["far_by_rank"]["far_hz"][0] == pytest.approx(most_hz, rel=0.1)
    assert not report["background"]["too_short"]
    assert not any("synthetic" in warning for warning in report["warnings"])


def test_evaluate_owns_up_to_a_short_background_and_to_its_glitches(command, kernel_file, tmp_path):
    words = "--no-track", "--background", 20, "--injections", 20, "--glitches", 0.1
    printed = " ".join(command("evaluate", kernel_file, *PAIR, *words, "--plot", "a.svg").split())
    for text in printed, (tmp_path / "a.svg").read_text():
        assert "The background is too short for 1/day" in text
        assert "flatter it" in text
    assert "H1+L1 1/day - -" in printed


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (("--detector", "H1"), "two or more"),
        (("--glitches", 1), "--glitches: applies only"),
        (("--single-far", 1), "--single-far: applies only"),
        ((*PAIR, "--noise", "a.h5"), "--noise: does not apply"),
        ((*PAIR, "b.h5", "c.h5"), "one for each"),
        ((*PAIR, "--background", 1e7), "over the limit"),
        ((*PAIR, "--sample-rate", 8192), "8192"),
    ],
)
def test_evaluate_refuses(command, kernel_file, words, cause):
    with pytest.raises(InputError, match=cause):
        command("evaluate", kernel_file, *words)


def test_one_detector_keeps_the_samples_that_it_had_before_networks(command):
    words = "--noise-model", "virgo", "--duration", 3, "--every", 2
    truths, strains = simulate(command, ["a"], *words)
    assert truths == [
        {"gps_ns": 1400000002000000000, "snr": 15.0, "waveform": "synthetic-025", "kind": "bounce"}
    ]
    assert 1e21 * strains["a"][::RATE] == pytest.approx(
        [-3.585751124, -11.561661162, -16.809390355]
    )
