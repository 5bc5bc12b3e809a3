"""GW150914, from the public files over ZeroMQ to a subscriber."""

import pytest

from eigenburst.analyses.training import load_noise, train_kernel
from eigenburst.io.formats.kernel_file import save_kernel
from eigenburst.io.formats.strain.series import ReadOptions
from eigenburst_kernels import Recipe
from support.processes import endpoint, json_lines
from support.real_data import GLITCHES, GW150914_S
from support.strain import assert_same_triggers, near, times

NAMES = {
    16384: "{0[0]}-{0}_GWOSC_16KHZ_R1-1126259447-32.hdf5",
    4096: "{0[0]}-{0}_LOSC_4_V2-1126259446-32.hdf5",
}


@pytest.mark.parametrize(
    ("site", "rate"), [(site, rate) for site in ("H1", "L1") for rate in NAMES]
)
def test_replay_run_listen_finds_gw150914_as_scan_does(
    processes, data, dimmelmeier, tmp_path, site, rate
):
    file, kernel = data / "strain" / NAMES[rate].format(site), tmp_path / "kernel.h5"
    if (site, rate) == ("H1", 16384):
        processes.run(
            "train",
            "--catalog",
            data / "waveforms" / "dimmelmeier2008",
            "--noise",
            file,
            "-o",
            kernel,
        )
    else:
        own_noise = load_noise(strain=file, asd=None, psd=None, model=None, reading=ReadOptions())
        save_kernel(train_kernel(dimmelmeier, "2008", own_noise, Recipe()), kernel)
    strain, triggers, search = endpoint(), endpoint(), ("--kernel", kernel, "--far", "1/hour")
    daemon = processes.start(
        "run", *search, "--strain", strain, "--publish", triggers, "--until-end"
    )
    listener = processes.start("listen", triggers, "--json", "--until-end").logs("hearing")
    processes.run("replay", file, "--to", strain, "--speed", "max")
    daemon.wait()
    heard = json_lines(listener.wait().stdout)
    assert times(heard, 0) == near([GW150914_S], 0.03)
    assert heard[0]["channel"] == f"{site}:STRAIN"
    assert_same_triggers(heard, processes.scan(file, *search))


@pytest.mark.parametrize("stem", ["16KHZ_R1-1126259447-32", "16KHZ_R1-1186741846-32"])
def test_coincidence_of_two_live_daemons(processes, data, tmp_path, stem):
    strains, triggers, events = [endpoint(), endpoint()], [endpoint(), endpoint()], endpoint()
    states = [tmp_path / "H1", tmp_path / "L1"]
    network = processes.serving(
        "coincide", *triggers, "--json", "--publish", events, "--state-dir", tmp_path / "network"
    )
    listener = processes.listener(events)
    listener.await_status()
    daemons = [
        processes.serving(
            "run",
            "--far",
            "0.1",
            "--strain",
            strain,
            "--publish",
            address,
            "--state-dir",
            state,
            "--until-end",
        )
        for strain, address, state in zip(strains, triggers, states, strict=True)
    ]
    for address in triggers:
        processes.listener(address).await_status()
    for site, strain, daemon in zip(("H-H1", "L-L1"), strains, daemons, strict=True):
        processes.run(
            "replay",
            data / "strain" / f"{site}_GWOSC_{stem}.hdf5",
            "--to",
            strain,
            "--speed",
            "max",
        )
        daemon.wait()
    listener.await_status()
    listener.await_status()
    stored = network.triggers()
    assert network.metric("coincide_triggers_total") >= 3
    assert stored == listener.drain().triggers == json_lines(network.stop().stdout)
    offline = json_lines(processes.run("coincide", *states, "--json").stdout)
    assert [event["triggers"] for event in offline] == [event["triggers"] for event in stored]
    if "1126259447" in stem:
        assert times(stored, 0) == near([GW150914_S], 0.03)
        assert (stored[0]["detectors"], stored[0]["far_is_bound"]) == (["H1", "L1"], True)
        assert offline[0]["far_hz"] < 1e-3
    else:
        glitch_s = GLITCHES[0][2]
        exported = processes.run(
            "export", states[1], "-o", tmp_path / "L1.jsonl"
        ).stdout.splitlines()[0]
        assert any(
            abs(at - glitch_s) < 0.03
            for at in times(json_lines((tmp_path / exported).read_text()), 0)
        )
        assert not any(abs(at - glitch_s) < 0.5 for at in times(stored, 0))


def test_coincidence_of_scans_knows_a_rate_only_with_live_time(processes, data, tmp_path):
    for site in "H1", "L1":
        scan = processes.run(
            "scan",
            data / "strain" / NAMES[4096].format(site),
            "--json",
            "-o",
            f"{site}.jsonl",
            "--plot",
            f"{site}.png",
        )
        (tmp_path / f"{site}.printed").write_text(scan.stdout, "utf-16")
        assert (tmp_path / f"{site}.png").stat().st_size > 20_000
    bare = processes.run("coincide", "H1.printed", "L1.printed", "--json")
    assert [event["far_hz"] for event in json_lines(bare.stdout)] == [None]
    assert "rate is unknown" in bare.stderr
    assert "H1+L1  1126259462.42" in (
        line := processes.run("coincide", "H1.jsonl", "L1.jsonl").stdout
    )
    assert "at most" in line
