"""Measured rates, against a direct count: in a journal that is old, pruned or out of reach."""

import sqlite3
from contextlib import closing, contextmanager

import numpy as np
import pytest

from eigenburst.analyses.coincidence import recorded_events
from eigenburst.io.store import backlog, tally, upkeep
from eigenburst.io.store.folder import StateFolder
from eigenburst.io.store.journal import (
    Entry,
    Journal,
    SpanEntry,
    read_journal,
    read_trigger_sets,
)
from eigenburst.io.store.pruning import Retention
from eigenburst.io.store.writer import JournalWriter
from eigenburst.network.sites import Windows
from eigenburst.values.gps import NS
from eigenburst.values.reports import Trigger
from eigenburst.values.segments import Span, total_ns

H1, T0 = "H1:A", 1_200_000_000
HOUR = Retention(3600, 1e-3)


def ns(second):
    return T0 * NS + round(second * NS)


def trigger(second, rarity, channel=H1, seq=0):
    return Trigger(
        channel=channel,
        seq=seq,
        gps_ns=ns(second),
        statistic=30 + 5 * rarity,
        threshold=30,
        snr=6 + rarity,
        far_hz=10.0**-rarity,
        log10_far_hz=-rarity,
    )


@contextmanager
def writer_in(path):
    with StateFolder(path) as folder, closing(JournalWriter(folder)) as writer:
        yield writer


def sql(path, query, *values):
    with closing(sqlite3.connect(path / "journal.sqlite")) as database, database:
        return database.execute(query, values).fetchall()


def counted(path, rarity, since_ns=0):
    """As the first release measures a rate."""
    triggers = sql(path, "SELECT gps_ns, least_rarity, rarity FROM triggers")
    spans = sql(path, "SELECT start_ns, end_ns, least_rarity FROM spans WHERE reason = 'analysed'")
    return (
        sum(least <= rarity <= own and time >= since_ns for time, least, own in triggers),
        sum(max(end - max(start, since_ns), 0) for start, end, least in spans if least <= rarity),
    )


def fill(path, start_s, stop_s, channel=H1, seed=0, least=1, more=()):
    """A trigger each 10 s or so, and a gap in each 100 s. Returns the triggers."""
    random = np.random.default_rng(seed)
    path.mkdir(exist_ok=True)
    found = [
        (second + random.uniform(0, 9), least - np.log10(random.random()))
        for second in range(start_s, stop_s, 10)
    ]
    with closing(Journal(path / "journal.sqlite", write=True)) as journal:
        numbered = enumerate(sorted([*found, *more]), journal.last_seq() + 1)
        triggers = [trigger(*each, channel, seq) for seq, each in numbered]
        journal.add([Entry(each, -least) for each in triggers])
        journal.add_spans(
            [
                SpanEntry(channel, Span(ns(second + start), ns(second + end), reason), -least)
                for second in range(start_s, stop_s, 100)
                for start, end, reason in ((0, 99.5, "analysed"), (99.5, 100, "missing"))
            ]
        )
    return triggers


def prune(writer, head_s, channel=H1):
    writer.upkeep.retention = HOUR
    writer.add_span(channel, Span(ns(head_s - 0.5), ns(head_s), "missing"), -1)
    for _ in range(100):
        writer.flush()


def test_the_background_is_never_too_low_and_exact_to_one_bin(tmp_path):
    random = np.random.default_rng(0)
    loud = [(5000.5 + index, 10 ** random.uniform(0.5, 12)) for index in range(50)]
    triggers = fill(tmp_path, 0, 2000, least=-0.7) + fill(tmp_path, 5000, 6000, least=2, more=loud)
    with writer_in(tmp_path) as writer:
        for rarity in [-5, 2, *(-each.log10_far_hz for each in triggers[::4])]:
            louder, livetime_ns = writer.background(H1, -rarity)
            least, expected_ns = counted(tmp_path, rarity)
            most = counted(tmp_path, min(rarity, 1e9) - 1e-4)[0]
            assert least <= louder <= max(least, most)
            assert livetime_ns == expected_ns
        assert writer.background("L1:A", 0) == (0, 0)


def test_an_old_journal_gives_true_rates_all_through_its_indexing(tmp_path, monkeypatch):
    fill(tmp_path, 0, 3000)
    monkeypatch.setattr(tally, "_STEP_ROWS", 17)
    monkeypatch.setattr(upkeep, "_AT_START_S", 0)
    monkeypatch.setattr(upkeep, "_EACH_SECOND_S", 0)
    starts = []
    for step in range(30):
        with writer_in(tmp_path) as writer:
            # Replays enter time on both sides of the point that the indexing has reached.
            writer.add(trigger(100 * step + 99.7, 3), -1)
            writer.add_span(H1, Span(ns(100 * step), ns(100 * step + 150), "analysed"), -1)
            answer = writer.background(H1, -1.5)
        starts.append(max(sql(tmp_path, "SELECT from_ns FROM tally_from"), default=[0])[0])
        assert answer == counted(tmp_path, 1.5, starts[-1])
    assert starts[5] > starts[-1] == 0


def test_the_totals_follow_a_writer_that_knows_nothing_of_them(tmp_path):
    fill(tmp_path, 0, 1000)
    with writer_in(tmp_path):
        pass
    insert = "INSERT OR IGNORE INTO triggers VALUES (?, 'new', ?, ?, 4, 1, '{}', NULL)"
    for seq in 500, 501:
        sql(tmp_path, insert, seq, H1, ns(1001))
    sql(tmp_path, "UPDATE spans SET end_ns = ? WHERE end_ns = ?", ns(1010), ns(1000))
    sql(tmp_path, "INSERT INTO spans VALUES (?, ?, ?, 'analysed', 1)", H1, ns(1010), ns(1020))
    sql(tmp_path, "DELETE FROM triggers WHERE seq < 20")
    with read_journal(tmp_path) as journal:
        assert journal.background(H1, -1.2) == counted(tmp_path, 1.2)
        assert journal.seconds_by_reason(H1) == {"analysed": 1005, "missing": 15}
    assert sql(tmp_path, "PRAGMA user_version") == [(1,)]


def test_a_trigger_costs_no_more_steps_in_a_long_journal(tmp_path):
    steps = []
    for seconds in 1000, 50_000:
        fill(path := tmp_path / str(seconds), 0, seconds)
        with writer_in(path) as writer:
            while writer._journal.tally_more():
                pass
            steps.append([])
            writer._journal._db.set_progress_handler(lambda: steps[-1].append(1), 10)
            new = trigger(seconds + 1, 1.01)
            writer.is_repeat(new, -1), writer.background(H1, -1.01), writer.add(new, -1)
            writer._journal.seconds_by_reason(H1), writer._journal.channels()
    assert len(steps[1]) < 3 * len(steps[0])


def test_replayed_time_does_not_count_twice(tmp_path):
    fill(tmp_path, 0, 100)
    with writer_in(tmp_path) as writer:
        writer.add_span(H1, Span(ns(0), ns(50), "analysed"), -1)
        assert writer.background(H1, -2, [(ns(50), ns(110))])[1] == 110 * NS


def test_a_full_backlog_leaves_no_time_that_passes_for_quiet(tmp_path, monkeypatch):
    monkeypatch.setattr(backlog, "BACKLOG", 300)
    with (
        writer_in(tmp_path) as writer,
        closing(sqlite3.connect(tmp_path / "journal.sqlite")) as other,
    ):
        other.execute("BEGIN IMMEDIATE")
        for second in range(400):
            writer.add(trigger(second, 2 + second % 2), -1)
            writer.add_span(H1, Span(ns(second), ns(second + 1), "analysed"), -1)
        assert writer.background(H1, -2.5) == (150, pytest.approx(300 * NS, abs=NS))
        assert writer.background(H1, -4) == (0, 400 * NS)
        assert writer.is_on_record(H1, ns(399))
        other.rollback()
    assert counted(tmp_path, 2.5) == (150, pytest.approx(300 * NS, abs=NS))
    assert counted(tmp_path, 4) == (0, 400 * NS)


def test_pruning_takes_old_weak_triggers_only_and_keeps_rates_right(tmp_path):
    triggers = fill(tmp_path, 0, 20_000)
    with writer_in(tmp_path) as writer:
        loud_before = writer.background(H1, -3.2)
        writer.flush()
        assert len(writer.candidates(0, 10_000)) == len(triggers)
        prune(writer, 20_000)
        ((_, edge_ns),) = sql(tmp_path, "SELECT channel, max(end_ns) FROM pruned")
        assert ns(16_370) < edge_ns <= ns(16_400)
        kept = [t for t in triggers if t.gps_ns >= edge_ns or t.far_hz <= 1e-3]
        assert [t.seq for t in writer.candidates(0, 10_000)] == [t.seq for t in kept]
        assert writer.background(H1, -3.2) == loud_before == counted(tmp_path, 3.2)
        recent = sum(t.gps_ns >= edge_ns and t.far_hz <= 10**-1.5 for t in triggers)
        assert writer.background(H1, -1.5) == (recent, 3600 * NS) == counted(tmp_path, 1.5)
    assert sql(tmp_path, "PRAGMA integrity_check") == [("ok",)]
    (exported,) = read_trigger_sets(tmp_path)
    assert (exported.analysed[0].start_ns, total_ns(exported.analysed)) == (edge_ns, 3600 * NS)
    assert total_ns(span.segment for span in exported.spans) == 20_000 * NS
    assert exported.spans[0].reason == "pruned"


def test_a_replay_of_pruned_time_stores_nothing_and_leaves_it_pruned(tmp_path):
    triggers = fill(tmp_path, 0, 5000)
    with writer_in(tmp_path) as writer:
        prune(writer, 5000)
    before = counted(tmp_path, 1.5)
    with writer_in(tmp_path) as writer:
        writer.add_span(H1, Span(ns(0), ns(99), "analysed"), -1)
        writer.flush()
        assert all(writer.is_repeat(each, -1) for each in triggers)
        assert not writer.is_repeat(trigger(50.0, 30), -1)
    assert counted(tmp_path, 1.5) == before


def test_a_stream_from_the_future_deletes_nothing_recent(tmp_path):
    triggers = fill(tmp_path, 0, 3000) + fill(tmp_path, 10**8, 10**8 + 100)
    with writer_in(tmp_path) as writer:
        prune(writer, 10**8 + 100)
        assert len(writer.candidates(0, 10_000)) == len(triggers)


def test_triggers_stamped_in_the_past_are_kept_their_time(tmp_path):
    fill(tmp_path, 0, 5000)
    misdated = {each.seq for each in fill(tmp_path, -(10**8), 200 - 10**8)}
    for head_s in 200 - 10**8, 5000:
        with writer_in(tmp_path) as writer:
            prune(writer, head_s)
            assert misdated <= {each.seq for each in writer.candidates(0, 10_000)}
    fill(tmp_path, 5000, 9000)
    with writer_in(tmp_path) as writer:
        prune(writer, 9000)
        assert len(misdated & {each.seq for each in writer.candidates(0, 10_000)}) < 3


def test_the_last_number_survives_pruning(tmp_path):
    last = fill(tmp_path, 0, 1000, more=[(999.2, 1.1)])[-1]
    with writer_in(tmp_path) as writer:
        writer.add_span(H1, Span(ns(1000), ns(9000), "analysed"), -1)
        prune(writer, 9001)
        assert len(writer.candidates(0, 1000)) < 10
    (tmp_path / "seq").unlink()
    with writer_in(tmp_path) as writer:
        assert writer.add(trigger(9002, 2)).seq == last.seq + 1


def test_time_slides_use_pruned_time_only_for_events_in_it(tmp_path):
    sites = [tmp_path / "H1", tmp_path / "L1"]
    for seed, path in enumerate(sites):
        fill(path, 0, 10_000, f"{path.name}:A", seed, more=[(509.2, 9), (9009.2, 1.5)])
    with writer_in(sites[0]) as writer:
        prune(writer, 10_000)
    events = {event.gps_ns: event for event in recorded_events(sites, [], Windows())}
    assert events[ns(509.2)].live_time_s == 9950
    assert events[ns(9009.2)].live_time_s == 3600


def test_a_reader_sees_one_moment_though_pruning_goes_on(tmp_path):
    triggers = fill(tmp_path, 0, 5000)
    with writer_in(tmp_path) as writer, read_journal(tmp_path) as journal:
        assert {limit for _, limit in journal.analysed_by_threshold(H1)} == {-1}
        prune(writer, 5000)
        assert len(list(journal.candidates())) == len(triggers)
    assert len(sql(tmp_path, "SELECT seq FROM triggers")) < len(triggers)
