"""Two searches share a journal, and neither's triggers or time may pass for the other's."""

import sqlite3
from contextlib import closing, contextmanager
from types import SimpleNamespace

import pytest

from eigenburst.engine.findings import Findings
from eigenburst.io.formats.kernel_file import save_kernel
from eigenburst.io.formats.messages.reports import decode_report
from eigenburst.io.store.folder import StateFolder
from eigenburst.io.store.journal import read_journal, read_trigger_sets
from eigenburst.io.store.pruning import Retention
from eigenburst.io.store.writer import JournalWriter
from eigenburst.services.search.monitor import Monitor
from eigenburst.services.search.reporter import Reporter
from eigenburst.services.search.service import SearchDaemon
from eigenburst.services.search.settings import RunSettings
from eigenburst.services.search.setup import Setup
from eigenburst.values.errors import InputError
from eigenburst.values.gps import NS
from eigenburst.values.reports import Trigger
from eigenburst.values.searches import BOUNCE, SEARCHES, SPECTROGRAM
from eigenburst.values.segments import Span
from support.explosions import map_kernel

CHANNEL = "H1:A"


def trigger(search, second, rarity=2):
    return Trigger(
        id=f"{second}-{search}",
        search=search,
        channel=CHANNEL,
        gps_ns=round(second * NS),
        statistic=33,
        threshold=30,
        snr=6,
        log10_far_hz=-rarity,
    )


@contextmanager
def run(path, *searches):
    """Gives a function that delivers triggers and analysed time, and returns what went out."""
    with StateFolder(path) as folder, closing(JournalWriter(folder)) as journal:
        sent, monitor = [], Monitor(CHANNEL)
        monitor.run_searches(searches)
        for search in monitor.searches.values():
            search.set_far(0.1)
        reporter = Reporter(journal, SimpleNamespace(send=sent.append), monitor)

        def deliver(*triggers, searched=None, complete_s=0):
            sent.clear()
            monitor.quickest.complete_ns = complete_s * NS
            spans = [Span(searched[0] * NS, searched[1] * NS, "analysed")] if searched else []
            reporter.deliver(Findings(list(triggers), spans))
            journal.flush()
            return [*map(decode_report, sent)]

        deliver.journal, deliver.monitor = journal, monitor
        yield deliver


@pytest.mark.parametrize("writable", [True, False])
def test_a_rate_is_measured_on_its_own_searchs_triggers_and_time(tmp_path, writable):
    with run(tmp_path, BOUNCE) as deliver:
        deliver(*(trigger(BOUNCE, 110 + each) for each in range(9)), searched=(100, 1000))
    with (
        run(tmp_path, *SEARCHES) as deliver,
        closing(sqlite3.connect(tmp_path / "journal.sqlite")) as other,
    ):
        other.execute("BEGIN" if writable else "BEGIN IMMEDIATE")
        deliver(trigger(SPECTROGRAM, 1050), searched=(1000, 1100))
        quick, slow = deliver(trigger(BOUNCE, 1101), trigger(SPECTROGRAM, 1101))
        assert (quick.measured_far_hz, slow.measured_far_hz) == (10 / 1000, 2 / 100)
        assert deliver.journal.backlog == (0 if writable else 3)
        other.rollback()
    (stored,) = read_trigger_sets(tmp_path)
    assert len(stored.triggers) == 12
    assert stored.analysed_by(BOUNCE) == stored.analysed == [(100 * NS, 1100 * NS)]
    assert stored.analysed_by(SPECTROGRAM) == [(1000 * NS, 1100 * NS)]


def test_a_replay_with_one_more_search_gives_only_that_ones_triggers(tmp_path):
    with run(tmp_path, BOUNCE) as deliver:
        deliver(trigger(BOUNCE, 120), searched=(100, 200))
    again = [trigger(search, second) for second in (120, 130) for search in SEARCHES]
    with run(tmp_path, *SEARCHES) as deliver:
        deliver(searched=(100, 110))
        assert [t.id for t in deliver(*again, searched=(110, 140))] == [t.id for t in again[1::2]]
    with run(tmp_path, *SEARCHES) as deliver:
        assert not deliver(trigger(SPECTROGRAM, 130.2))
        assert deliver(trigger(SPECTROGRAM, 170))


def test_a_move_back_is_seen_before_the_slower_search_speaks(tmp_path):
    with run(tmp_path, *SEARCHES) as deliver:
        deliver(trigger(BOUNCE, 120), searched=(100, 200), complete_s=203)
        last, again = trigger(SPECTROGRAM, 202), trigger(BOUNCE, 120.001)
        sent = deliver(last, again, searched=(200, 203), complete_s=121)
        assert [each.id for each in sent] == [last.id]


def test_a_looser_threshold_holds_only_from_where_the_search_had_come(tmp_path):
    with run(tmp_path, *SEARCHES) as deliver:
        deliver(searched=(100, 200), complete_s=203)
        deliver.monitor.quickest.set_far(1)
        deliver(searched=(200, 210), complete_s=213)
    with read_journal(tmp_path) as journal:
        assert journal.analysed_by_threshold(CHANNEL) == [
            ((100 * NS, 203 * NS), -1),
            ((203 * NS, 210 * NS), 0),
        ]
        assert journal.analysed_by_threshold(CHANNEL, SPECTROGRAM) == [((100 * NS, 210 * NS), -1)]


def test_each_search_is_pruned(tmp_path):
    kept, weak = (
        [trigger(search, *each) for each in which for search in SEARCHES]
        for which in ([(300, 5), (9000, 2)], [(200, 2)])
    )
    with run(tmp_path, *SEARCHES) as deliver:
        deliver(*weak, *kept, searched=(100, 10_000))
        deliver.journal.upkeep.retention = Retention(3600, 1e-3)
        for _ in range(5):
            deliver()
        assert deliver.journal.background(CHANNEL, -2, search=SPECTROGRAM) == (1, 3600 * NS)
    (stored,) = read_trigger_sets(tmp_path)
    assert {each.id for each in stored.triggers} == {each.id for each in kept}
    assert [span.reason for span in stored.spans] == ["pruned", "analysed"]


def test_kernels_must_share_a_rate_and_the_last_of_a_search_counts(tmp_path, kernel_file, caplog):
    save_kernel(map_kernel(2048), slow := tmp_path / "slow.h5")
    with pytest.raises(InputError, match=r"kernel\.h5 is for 4096 Hz and .*slow\.h5 is for 2048"):
        SearchDaemon.check(RunSettings(kernel=(kernel_file, slow)))
    (later := tmp_path / "later.h5").write_bytes(kernel_file.read_bytes())
    assert [*Setup.of(RunSettings(kernel=(kernel_file, later))).files] == [later]
    assert "kernel.h5: is not used" in caplog.text
