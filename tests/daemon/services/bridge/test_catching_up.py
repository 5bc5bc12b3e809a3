import gwframe
import numpy as np
import zmq

from support.processes import endpoint, get, wait_for
from support.rules import watched_but_not_served
from support.strain import CHANNEL, START_S

RATE, FILES, FILE_S = 2048, 8, 256


def test_a_long_backlog_reaches_a_subscriber_that_pauses(processes, tmp_path):
    (folder := tmp_path / "frames").mkdir()
    for start in range(START_S, START_S + FILES * FILE_S, FILE_S):
        path = folder / f"H-H1_HOFT-{start}-{FILE_S}.gwf"
        gwframe.write(path, {CHANNEL: np.ones(FILE_S * RATE)}, start, RATE)
    address = endpoint()
    bridge = processes.serving(
        "bridge", folder, "--channel", CHANNEL, "--to", address, "--catch-up"
    )
    with processes.context.socket(zmq.SUB) as subscriber:
        subscriber.rcvhwm, subscriber.rcvtimeo, subscriber.linger = 4, 60_000, 0
        subscriber.subscribe(b"")
        subscriber.connect(address)
        wait_for(lambda: bridge.metric("bridge_samples_total") and age(bridge) > 0.5)
        assert bridge.metric("bridge_files_total") < FILES
        assert get(bridge.port, "/healthz")[0] == 200
        for _ in range(FILES * FILE_S):
            subscriber.recv_multipart()
    assert bridge.metric("bridge_overruns_total") == 0
    assert not watched_but_not_served("bridge", bridge.port)
    bridge.stop()


def age(bridge):
    return bridge.metric("bridge_data_age_seconds")
