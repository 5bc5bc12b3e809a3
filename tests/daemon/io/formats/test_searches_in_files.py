"""Trigger files say which search made each trigger, and when each search was on."""

import logging

import h5py
import numpy as np
import pytest
from gwpy.segments import DataQualityFlag, SegmentList
from gwpy.table import EventTable

from eigenburst.analyses.coincidence import recorded_events
from eigenburst.io.formats.segments import read_segments
from eigenburst.io.formats.triggers.export import Destination, export
from eigenburst.io.formats.triggers.reading import read_trigger_file
from eigenburst.network.sites import Windows
from eigenburst.values.errors import InputError
from eigenburst.values.reports import ALWAYS, Trigger, TriggerSet
from eigenburst.values.searches import BOUNCE, SEARCHES, SPECTROGRAM
from eigenburst.values.segments import Span
from support.strain import START_NS, START_S

S = 10**9
ENDINGS = ".jsonl", ".h5", ".csv", ".xml"


def during(from_s, until_s):
    return [(START_NS + from_s * S, START_NS + until_s * S)]


def triggers(at_s, channel="H1:A"):
    """One of each search, at the very same time."""
    at_ns = START_NS + at_s * S
    keys = {"channel": channel, "gps_ns": at_ns, "start_ns": at_ns, "end_ns": at_ns + S}
    keys |= {"statistic": 30, "log10_far_hz": -5, "frequency_hz": 300, "consistency": np.exp(-7)}
    track = ((0.0, 200.0), (0.0625, 232.0))
    identity = f"{channel}@{at_ns}-{SPECTROGRAM}"
    return [
        Trigger(snr=6, **keys),
        Trigger(id=identity, search=SPECTROGRAM, snr=9, log_odds=7, track=track, **keys),
    ]


def write(path, found, searches, span=(0, 100), channel="H1:A"):
    whole = TriggerSet(channel, found, [Span(*during(*span)[0], "analysed")], searches)
    return export(whole, Destination.of(str(path), ()))


@pytest.mark.parametrize("ending", ENDINGS)
@pytest.mark.parametrize("count", [1, 2])
def test_each_format_gives_back_the_searches(tmp_path, ending, count):
    written = triggers(50)[:count]
    path, beside = write(
        tmp_path / f"a{ending}", written, {BOUNCE: ALWAYS, SPECTROGRAM: during(40, 70)}
    )
    assert read_segments(beside) == during(0, 100)
    assert np.loadtxt(beside).tolist() == [0, START_S, START_S + 100, 100]
    assert abs(SegmentList.read(beside, format="segwizard")) == 100
    if ending in (".h5", ".xml"):
        beside.unlink()
    (found,) = read_trigger_file(path)
    assert [found.analysed_by(name) for name in SEARCHES] == [during(0, 100), during(40, 70)]
    assert [(t.id, t.search, t.snr) for t in found.triggers] == [
        (t.id, t.search, t.snr) for t in written
    ]
    for trigger in found.triggers[1:]:
        assert trigger.log_odds == pytest.approx(7)
        assert trigger.track == (() if ending == ".xml" else written[1].track)


def test_gwpy_selects_one_search_and_the_log_says_to(tmp_path, caplog):
    caplog.set_level(logging.INFO, "eigenburst")
    on = {BOUNCE: ALWAYS, SPECTROGRAM: during(40, 70)}
    path, _ = write(tmp_path / "a.h5", triggers(50), on)
    assert "has a row from each" in caplog.text
    table = EventTable.read(path, path="triggers", format="hdf5")
    assert [*table.filter('search == "bounce"')["snr"]] == [6]
    with h5py.File(path, "r+") as file:
        del file["eigenburst"]
    assert [t.search for t in read_trigger_file(path)[0].triggers] == [*SEARCHES]
    path, _ = write(tmp_path / "a.xml", triggers(50), on)
    flag = DataQualityFlag.read(path, "H1:EIGENBURST_ANALYSED_SPECTROGRAM:1", format="ligolw")
    assert abs(flag.active) == 30


def test_a_damaged_statement_is_an_error(tmp_path):
    path, beside = write(tmp_path / "a.csv", triggers(50), dict.fromkeys(SEARCHES, ALWAYS))
    beside.write_text(beside.read_text().replace(f"on {START_S}", "on 12x"))
    with pytest.raises(InputError, match="search 'bounce' are damaged"):
        read_trigger_file(path)


@pytest.mark.parametrize("first_has_both", [True, False])
def test_an_export_that_takes_over_keeps_each_search_to_its_own_time(tmp_path, first_has_both):
    for is_first, span, at_s in (True, (0, 100), 20), (False, (50, 150), 120):
        count = 1 + (is_first == first_has_both)
        write(tmp_path, triggers(at_s)[:count], dict.fromkeys(SEARCHES[:count], ALWAYS), span)
    sets = [each for path in sorted(tmp_path.glob("*.h5")) for each in read_trigger_file(path)]
    searched = [segment for each in sets for segment in each.analysed_by(SPECTROGRAM)]
    assert searched == (during(0, 50) if first_has_both else during(50, 150))
    assert sum(len(each.triggers) for each in sets) == 3
    assert bool([*tmp_path.glob("*.superseded")]) == first_has_both


def test_given_segments_are_not_the_livetime_of_a_search_that_an_input_may_have_lacked(tmp_path):
    paths, segments = [], []
    for site in "H1", "L1":
        for at_s, count in (20, 2), (70, 1):
            found = triggers(at_s, f"{site}:A")[:count]
            path, beside = write(tmp_path / f"{site}{at_s}.jsonl", found, {BOUNCE: ALWAYS})
            paths.append(path)
            listed = beside.replace(tmp_path / site)
        segments.append((site, listed))
    first, _ = recorded_events(paths, segments, Windows())
    assert (first.live_time_s, first.companions[0].live_time_s) == (100, None)
