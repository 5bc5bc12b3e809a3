"""Who is given strain over HTTP, within what limits, and what a client makes of bad replies."""

import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager
from http.client import HTTPConnection
from pathlib import Path

import numpy as np
import pytest

from eigenburst.io.transport.strain_fetching import fetch_strain
from eigenburst.services.search.look_back import KeptStrain
from eigenburst.services.search.settings import RunSettings
from eigenburst.services.skeleton import http
from eigenburst.services.skeleton.http import Guarded, Reply, serve
from eigenburst.values.errors import RunError
from eigenburst.values.gps import NS
from support.look_backs import keep, samples_of
from support.processes import get, wait_for
from support.strain import START_NS, blocks

STRAIN = np.arange(20 * 256.0)
HOST = "127.0.0.1"
ASK = "/api/strain?start=1200000000&end=1200000010"
CURVE = {"secret_key": Path("a"), "strain_key": Path("b")}


@contextmanager
def daemon(folder, **settings):
    keep(folder, blocks(STRAIN, 256))
    settings = RunSettings(**{"state_dir": folder, "look_back": 120} | settings)
    with closing(KeptStrain(settings)) as kept, serve((HOST, 0), kept.routes()) as port:
        yield port


def status(port, **headers):
    with closing(HTTPConnection(HOST, port, 10)) as connection:
        connection.request("GET", ASK, headers=headers)
        return connection.getresponse().status


def test_a_stretch_is_served_within_its_limits(tmp_path, monkeypatch):
    monkeypatch.setenv("http_proxy", f"http://{HOST}:1")
    with daemon(tmp_path) as port:
        found = fetch_strain((HOST, port), START_NS + NS // 2, START_NS + 128 * NS)
        assert np.array_equal(samples_of(found), STRAIN[128:])
        assert fetch_strain((HOST, port), 0, NS) == []
        with pytest.raises(RunError, match="128 s at most"):
            fetch_strain((HOST, port), START_NS, START_NS + 129 * NS)
        for query in "", "start=5&end=4", "start=nan&end=4", "start=1&end=2&channel=x":
            assert get(port, f"/api/strain?{query}")[0] == 400


@pytest.mark.parametrize(
    ("settings", "local", "others"),
    [
        ({}, 200, 403),
        (CURVE, 403, 403),
        (CURVE | {"serve_strain": "local"}, 200, 403),
        (CURVE | {"serve_strain": "all"}, 200, 200),
        ({"look_back": None}, 404, 404),
        ({"state_dir": None}, 404, 404),
    ],
)
def test_who_may_read(tmp_path, monkeypatch, settings, local, others):
    with daemon(tmp_path, **settings) as port:
        assert (status(port), status(port, Forwarded="for=elsewhere")) == (local, others)
        accept = http._Server.get_request
        # The connection is on loopback, and the server is told that it came from afar.
        monkeypatch.setattr(http._Server, "get_request", lambda s: (accept(s)[0], ("192.0.2.1", 1)))
        assert status(port) == others


def test_readers_that_hang_leave_the_other_pages_alone(monkeypatch):
    monkeypatch.setattr(http, "_GUARDED_WAIT_S", 0.05)
    inside, release = [], threading.Event()

    def slow(query):
        inside.append(query)
        release.wait(30)
        return Reply(b"")

    routes = {"/api/strain": Guarded(slow, None), "/metrics": lambda query: Reply(b"")}
    with serve((HOST, 0), routes) as port, ThreadPoolExecutor() as pool:
        first = [pool.submit(status, port) for _ in range(2)]
        wait_for(lambda: len(inside) == 2)
        assert (status(port), get(port, "/metrics")[0]) == (503, 200)
        release.set()
        assert [each.result() for each in first] == [200, 200]
        wait_for(lambda: status(port) == 200)


@pytest.mark.parametrize(
    ("reply", "why"),
    [(Reply(b"", status=302), "status 302"), (Reply(b"<html>"), "no recording")],
)
def test_a_reply_that_is_no_strain_is_an_error(reply, why):
    routes = {"/api/strain": lambda query: reply}
    with serve((HOST, 0), routes) as port, pytest.raises(RunError, match=why):
        fetch_strain((HOST, port), 0, NS)
