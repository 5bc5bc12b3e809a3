"""The minute around an event is saved through kills, and a full disk does not stop the search."""

import shutil

import numpy as np

from support.look_backs import recorded, small_disk
from support.processes import get, wait_for
from support.strain import START_NS, START_S, blocks, near, times, with_bounces


def test_an_event_has_its_minute_saved_though_coincide_and_a_daemon_are_killed(
    processes, kernel_file, tmp_path
):
    strains = {site: with_bounces(80, [40.5], seed=n) for n, site in enumerate(["H1", "L1"])}
    streams = {site: list(blocks(each, channel=f"{site}:TEST")) for site, each in strains.items()}
    options = "--kernel", kernel_file, "--look-back", "2min", "--state-dir"
    (h1, first, _), (l1, second, _) = (processes.daemon(*options, site) for site in strains)
    command = (
        "coincide",
        first.endpoint,
        second.endpoint,
        "--state-dir",
        "net",
        "--save-far",
        "1/day",
    )
    network = processes.serving(*command)
    for source, site in (h1, "H1"), (l1, "L1"):
        source.send(streams[site][:30])
    wait_for(lambda: get(network.port, "/readyz")[0] == 200)
    for source, site in (h1, "H1"), (l1, "L1"):
        source.send(streams[site][30:50])
    assert times(wait_for(network.triggers)) == near([40.5])
    network.kill()
    wait_for(lambda: first.metric("look_back_seconds") == 50)
    first.kill()

    processes.serving("run", "--strain", h1.endpoint, "--publish", first.endpoint, *options, "H1")
    h1.await_subscriber().send(streams["H1"][50:])
    l1.send(streams["L1"][50:])
    network = processes.serving(*command)
    wait_for(lambda: network.metric("strain_saves_total") == 2)
    assert network.metric("strain_saving_ok") == 1
    for site, strain in strains.items():
        path = (
            tmp_path / "net" / "strain" / f"{START_S + 40}" / f"{site}-TEST-{START_S + 10}-61.rec"
        )
        start_ns, samples = recorded(path.read_bytes())
        assert start_ns == START_NS + 10 * 10**9
        assert np.array_equal(samples, strain[10 * 4096 : 71 * 4096])
    assert times(processes.scan(path)) == near([40.5])


def test_the_search_goes_on_while_the_disk_is_full(processes, kernel_file, tmp_path):
    stream = list(blocks(with_bounces(60, [30])))
    with small_disk(tmp_path / "disk", 8) as disk:
        source, daemon, listener = processes.daemon(
            "--kernel", kernel_file, "--look-back", "30min", "--state-dir", disk
        )
        with (disk / "filler").open("wb", 0) as filler:
            filler.write(bytes(shutil.disk_usage(disk).total))
        source.send(stream[:40])
        assert times(listener.await_triggers(1)) == near([30])
        wait_for(lambda: daemon.metric("look_back_lost_seconds_total") == 40)
        assert daemon.metric("look_back_ok") == 0
        assert "kept for the journal" in get(daemon.port, "/page.json")[1]
        daemon.logs("kept for the journal")
        (disk / "filler").unlink()
        source.send(stream[40:])
        wait_for(lambda: daemon.metric("look_back_seconds") == 20)
        daemon.stop()
