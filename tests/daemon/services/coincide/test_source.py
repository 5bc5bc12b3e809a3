"""A hole in a daemon's numbers, against a real journal behind a real HTTP server."""

from contextlib import closing

import pytest

from eigenburst.io.store.folder import StateFolder
from eigenburst.io.store.writer import JournalWriter
from eigenburst.network.memory import Memory
from eigenburst.services.coincide.source import Source
from eigenburst.services.skeleton.http import serve
from eigenburst.services.skeleton.routes import livetime_route, trigger_route
from eigenburst.values.reports import SearchStatus, Trigger
from eigenburst.values.segments import Reason, Span
from support.processes import wait_for

S = 10**9


@pytest.mark.parametrize(
    ("host", "encrypted", "fetches"),
    [("127.0.0.1", False, True), ("127.0.0.1", True, True), ("localhost", True, False)],
)
def test_a_hole_counts_as_livetime_only_once_it_is_fetched(tmp_path, host, encrypted, fetches):
    """A host's name could stand for any machine, so under CURVE it is not asked."""
    source, memory, fetched = Source(f"tcp://{host}:1", None, encrypted), Memory(), []
    source.detector, memories = "H1", {"bounce": memory}
    with (
        StateFolder(tmp_path) as folder,
        closing(JournalWriter(folder)) as journal,
        serve(
            ("127.0.0.1", 0), trigger_route(journal) | livetime_route(journal, lambda: "H1:A")
        ) as port,
    ):

        def search(from_s, until_s, heard):
            at_ns = (until_s - 1) * S
            trigger = Trigger(channel="H1:A", gps_ns=at_ns, statistic=30, snr=6, log10_far_hz=-3)
            numbered = journal.add(trigger)
            if heard:
                source.note_trigger(numbered)
            journal.add_span("H1:A", Span(from_s * S, until_s * S, Reason.ANALYSED), 0)
            journal.flush()
            status(until_s)

        def status(until_s):
            keys = {"seq": journal.seq, "journal": journal.journal_id, "http_port": port}
            live = ((0, until_s * S),)
            report = SearchStatus(complete_ns=until_s * S, live=live, far_hz=1, **keys)
            source.note_status(report, memories)

        def fetch():
            wait_for(
                lambda: fetched.extend(source.take_fetched(memories) or ()) or not source.fetching
            )

        status(0)
        fetch()
        search(0, 100, heard=True)
        search(100, 200, heard=False)
        search(200, 300, heard=True)
        holed = [(0, 75 * S), (201 * S, 300 * S)]
        assert (memory.analysed, source.missed) == (holed, 1)
        fetch()
        status(310)
    if fetches:
        assert (memory.analysed, fetched[0].seq, source.missed) == ([(0, 310 * S)], 2, 0)
    else:
        assert (memory.analysed, fetched) == ([holed[0], (201 * S, 310 * S)], [])
        assert "CURVE" in source.problem
