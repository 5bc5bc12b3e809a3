"""Silence and blame, on a clock that the test turns."""

from types import SimpleNamespace

import numpy as np
import pytest

from eigenburst.io.transport.intake import Intake
from eigenburst.services.search import arrivals
from eigenburst.values import gps
from eigenburst.values.block import Block

T0, OLD = 1_400_000_000, -(10**8)


class Stream:
    def __init__(self, monkeypatch):
        self.now = 0.0
        monkeypatch.setattr(arrivals, "time", SimpleNamespace(monotonic=lambda: self.now))
        monkeypatch.setattr(gps, "now_ns", lambda: round((T0 + self.now) * gps.NS))
        self.arrivals, self.silent, self.blamed = arrivals.Arrivals(), [], set()

    def idle_until(self, second):
        self.arrivals.note_idle()
        self.now = max(self.now, second)
        self.arrivals.note_idle()
        self.silent.append(self.arrivals.age_s > self.arrivals.patience_s)

    def burst(self, start_s, seconds, block_s=1.0, cost_s=0.005):
        for second in np.arange(start_s, start_s + seconds, block_s):
            start_ns = round((T0 + second) * 16) * gps.NS // 16
            self.arrivals.note(Block("H1:A", start_ns, 16, np.zeros(round(16 * block_s))))
            self.blamed.add(self.arrivals.jump_reason)
            self.now += cost_s

    def frames(self, starts_s, length_s, offset_s=0, **options):
        for start_s in starts_s:
            self.idle_until(start_s + length_s + 0.2)
            self.burst(start_s + offset_s, length_s, **options)


@pytest.fixture
def stream(monkeypatch):
    return Stream(monkeypatch)


@pytest.mark.parametrize("length_s", [1, 4, 16, 64, 256])
@pytest.mark.parametrize("offset_s", [0, OLD])
def test_punctual_frames_are_never_silence_but_their_end_is(stream, length_s, offset_s):
    stream.frames(range(0, 8 * length_s, length_s), length_s, offset_s)
    # Until a second one comes, an old frame cannot be told from a replay.
    assert not any(stream.silent[2 if offset_s else 1 :])
    assert stream.arrivals.patience_s <= max(5, 2 * length_s)
    intake = Intake(SimpleNamespace(silence_s=10), None)
    intake.allow_pause(stream.arrivals.patience_s)
    assert intake.subscriber.silence_s > length_s + 2


@pytest.mark.parametrize(("start_s", "seconds"), [(OLD, 200), (0, 200), (-3000, 3000)])
def test_a_fast_replay_teaches_no_patience(stream, start_s, seconds):
    for _ in range(2):
        stream.burst(start_s + stream.now, seconds)
        assert stream.arrivals.patience_s == 5
        stream.idle_until(stream.now + 1000)


@pytest.mark.parametrize("length_s", [1 / 16, 1, 16])
def test_an_outage_and_its_catching_up_teach_none_either(stream, length_s):
    block_s = min(length_s, 1)
    stream.frames(length_s * np.arange(400), length_s, block_s=block_s)
    usual, head_s = stream.arrivals.patience_s, 400 * length_s
    assert usual == max(5, 1.5 * length_s + 2)
    stream.idle_until(head_s + 240)
    stream.burst(head_s, 240, block_s, cost_s=0.0001)
    assert (stream.silent[-1], stream.arrivals.patience_s) == (True, usual)


@pytest.mark.parametrize("length_s", [1, 16, 256])
def test_a_frame_that_never_came_is_missing(stream, length_s):
    for index in 0, 1, 2, 4, 5, 9, 10:
        # The bridge holds the frame after a gap back, in case the missing one is only late.
        stream.idle_until((index + 1) * length_s + (2.5 if index in (4, 9) else 0.2))
        stream.idle_until(stream.now)
        stream.blamed.clear()
        stream.burst(index * length_s, 1)
        assert index not in (4, 9) or stream.blamed == {"missing"}
        stream.burst(index * length_s + 1, length_s - 1, cost_s=0.02)


@pytest.mark.parametrize(("offset_s", "blamed"), [(0, "overload"), (OLD, "missing")])
@pytest.mark.parametrize("cause", ["stalled", "slow"])
def test_a_loss_is_overload_if_the_daemon_was_behind_live_data(stream, cause, offset_s, blamed):
    stream.frames(range(5), 1, offset_s)
    stream.now += 10 * (cause == "stalled")
    stream.burst(5 + offset_s, 5, cost_s=2 * (cause == "slow"))
    stream.frames([20], 1, offset_s)
    assert stream.arrivals.jump_reason == blamed
    stream.frames([21, 22, 25], 1, offset_s)
    assert stream.arrivals.jump_reason == "missing"
