"""Time whose triggers are not at hand must never pass for quiet time in the slides."""

import signal

import pytest

from support.daemons import standing
from support.processes import json_lines, wait_for
from support.strain import blocks, noise


@pytest.mark.parametrize("cause", ["coincide starts late", "the threshold is loosened"])
def test_only_time_with_its_triggers_counts(processes, kernel_file, tmp_path, cause):
    config, late = tmp_path / "far.toml", cause == "coincide starts late"
    config.write_text("far = 2" if late else 'far = "1/day"')
    sites = {
        site: processes.daemon("--config", config, "--kernel", kernel_file, "--state-dir", site)
        for site in ("H1", "L1")
    }
    streams = {
        site: list(blocks(noise(300, seed=seed), channel=f"{site}:A"))
        for seed, site in enumerate(sites)
    }

    def feed(start, stop):
        for site, (source, daemon, listener) in sites.items():
            source.send(streams[site][start:stop])
            wait_for(lambda daemon=daemon: daemon.metric("samples_total") == stop * 4096)
            listener.await_status()

    def start():
        network = processes.serving(
            "coincide", *(daemon.endpoint for _, daemon, _ in sites.values()), "--json"
        )
        for _, _, listener in sites.values():
            listener.await_status()
            listener.await_status()
        return network

    network = None if late else start()
    feed(0, 200)
    config.write_text("far = 2")
    for _, daemon, listener in sites.values():
        daemon.popen.send_signal(signal.SIGHUP)
        listener.await_status(far_hz=2)
    network = network or start()
    feed(200, 300)
    wait_for(lambda: network.metric("coincide_background_seconds") > (280 if late else 90))
    live = json_lines(network.stop().stdout)
    assert 0 < max(event["live_time_s"] or 0 for event in live) < (299 if late else 101)
    recorded = json_lines(processes.run("coincide", "H1", "L1", "--json").stdout)
    missed = [event["triggers"] for event in recorded]
    assert sorted(map(str, missed)) == sorted(str(event["triggers"]) for event in standing(live))
    assert recorded[-1]["live_time_s"] == pytest.approx(298 if late else 100, abs=1)
