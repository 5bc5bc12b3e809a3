"""A daemon that fails its own check of sensitivity says so everywhere."""

import numpy as np
import pytest

from eigenburst.io.store.journal import read_trigger_sets
from support.histories import Noise
from support.processes import get, wait_for
from support.strain import blocks, noise


def test_a_relock_and_filtered_strain(processes, kernel_file, tmp_path):
    source, daemon, listener = processes.daemon("--kernel", kernel_file, "--state-dir", "state")
    after = Noise(gain=0.01, band=(0, 600)).strain(20 * 4096, 4096, np.random.default_rng(0))
    stream = list(blocks(np.concatenate([noise(10), after])))

    def send(start, stop):
        source.send(stream[start:stop])
        return wait_for(
            lambda: (
                (status := listener.await_status())["gps_ns"] == stream[stop - 1].end_ns and status
            )
        )

    assert (send(0, 10)["state"], daemon.metric("sensitivity_ok")) == ("searching", 1)
    assert (send(10, 15)["state"], daemon.metric("sensitivity_ok")) == ("insensitive", 0)
    status, words = get(daemon.port, "/readyz")
    assert (status, "could be missed" in words) == (503, True)
    assert "could be missed" in get(daemon.port, "/page.json")[1]
    status = send(15, 30)
    assert (status["state"], status["band_hz"]) == ("searching", pytest.approx([30, 600], rel=0.1))
    assert daemon.metric("band_hertz", edge="high") == status["band_hz"][1]
    assert "searching the band from 30 to" in daemon.stop().stderr
    (stored,) = read_trigger_sets(tmp_path / "state")
    assert (
        5 < sum(s.end_ns - s.start_ns for s in stored.spans if s.reason == "insensitive") / 1e9 < 10
    )
