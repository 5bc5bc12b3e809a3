"""The commands, as a user meets them."""

import json
import re
import subprocess
import sys
from pathlib import Path

import pytest

from support.frames import STATE, drop_frame
from support.processes import endpoint, get, json_lines, wait_for
from support.strain import (
    CHANNEL,
    assert_same_triggers,
    near,
    noise,
    times,
    with_bounces,
    write_gwosc,
)

DOCS = Path(__file__).parents[2] / "docs"


def test_the_demo_turns_down_its_glitches_and_finds_its_bounces(processes):
    printed = processes.run("demo").stdout
    assert "Turned down 2 of 2 glitches. Found 2 of 2 bounces as events." in printed
    assert "Found 1 of 1 neutrino-driven explosions as events." in printed
    assert len(re.findall(r"H1\+L1 event .* false alarms: .*\d", printed)) >= 2


def test_help_loads_nothing_heavy():
    code = "import sys, eigenburst.cli; print(*sys.modules)"
    loaded = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, check=True
    ).stdout.split()
    assert "eigenburst.cli.commands.scan" in loaded
    assert not {"numpy", "zmq", "h5py"} & {*loaded}


def test_train_inspect_and_evaluate(processes, tmp_path):
    common = "train", "--noise-model", "virgo", "--sample-rate", 4096
    processes.run(*common, "--keep-deflection", 0.99, "--weights", "likelihood", "-o", "best.h5")
    processes.run(*common, "--method", "alf", "-o", "_$alf$.h5")
    facts = json.loads(processes.run("inspect", "best.h5", "--json", "--plot", "best.png").stdout)
    assert (facts["sample_rate"], len(facts["weights"])) == (4096, facts["rank"])
    assert facts["deflection_kept"] >= 0.99
    assert "synthetic" in facts["origin"]["catalogue"]
    evaluate = (
        "evaluate",
        "best.h5",
        "_$alf$.h5",
        "--injections",
        300,
        "--background",
        500,
        "--no-track",
        "--snr-range",
        4,
        30,
    )
    report = json.loads(processes.run(*evaluate, "--json", "--plot", "curves.png").stdout)
    best, alf = report["kernels"]
    assert 6 < best["snr_50"] < best["snr_90"] < 14
    assert best["snr_50"] + 2 * best["snr_50_error"] < alf["snr_50"]
    assert best["distance_50_kpc"] == pytest.approx(facts["range_kpc"], rel=0.2)
    assert best["false_alarms"][0]["triggers"] == pytest.approx(50, abs=22)
    assert f"{best['snr_50']:.2f} ± {best['snr_50_error']:.2f}" in processes.run(*evaluate).stdout
    assert all((tmp_path / name).stat().st_size > 50_000 for name in ("best.png", "curves.png"))


def test_evaluate_in_a_strain_file(processes, kernel_file, tmp_path):
    file = write_gwosc(tmp_path / "noise.h5", with_bounces(120, [50], snr=100))
    (result,) = json.loads(
        processes.run(
            "evaluate", kernel_file, "--noise", file, "--injections", 150, "--json"
        ).stdout
    )["kernels"]
    assert 7 < result["snr_50"] < 10.5
    assert result["false_alarms"][-1]["triggers"] == 1


def test_simulate_record_replay_and_scan_agree(processes):
    first, second = endpoint(), endpoint()
    simulate = (
        "simulate",
        "--sample-rate",
        4096,
        "--duration",
        45,
        "--seed",
        1,
        "--start",
        "1300000000.25",
        "--snr",
        25,
    )
    recorder = processes.start("record", first, "-o", "first.rec")
    injections = json_lines(
        processes.run(*simulate, "--to", first, "--speed", "max", "--block", 0.01).stdout
    )
    recorder.wait()
    recorder = processes.start("record", second, "-o", "second.rec")
    processes.run("replay", "first.rec", "--to", second, "--speed", 100)
    recorder.wait()
    processes.run(*simulate, "-o", "direct.h5")
    triggers = processes.scan("second.rec")
    assert times(triggers, 0) == near(times(injections, 0), 0.015)
    assert [trigger["seq"] for trigger in triggers] == [1, 2, 3, 4]
    assert_same_triggers(triggers, processes.scan("direct.h5"))


def test_bad_input_gets_one_line_and_exit_2(processes, kernel_file, tmp_path):
    faster = write_gwosc(tmp_path / "fast.h5", noise(8, 8192), 8192)
    zeros = write_gwosc(tmp_path / "zeros.h5", 0 * noise(8))
    cases = {
        ("scan", "absent.h5"): "absent.h5: no such file",
        ("scan", faster, "--kernel", kernel_file): "4096 Hz but the strain is at 8192 Hz",
        ("scan", zeros): "8.00 s zeros",
        ("scan", faster, "--kernel", faster): "is no kernel file",
        ("scan", faster, "--far", "often"): "--far: 'often' is no rate",
        ("scan", faster, "-o", kernel_file): "would be lost",
        ("train", "--noise", faster, "-o", faster): "is also an input",
        ("train", "-o", "k.h5"): "exactly one of --noise",
        ("train", "--noise", zeros, "-o", "k.h5"): "zeros.h5: a noise estimate needs",
        ("train", "--noise-model", "aligo", "-o", "absent/k.h5"): "cannot be written",
        ("run", "--strain", "tcp://127.0.0.1:1"): "--publish: is not set",
        ("run", "--kernal", "k"): "--kernel",
        ("listen", "nowhere"): "is no endpoint",
        ("record", endpoint(), "-o", zeros): "File exists",
        ("export", zeros, "-o", "out.csv"): "cannot be read as a journal",
        ("coincide", zeros, faster): "no table of triggers",
    }
    for arguments, words in cases.items():
        assert words in processes.refused(*arguments)


def test_the_publisher_and_subscriber_in_the_docs(processes):
    publisher, subscriber = re.findall(
        r"```python\n(.*?)```", (DOCS / "formats.md").read_text(), re.DOTALL
    )
    assert max(len(code.strip().splitlines()) for code in (publisher, subscriber)) <= 10
    strain, triggers = endpoint(), endpoint()
    processes.start("run", "--strain", strain, "--publish", triggers, "--far", 1).logs("listening")
    reader = processes.spawn(
        [sys.executable, "-uc", subscriber.replace("tcp://127.0.0.1:5556", triggers)]
    )
    processes.spawn(
        [
            sys.executable,
            "-c",
            publisher.replace("tcp://127.0.0.1:5555", strain).replace("sleep(1)", "sleep(0.1)"),
        ]
    )
    assert "H1:EXAMPLE" in wait_for(lambda: reader.stdout)


def test_frames_dropped_in_a_folder_reach_the_daemon(processes, kernel_file, tmp_path):
    (folder := tmp_path / "frames").mkdir()
    strain, triggers = endpoint(), endpoint()
    daemon = processes.serving(
        "run", "--kernel", kernel_file, "--strain", strain, "--publish", triggers, "--state-mask", 3
    )
    bridge = processes.serving(
        "bridge",
        folder,
        "--channel",
        CHANNEL,
        "--state-channel",
        STATE,
        "--to",
        strain,
        "--wait",
        0.3,
        "--catch-up",
    )
    listener = processes.listener(triggers)
    listener.await_status()
    assert get(bridge.port, "/readyz")[0] == 503
    for second, samples in enumerate(with_bounces(20, [4.5, 11.5, 17.5]).reshape(20, -1)):
        if second != 7:
            drop_frame(folder, second, samples, states=[1 if second == 11 else 3] * 16)
    assert times(listener.await_triggers(2)) == near([4.5, 17.5])
    assert bridge.metric("bridge_gaps_total") == daemon.metric("gaps_total", reason="missing") == 1
    assert daemon.metric("data_seconds_total", reason="state") == 1
    bridge.stop()
