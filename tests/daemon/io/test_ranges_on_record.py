"""Each search's range comes back from a journal, from every trigger format, and over HTTP."""

import json
import shutil
from contextlib import closing, contextmanager
from dataclasses import replace

import pytest

from eigenburst.io.formats.segments import read_segments
from eigenburst.io.formats.triggers.export import Destination, export
from eigenburst.io.formats.triggers.reading import read_trigger_file
from eigenburst.io.store import account
from eigenburst.io.store.folder import StateFolder
from eigenburst.io.store.journal import read_trigger_sets
from eigenburst.io.store.writer import JournalWriter
from eigenburst.io.transport import accounts
from eigenburst.io.transport.accounts import fetch_account
from eigenburst.services.search.account_route import account_route
from eigenburst.services.skeleton.http import Reply, serve
from eigenburst.values.errors import InputError, RunError
from eigenburst.values.gps import NS
from eigenburst.values.ranges import Range, mean_kpc
from eigenburst.values.reports import ALWAYS, Trigger, TriggerSet
from eigenburst.values.searches import BOUNCE, SEARCHES, SPECTROGRAM
from eigenburst.values.segments import Segment, Span
from release.record import STORED
from support.processes import get
from support.strain import START_NS, START_S

CHANNEL = "H1:A"


def between(from_s, until_s):
    return Segment(START_NS + from_s * NS, START_NS + until_s * NS)


def reach(from_s, until_s, kpc, search=BOUNCE, log10_far_hz=-2.0):
    return Range(search, *between(from_s, until_s), kpc, log10_far_hz, 0.12, (0.5, 1.0, 1.4))


def searched(from_s, until_s, *ranges):
    spans = [Span(*between(from_s, until_s), "analysed")]
    return TriggerSet(CHANNEL, [], spans, dict.fromkeys(SEARCHES, ALWAYS), [*ranges])


RANGES = reach(0, 40, 80.5), reach(40, 100, 60.0), reach(0, 100, 9.25, SPECTROGRAM)


@pytest.mark.parametrize("ending", [".jsonl", ".h5", ".csv", ".xml", ".xml.gz"])
def test_each_format_keeps_them(tmp_path, ending):
    keys = {"gps_ns": START_NS, "start_ns": START_NS, "end_ns": START_NS + 1, "log10_far_hz": -3}
    trigger = Trigger(channel=CHANNEL, statistic=30, snr=6, **keys)
    whole = replace(searched(0, 100, *RANGES), triggers=[trigger])
    path, beside = export(whole, Destination.of(str(tmp_path / f"a{ending}"), ()))
    assert read_segments(beside) == [between(0, 100)]
    if ending not in (".jsonl", ".csv"):
        beside.unlink()
    (found,) = read_trigger_file(path)
    assert found.ranges == [*RANGES]
    assert mean_kpc(found.ranges_of(BOUNCE, between(30, 50))) == (80.5 + 60) / 2
    assert mean_kpc(found.ranges_of(BOUNCE, between(100, 120))) is None


def test_a_damaged_comment_is_named(tmp_path):
    path, beside = export(searched(0, 100, *RANGES), Destination.of(str(tmp_path / "a.h5"), ()))
    beside.write_text(beside.read_text().replace("80.5", "NaN"))
    with pytest.raises(InputError, match=r"segments\.txt: a comment that gives a range"):
        read_trigger_file(path)


def test_a_folder_keeps_the_range_of_whichever_export_counts(tmp_path):
    for each in searched(0, 100, reach(0, 100, 80.0)), searched(50, 150, reach(50, 150, 60.0)):
        export(each, Destination.of(f"{tmp_path}/", ()))
    sets = [read_trigger_file(path)[0] for path in sorted(tmp_path.glob("*.h5"))]
    assert [each.ranges for each in sets] == [[reach(0, 50, 80.0)], [reach(50, 150, 60.0)]]


@contextmanager
def writing(path):
    with StateFolder(path) as folder, closing(JournalWriter(folder)) as journal:
        yield journal


def test_the_journal_joins_them_and_a_replay_replaces_all_but_a_deeper_search(tmp_path):
    with writing(tmp_path) as journal:
        journal.add_span(CHANNEL, Span(*between(0, 100), "analysed"), -2)
        replays = reach(10, 20, 70.0), reach(30, 110, 50.0, log10_far_hz=-5.0)
        for each in *(reach(at, at + 10, 80.0) for at in range(0, 100, 10)), *replays:
            journal.add_ranges(CHANNEL, [each])
            journal.flush()
    (found,) = read_trigger_sets(tmp_path, *between(5, 105))
    assert found.ranges == [
        reach(5, 10, 80.0),
        reach(10, 20, 70.0),
        reach(20, 100, 80.0),
        reach(100, 105, 50.0, log10_far_hz=-5.0),
    ]


def test_a_released_journal_has_none_until_a_daemon_adds_some(tmp_path):
    shutil.copyfile(STORED / "journal-1.sqlite", tmp_path / "journal.sqlite")
    (old,) = read_trigger_sets(tmp_path)
    assert old.analysed
    assert mean_kpc(old.ranges_of(BOUNCE, ALWAYS[0])) is None
    with writing(tmp_path) as journal:
        journal.add_ranges(old.channel, RANGES[:1])
    assert read_trigger_sets(tmp_path) == [replace(old, ranges=[RANGES[0]])]


@pytest.fixture
def port(tmp_path):
    with writing(tmp_path) as journal:
        for at in range(0, 100, 10):
            for search in SEARCHES:
                keys = {"id": f"{at}{search}", "gps_ns": between(at + 1, 0)[0], "log10_far_hz": -3}
                journal.add(Trigger(channel=CHANNEL, search=search, statistic=30, snr=6, **keys))
                journal.add_span(CHANNEL, Span(*between(at, at + 8), "analysed"), -2, search)
                journal.add_span(CHANNEL, Span(*between(at + 8, at + 10), "zeros"), -2, search)
        journal.add_ranges(CHANNEL, RANGES)
        journal.flush()
        with serve(("127.0.0.1", 0), account_route(journal, lambda: "")) as port:
            yield port


@pytest.mark.parametrize("limit", ["MAX_TRIGGERS", "MAX_ROWS"])
def test_a_window_comes_whole_over_http_in_bounded_pages(tmp_path, port, monkeypatch, limit):
    monkeypatch.setattr(account, limit, 3)
    page = json.loads(get(port, f"/api/account?start={START_S}&end={START_S + 100}")[1])
    assert 0 < len(page["triggers"]) <= 6
    fetched = fetch_account(("127.0.0.1", port), *between(5, 95))
    (read,) = read_trigger_sets(tmp_path, *between(5, 95))
    assert [each.id for each in fetched.triggers] == [each.id for each in read.triggers]
    assert replace(fetched, triggers=[]) == replace(read, triggers=[])
    assert (len(fetched.triggers), len(fetched.spans), len(fetched.ranges)) == (18, 19, 3)
    monkeypatch.setattr(accounts, "MAX_ITEMS", 20)
    with pytest.raises(RunError, match="over 20 entries"):
        fetch_account(("127.0.0.1", port), *between(5, 95))


def test_a_bad_window_is_refused(port):
    for query in "", "start=1", "start=x&end=2", "start=2&end=2", "start=1&end=1e99":
        assert get(port, f"/api/account?{query}")[0] == 400


def test_a_reply_that_is_no_account_of_the_window_is_an_error(port):
    good = json.loads(get(port, f"/api/account?start={START_S}&end={START_S + 100}")[1])
    changes = {"end_ns": START_NS}, {"ranges": [[1]]}, {"spans": [[2, 1, "x"]]}, {"searches": []}
    replies = [Reply(b"", status=302), Reply(b"<html>")]
    replies += [Reply(json.dumps(good | change).encode()) for change in changes]
    with serve(("127.0.0.1", 0), {"/api/account": lambda query: replies.pop()}) as other:
        for _ in range(len(replies)):
            with pytest.raises(RunError, match="cannot fetch the daemon's record"):
                fetch_account(("127.0.0.1", other), *between(0, 100))
