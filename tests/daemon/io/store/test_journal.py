import json
import sqlite3
from contextlib import closing, contextmanager

import numpy as np
import pytest

from eigenburst.io.store.folder import StateFolder
from eigenburst.io.store.journal import Journal, SpanEntry
from eigenburst.io.store.writer import JournalWriter
from eigenburst.values.errors import InputError
from eigenburst.values.reports import Trigger
from eigenburst.values.segments import Span

CHANNEL = "H1:'); DROP TABLE triggers; --"


def trigger(second, log10_far_hz=-5.0):
    return Trigger(
        channel=CHANNEL, gps_ns=second * 10**9, statistic=50, snr=8, log10_far_hz=log10_far_hz
    )


@contextmanager
def writer_in(path):
    with StateFolder(path) as folder, closing(JournalWriter(folder)) as writer:
        yield writer


def stored_seqs(path):
    with closing(sqlite3.connect(path / "journal.sqlite")) as database:
        return [
            json.loads(text)["seq"] for (text,) in database.execute("SELECT message FROM triggers")
        ]


def test_each_moment_is_entered_once_and_analysed_prevails(tmp_path):
    random, expected = np.random.default_rng(1), {}
    with closing(Journal(tmp_path / "j", write=True)) as journal:
        for _ in range(150):
            start, reason = (
                int(random.integers(1000)),
                str(random.choice(["analysed", "missing", "settling"])),
            )
            end = start + int(random.integers(1, 30))
            journal.add_spans([SpanEntry(CHANNEL, Span(start, end, reason), -1)])
            expected |= {
                point: reason
                for point in range(start, end)
                if point not in expected or reason == "analysed"
            }
        stored = [
            (point, span.reason)
            for span in journal.spans(CHANNEL)
            for point in range(span.start_ns, span.end_ns)
        ]
    assert stored == sorted(expected.items())


def test_numbers_go_on_after_a_restart_and_downtime_is_on_record(tmp_path):
    for start in 100, 200:
        with writer_in(tmp_path) as writer:
            assert writer.is_on_record(CHANNEL, 105 * 10**9 + 1000) == (start == 200)
            writer.add(trigger(start + 5))
            writer.add_span(CHANNEL, Span(start, start + 10, "analysed"), -1)
    assert stored_seqs(tmp_path) == [1, 2]
    assert writer.read(lambda journal: journal.spans(CHANNEL))[1] == Span(110, 200, "downtime")


def test_time_at_a_stricter_threshold_is_no_background_for_quieter_triggers(tmp_path):
    with writer_in(tmp_path) as writer:
        writer.add_span(CHANNEL, Span(0, 1000, "analysed"), -5)
        writer.add_span(CHANNEL, Span(1000, 1100, "analysed"), -1)
        writer.add_span(CHANNEL, Span(1100, 9000, "missing"), -1)
        writer.add(trigger(1, -7), -5)
        writer.add(trigger(2, -3), -1)
        writer.flush()
        assert writer.background(CHANNEL, -2) == (1, 100)
        assert writer.background(CHANNEL, -6) == (1, 1100)


def test_a_folder_has_one_user(tmp_path):
    with StateFolder(tmp_path), pytest.raises(InputError, match="in use by another daemon"):
        StateFolder(tmp_path)


def test_triggers_wait_while_the_journal_is_locked(tmp_path):
    with (
        writer_in(tmp_path) as writer,
        closing(sqlite3.connect(tmp_path / "journal.sqlite")) as other,
    ):
        other.execute("BEGIN IMMEDIATE")
        assert [writer.add(trigger(second)).seq for second in (1, 2)] == [1, 2]
        assert not writer.healthy
        assert [found.seq for found in writer.candidates(0, 10)] == [1, 2]
        other.rollback()
    assert stored_seqs(tmp_path) == [1, 2]


@pytest.mark.parametrize("offset", [0, 4096])
def test_a_damaged_journal_is_kept_and_no_number_is_used_twice(tmp_path, offset):
    with writer_in(tmp_path) as writer:
        writer.add(trigger(1))
    with (tmp_path / "journal.sqlite").open("r+b") as file:
        file.seek(offset)
        file.write(b"\xff" * 20_000)
    damaged = (tmp_path / "journal.sqlite").read_bytes()
    with writer_in(tmp_path) as writer:
        assert writer.add(trigger(2)).seq == 2
        assert not writer.healthy
        (kept,) = tmp_path.glob("damaged-*.sqlite")
        assert kept.read_bytes() == damaged
        kept.unlink()
        writer.flush()
        assert writer.healthy
    assert stored_seqs(tmp_path) == [2]


@pytest.mark.parametrize(
    "damage", [lambda whole: b"", lambda whole: whole[:60] + b"U" * 12 + whole[72:]]
)
def test_a_journal_emptied_or_with_a_spoilt_header_raises_the_alarm(tmp_path, damage):
    with writer_in(tmp_path) as writer:
        writer.add(trigger(1))
    path = tmp_path / "journal.sqlite"
    path.write_bytes(damage(path.read_bytes()))
    with writer_in(tmp_path) as writer:
        assert (writer.add(trigger(2)).seq, writer.healthy) == (2, False)
    assert stored_seqs(tmp_path) == [2]


def test_repeats_are_known_while_the_journal_cannot_be_written(tmp_path):
    with writer_in(tmp_path) as writer:
        writer.add(trigger(1))
    with closing(sqlite3.connect(tmp_path / "journal.sqlite")) as other:
        other.execute("BEGIN IMMEDIATE")
        with writer_in(tmp_path) as writer:
            assert (writer.healthy, writer.is_on_record(CHANNEL, 10**9)) == (False, True)


@pytest.mark.parametrize("harm", ["overwritten", "removed"])
def test_harm_to_a_journal_in_use_is_noticed(tmp_path, harm):
    path = tmp_path / "journal.sqlite"
    with writer_in(tmp_path) as writer:
        writer.add(trigger(1))
        if harm == "removed":
            path.unlink()
        else:
            path.write_bytes(b"spoilt" * 5000)
        writer.flush()
        assert (writer.add(trigger(2)).seq, writer.healthy) == (2, False)
    assert stored_seqs(tmp_path) == [2]
