"""What the daemon drops as a repeat, and above all what it must not."""

from contextlib import closing, contextmanager
from types import SimpleNamespace

import pytest

from eigenburst.engine.findings import Findings
from eigenburst.io.store.folder import StateFolder
from eigenburst.io.store.writer import JournalWriter
from eigenburst.services.search.monitor import Monitor
from eigenburst.services.search.reporter import Reporter
from eigenburst.values.gps import NS
from eigenburst.values.reports import Trigger
from eigenburst.values.segments import Span

CHANNEL = "H1:A"


def marginal(second, rarity=1.5, snr=6, statistic=33):
    return Trigger(
        channel=CHANNEL,
        gps_ns=round(second * NS),
        statistic=statistic,
        threshold=30,
        snr=snr,
        far_hz=10**-rarity,
        log10_far_hz=-rarity,
    )


@contextmanager
def run(path, log10_far_limit=-1):
    """Gives a function that delivers triggers and analysed time, and says how many went out."""
    with StateFolder(path) as folder, closing(JournalWriter(folder)) as journal:
        sent, monitor = [], Monitor(CHANNEL)
        reporter = Reporter(journal, SimpleNamespace(send=sent.append), monitor)
        monitor.quickest.set_far(10**log10_far_limit)

        def deliver(*triggers, searched=()):
            sent.clear()
            spans = [Span(start * NS, end * NS, "analysed") for start, end in searched]
            reporter.deliver(Findings(list(triggers), spans))
            journal.flush()
            return len(sent)

        deliver.journal = journal
        yield deliver


def test_time_that_a_run_entered_itself_never_costs_it_a_trigger(tmp_path):
    with run(tmp_path) as deliver:
        deliver(searched=[(100, 200)])
        late = [marginal(second) for second in (199.999, 185, 185.02, 150)]
        assert deliver(*late) == 4
        assert deliver(*late) == 0


@pytest.mark.parametrize(
    ("second", "is_new"), [(100.5, True), (150, False), (186, True), (199.999, True), (201, True)]
)
def test_only_the_inside_of_an_earlier_runs_time_is_trusted(tmp_path, second, is_new):
    with run(tmp_path) as deliver:
        deliver(searched=[(100, 200)])
    with run(tmp_path) as deliver:
        deliver(searched=[(90, 230)])
        assert deliver(marginal(second)) == is_new
        assert deliver(marginal(160, statistic=46)) == 1


def test_a_deeper_search_of_old_time_is_published_and_measured_rightly(tmp_path):
    with run(tmp_path, -5) as deliver:
        deliver(marginal(120, 6), searched=[(100, 200)])
    with run(tmp_path, -1) as deliver:
        assert deliver(marginal(120.001, 6), marginal(130), searched=[(100, 180)]) == 1
        assert deliver(marginal(140)) == 1
        assert deliver.journal.background(CHANNEL, -1.2) == (3, 80 * NS)
        assert deliver.journal.background(CHANNEL, -5.5) == (1, 100 * NS)


def test_an_earlier_trigger_stands_for_one_burst_of_its_own_size(tmp_path):
    with run(tmp_path) as deliver:
        deliver(marginal(110), marginal(120))
    with run(tmp_path) as deliver:
        assert [deliver(marginal(second)) for second in (110.001, 110.03)] == [0, 1]
        assert deliver(marginal(120.01, snr=30)) == 1


def test_a_stream_that_moves_back_within_a_run_stores_nothing_twice(tmp_path):
    with run(tmp_path) as deliver:
        deliver(marginal(120), searched=[(100, 200)])
        last, again = marginal(200.5), [marginal(120.001), marginal(130)]
        assert deliver(last, *again, searched=[(200, 201), (90, 140)]) == 1
        assert deliver(searched=[(140, 300)]) + deliver(marginal(250)) == 1
