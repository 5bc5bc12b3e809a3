"""Reports on events, over real HTTP, from a real journal and a stand-in for each look-back."""

import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import pytest
from matplotlib.figure import Figure

from eigenburst.io.formats.strain.recording import recording_bytes
from eigenburst.io.store.folder import StateFolder
from eigenburst.io.store.writer import JournalWriter
from eigenburst.services.coincide import reports
from eigenburst.services.coincide.settings import CoincideSettings
from eigenburst.services.coincide.source import Source
from eigenburst.services.skeleton.http import Reply, serve
from support.processes import get, wait_for
from support.reports import Reading, scene


def recording(site):
    return recording_bytes(block for block in scene().strain if block.channel.startswith(site))


@pytest.fixture
def network(tmp_path, monkeypatch):
    """H1's daemon serves strain, and L1's has no HTTP. Event 1 is on record."""
    monkeypatch.setattr(Figure, "savefig", lambda *_, **__: None)
    monkeypatch.setattr(reports, "_LONGEST_REST_S", 0)
    asked, may_answer = [], threading.Event()
    may_answer.set()

    def look_back(query):
        asked.append(query)
        may_answer.wait(4)
        return Reply(recording("H1"))

    def start(host="127.0.0.1", **settings):
        sources = [Source(f"tcp://{host}:{port}", None, bool(settings)) for port in (1, 2)]
        sources[0].detector, sources[1].detector, sources[0].http_port = "H1", "L1", daemon_port
        made = reports.EventReports(
            CoincideSettings(inputs=("a", "b"), **settings),
            journal,
            sources,
            lambda: {"rates_hz": [1e-6, 1e-3], "counted_s": 1000},
        )
        return stack.enter_context(serve(("127.0.0.1", 0), made.routes()))

    with ExitStack() as stack:
        folder = stack.enter_context(StateFolder(tmp_path))
        journal = stack.enter_context(closing(JournalWriter(folder)))
        daemon_port = stack.enter_context(serve(("127.0.0.1", 0), {"/api/strain": look_back}))
        event = journal.add(replace(scene().event, far_hz=1 / 86400, far_is_bound=False))
        yield SimpleNamespace(
            start=start, journal=journal, event=event, asked=asked, may_answer=may_answer
        )


def read(port, number=1):
    status, text = get(port, f"/report?event={number}")
    assert status == 200, text
    return Reading(text)


def test_it_gives_the_rate_and_no_p_value_and_follows_what_comes_later(
    network, tmp_path, monkeypatch
):
    monkeypatch.setattr(reports, "_INCOMPLETE_S", 0)
    report = read(port := network.start())
    assert "Its false-alarm rate is 1/day" in report.text
    assert "There is no p-value, since this time was chosen" in report.text
    assert [*report.pictures] == ["strain", "spectrograms", "background", "sky"]
    assert report.pictures["spectrograms"] == ["H1"]
    assert "L1: no strain was fetched, since its daemon has named no HTTP port." in report.text
    saved = tmp_path / "strain" / str(network.event.gps_ns // 10**9)
    saved.mkdir(parents=True)
    (saved / "L1.rec").write_bytes(recording("L1"))
    assert read(port).pictures["spectrograms"] == ["H1", "L1"]
    for query, status in ("event=2", 404), ("event=0", 404), ("event=-1", 400), ("", 400):
        assert get(port, f"/report?{query}")[0] == status


def test_readers_share_one_making_until_the_event_is_superseded(network):
    port = network.start()
    network.may_answer.clear()
    with ThreadPoolExecutor(2) as pool:
        replies = [pool.submit(read, port) for _ in range(2)]
        wait_for(lambda: network.asked)
        network.may_answer.set()
        first, second = (reply.result().text for reply in replies)
    assert (first == second, "SUPERSEDED" in first, len(network.asked)) == (True, False, 1)
    network.journal.add(replace(network.event, id="later", supersedes=(network.event.id,)))
    assert "SUPERSEDED. Event 2 has taken" in read(port).text


def test_under_curve_no_strain_is_asked_of_what_may_be_another_machine(network):
    report = read(network.start("localhost", secret_key=Path("client.key_secret")))
    assert ("go round the keys of CURVE" in report.text, network.asked) == (True, [])
