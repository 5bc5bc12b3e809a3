"""A daemon that runs both searches, over real sockets."""

import json
import signal
from dataclasses import replace

import pytest

from eigenburst.io.store.journal import read_trigger_sets
from eigenburst.io.transport.accounts import fetch_account
from eigenburst.values.gps import NS
from eigenburst.values.ranges import mean_kpc
from eigenburst.values.segments import Segment, intersect, total_ns
from support.explosions import add_explosion, map_kernel, save_both_kernels
from support.processes import get, wait_for
from support.strain import (
    CHANNEL,
    START_NS,
    assert_same_triggers,
    blocks,
    found,
    kernel_for,
    messages,
    times,
    with_bounces,
)

# The spectrogram search sees these bounces too.
STRAIN = with_bounces(64, [12.1, 36.1])
for at_s in 12.1, 24, 54:
    add_explosion(STRAIN, 4096, at_s, 20)
STREAM = list(blocks(STRAIN, sizes=iter(lambda: 4 * 4096, None)))


def of(search, triggers):
    return [each for each in messages(triggers) if each["search"] == search]


def test_it_gives_the_engines_triggers_and_survives_a_restart(processes, tmp_path):
    bounce, spectrogram = save_both_kernels(tmp_path)
    flags = "--kernel", spectrogram, "--kernel", bounce, "--state-dir", tmp_path / "state"
    # Louder than the kernels' noise, so that both are refitted.
    stream = [replace(block, samples=2 * block.samples) for block in STREAM]
    expected = found(stream, [kernel_for(4096), map_kernel()]).triggers
    assert times(of("spectrogram", expected)) == pytest.approx([12.1, 24, 36.1, 54], abs=0.3)

    source, daemon, listener = processes.daemon(*flags)
    source.send(stream[:11])
    status = listener.await_status(gps_ns=START_NS + 44 * NS)
    first = listener.triggers
    for search in "bounce", "spectrogram":
        due = [each for each in of(search, expected) if each["gps_ns"] < START_NS + 44 * NS]
        assert_same_triggers(of(search, first), due)
        assert daemon.metric("search_triggers_total", search=search) == len(due)
    # One block held both of the first two.
    assert [each["search"] for each in first[:2]] == ["bounce", "spectrogram"]
    quick, slow = status["searches"]
    assert (quick["name"], slow["name"]) == ("bounce", "spectrogram")
    assert status["far_hz"] == quick["far_hz"] == slow["far_hz"] == pytest.approx(0.5 / 86400)
    assert status["complete_ns"] == quick["complete_ns"] > slow["complete_ns"] + NS
    assert daemon.metric("requested_far_hertz") == pytest.approx(1 / 86400)
    assert daemon.metric("range_kiloparsecs") == quick["range_kpc"]
    assert daemon.metric("search_range_kiloparsecs", search="spectrogram") == slow["range_kpc"]
    wait_for((tmp_path / "state" / "spectrogram-noise.h5").exists)
    daemon.kill()

    source, daemon, listener = processes.daemon(*flags)
    source.send(stream)
    listener.await_status(gps_ns=START_NS + 64 * NS)
    assert [each["id"] for each in listener.triggers] == [t.id for t in expected[len(first) :]]
    assert daemon.triggers() == first + listener.triggers
    window = Segment(START_NS + 40 * NS, START_NS + 50 * NS)
    wait_for(lambda: fetch_account(("127.0.0.1", daemon.port), *window).analysed == [window])
    fetched = fetch_account(("127.0.0.1", daemon.port), *window)
    for each in quick, slow:
        assert mean_kpc(fetched.ranges_of(each["name"], window)) == pytest.approx(
            each["range_kpc"], rel=0.1
        )
    assert "in the spectrogram search" in daemon.stop().stderr


def test_a_reload_adds_and_drops_a_search_and_its_time_is_on_record(processes, tmp_path):
    bounce, spectrogram = (path.name for path in save_both_kernels(tmp_path))
    config = tmp_path / "run.toml"
    config.write_text(f'kernel = "{bounce}"')
    source, daemon, listener = processes.daemon("--config", config, "--state-dir", "state")

    def search(start_s, end_s, *then):
        source.send(STREAM[start_s // 4 : end_s // 4])
        status = listener.await_status(gps_ns=START_NS + end_s * NS)
        if then:
            config.write_text(f"kernel = {json.dumps(then)}")
            daemon.popen.send_signal(signal.SIGHUP)
            wait_for(lambda: len(listener.await_status()["searches"]) == len(then))
        return {each["name"]: (each["since_ns"] - START_NS) / NS for each in status["searches"]}

    assert search(0, 16, bounce, spectrogram) == {"bounce": 0}
    since = search(16, 32, spectrogram)
    assert since == {"bounce": 0, "spectrogram": pytest.approx(16, abs=0.5)}
    assert search(32, 64) == {"spectrogram": since["spectrogram"]}
    heard = [(t["search"], round(times([t])[0])) for t in listener.triggers]
    assert heard == [("bounce", 12), *(("spectrogram", at_s) for at_s in (24, 36, 54))]
    served = {
        name: json.loads(get(daemon.port, f"/api/livetime{query}")[1])["live"]
        for name, query in (("bounce", ""), ("spectrogram", "?search=spectrogram"))
    }
    assert get(daemon.port, "/api/livetime?search=other")[0] == 400
    daemon.stop()

    (stored,) = read_trigger_sets(tmp_path / "state")
    assert (stored.channel, len(stored.triggers)) == (CHANNEL, len(heard))
    assert total_ns(span.segment for span in stored.spans) == 64 * NS
    for name, (on_s, off_s) in {"bounce": (0, 32), "spectrogram": (16, 64)}.items():
        on = [(START_NS + on_s * NS, START_NS + off_s * NS)]
        for live in stored.analysed_by(name), [row[:2] for row in served[name]]:
            assert total_ns(live) == total_ns(intersect(map(tuple, live), on)) > 22 * NS
    assert [round(10**limit * 86400, 1) for _, _, limit in served["bounce"]] == [1, 0.5]
