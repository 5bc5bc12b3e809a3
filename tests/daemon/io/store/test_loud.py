"""A long journal is sampled over its whole range of loudness."""

from contextlib import closing

from eigenburst.io.store.journal import FILE_NAME, Entry, Journal
from eigenburst.io.store.loud import read_loud_triggers
from eigenburst.values.reports import Trigger


def test_a_sample_is_bounded_and_spread_and_holds_no_weak_trigger(tmp_path):
    triggers = [
        Trigger(channel="H1:A", seq=n, gps_ns=n, statistic=n, snr=n, log10_far_hz=-n / 10)
        for n in range(1, 540)
    ]
    with closing(Journal(tmp_path / FILE_NAME, write=True)) as journal:
        journal.touch()
        journal.add([Entry(trigger) for trigger in triggers])
    with read_loud_triggers(tmp_path) as journal:
        assert journal.count("H1:A") == 500
        assert [each.seq for each in journal.sample("H1:A", 5)] == [539, 439, 339, 239, 139]
