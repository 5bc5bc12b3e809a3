"""The pace of the bridge, on real sockets and a clock that the test moves."""

from types import SimpleNamespace

import msgpack
import numpy as np
import pytest
import zmq

from eigenburst.io.transport.publisher import PacedPublisher
from eigenburst.services.bridge.outlet import HOLD_S, JOINING_S, Outlet
from eigenburst.values.block import Block
from support.processes import endpoint, wait_for
from support.strain import CHANNEL

RATE = 4096
BACKLOG_S = 600


class Rig:
    def __init__(self, publisher, context):
        self.clock = SimpleNamespace(now=0.0)
        self.outlet = Outlet(publisher, await_first=True, clock=lambda: self.clock.now)
        self.clock.now += JOINING_S
        self._publisher, self._context, self._added = publisher, context, 0

    def subscriber(self):
        count = self._publisher.count_subscribers()
        socket = self._context.socket(zmq.SUB)
        socket.rcvhwm, socket.rcvbuf, socket.linger = 4, 2**17, 0
        socket.subscribe(b"")
        socket.connect(self._publisher.endpoint)
        wait_for(lambda: self._publisher.count_subscribers() > count)
        return socket

    def leave(self, socket):
        count = self._publisher.count_subscribers()
        self.outlet.send_some()
        socket.close()
        wait_for(lambda: self._publisher.count_subscribers() < count)

    def add(self, seconds):
        self.outlet.add(Block(CHANNEL, self._added * 10**9, RATE, np.zeros(seconds * RATE)))
        self._added += seconds

    def take(self, socket, count, step_s=0):
        """The next seconds that a subscriber gets. Time passes only while the outlet is held."""
        taken = []
        for _ in range(200):
            if not self.outlet.send_some() and not self.outlet.empty and not socket.poll(100):
                self.clock.now += step_s
            while len(taken) < count and socket.poll(20):
                taken.append(msgpack.unpackb(socket.recv_multipart()[1])["gps_ns"] // 10**9)
            if len(taken) == count:
                break
        return taken


@pytest.fixture
def rig(processes, monkeypatch):
    monkeypatch.setattr("eigenburst.io.transport.publisher._POLL_MS", 10)
    with PacedPublisher(endpoint(), None, CHANNEL.encode()) as publisher:
        yield Rig(publisher, processes.context)
        processes.context.destroy(linger=0)


def test_a_backlog_waits_for_a_subscriber_that_comes_late_and_pauses(rig):
    rig.add(BACKLOG_S)
    rig.clock.now += HOLD_S - 1
    assert not rig.outlet.send_some()
    subscriber, taken = rig.subscriber(), []
    for _ in range(4):
        while rig.outlet.send_some():
            pass
        rig.clock.now += HOLD_S - 1
        taken += rig.take(subscriber, BACKLOG_S // 4)
    assert (taken, rig.outlet.overruns) == ([*range(BACKLOG_S)], 0)


def test_a_subscriber_that_hangs_costs_the_others_one_wait_and_no_data(rig, caplog):
    hung, sound = rig.subscriber(), rig.subscriber()
    rig.add(BACKLOG_S)
    assert rig.take(sound, BACKLOG_S, step_s=HOLD_S / 2) == [*range(BACKLOG_S)]
    assert rig.outlet.overruns == 1
    assert "is not taking the strain" in caplog.text
    hung.close()


def test_live_frames_are_not_held_for_long_by_a_subscriber_that_hangs(rig):
    hung, sound = rig.subscriber(), rig.subscriber()
    for second in range(250):
        rig.add(1)
        rig.clock.now += 1
        assert rig.take(sound, 1) == [second]
    assert rig.outlet.overruns
    hung.close()


def test_a_file_that_comes_while_the_subscriber_reconnects_is_kept_for_it(rig):
    rig.leave(rig.subscriber())
    rig.add(256)
    assert not rig.outlet.send_some()
    assert rig.take(rig.subscriber(), 256) == [*range(256)]


def test_with_no_subscriber_the_stream_goes_on(rig, caplog):
    rig.clock.now += HOLD_S
    rig.add(BACKLOG_S)
    while rig.outlet.send_some():
        pass
    assert rig.outlet.samples == BACKLOG_S * RATE
    assert "nobody subscribes" in caplog.text
