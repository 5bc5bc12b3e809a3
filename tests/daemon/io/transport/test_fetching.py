import json

from eigenburst.io.formats.messages.livetime import Livetime
from eigenburst.io.store.folder import StateFolder
from eigenburst.io.store.writer import JournalWriter
from eigenburst.io.transport.fetching import Failure, Fetch
from eigenburst.services.skeleton.http import Reply, serve
from eigenburst.services.skeleton.routes import livetime_route, trigger_route
from eigenburst.values.reports import Trigger
from eigenburst.values.segments import Reason, Span
from support.processes import get, wait_for

S = 10**9


def fetched(port, *arguments):
    fetch, triggers = Fetch(("127.0.0.1", port), *arguments), []
    while isinstance(result := wait_for(fetch.take), list):
        triggers += result
    return [trigger.seq for trigger in triggers], result


def test_only_what_is_missing_is_fetched_and_only_its_time_counts(tmp_path):
    with StateFolder(tmp_path) as folder:
        journal = JournalWriter(folder)
        for second in range(1, 21):
            journal.add(
                Trigger(channel="H1:A", gps_ns=second * S, statistic=30, snr=6, log10_far_hz=-3)
            )
        journal.add_span("H1:A", Span(0, 15 * S, Reason.ANALYSED), -1)
        journal.add_span("H1:A", Span(16 * S, 21 * S, Reason.ANALYSED), -2)
        journal.close()
        routes = trigger_route(journal) | livetime_route(journal, lambda: "H1:A")
        with serve(("127.0.0.1", 0), routes) as port:
            live = [((10 * S + 1, 15 * S), -1), ((16 * S, 21 * S), -2)]
            numbers, livetime = fetched(port, journal.journal_id, 20, [(13, 19)], 10)
            assert numbers == [11, 12, 19, 20]
            assert livetime == {"bounce": Livetime(journal.journal_id, "H1:A", 20, live)}
            numbers, failure = fetched(port, "other", 20, [], 10)
            assert (numbers, "another daemon's journal" in failure.why) == ([], True)
            assert get(port, "/api/livetime?after=x")[0] == 400


def test_a_bad_reply_is_a_failure_and_gives_no_livetime():
    livetime = json.dumps({"v": 1, "journal": "j", "channel": "H1:A", "seq": 1, "live": []})
    replies = [
        (Reply(b"", status=302), "status 302"),
        (Reply(b"<html>"), "Expecting value"),
        (Reply(b"{}"), "not a list"),
        (Reply(b'[{"v": 1}]'), "is missing"),
    ]
    routes = {"/api/livetime": lambda query: Reply(livetime.encode())}
    with serve(("127.0.0.1", 0), routes) as port:
        for reply, words in replies:
            routes["/api/triggers"] = lambda query, reply=reply: reply
            _, failure = fetched(port, "j", 1, [], 10)
            assert isinstance(failure, Failure)
            assert words in failure.why
