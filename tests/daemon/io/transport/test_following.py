"""`listen` is often started together with its daemon, as in the README."""

import json
import socket
from types import SimpleNamespace

import pytest

from eigenburst.io.formats.messages.reports import as_message, encode_report
from eigenburst.io.transport.following import Follower
from eigenburst.services.skeleton.http import Reply, serve
from eigenburst.values.reports import SearchStatus, Trigger

MISSED = Trigger(channel="H1:A", gps_ns=10**9, statistic=30, snr=6, log10_far_hz=-3, seq=1)


@pytest.fixture
def port():
    with socket.create_server(("127.0.0.1", 0)) as closed:
        return closed.getsockname()[1]


def early_follower(port, last_seq):
    waiting = iter([encode_report(SearchStatus(channel="H1:A", seq=last_seq))])
    subscriber = SimpleNamespace(receive=lambda: next(waiting, None))
    follower = Follower(subscriber, f"http://127.0.0.1:{port}")
    assert not [*follower.catch_up()]
    return follower


def test_a_daemon_that_starts_later_gives_no_warning_and_loses_nothing(port, caplog):
    follower = early_follower(port, 1)
    reply = Reply(json.dumps([as_message(MISSED)]).encode())
    with serve(("127.0.0.1", port), {"/api/triggers": lambda *request: reply}):
        trigger, _ = follower.reports()
    assert trigger.id == MISSED.id
    assert not caplog.text


def test_a_wrong_address_is_named_once_the_daemon_speaks(port, caplog):
    follower = early_follower(port, 0)
    assert not caplog.text
    assert len([*follower.reports()]) == 1
    assert f"{port}: cannot catch up yet" in caplog.text


def test_a_server_that_keeps_no_triggers_is_named_with_its_status(port, caplog):
    follower = early_follower(port, 1)
    with serve(("127.0.0.1", port), {}):
        assert len([*follower.reports()]) == 1
    assert "status 404 for /api/triggers" in caplog.text
