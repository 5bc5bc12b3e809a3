"""The distance within which nine signals in ten would have been found."""

from dataclasses import replace

import lal
import numpy as np
import pytest

from eigenburst.analyses.followup.answering import follow_up
from eigenburst.values.alerts import Alert, Direction
from eigenburst.values.gps import NS
from eigenburst.values.ranges import Range
from eigenburst.values.reports import ALWAYS, Trigger, TriggerSet
from eigenburst.values.searches import BOUNCE, SPECTROGRAM
from eigenburst.values.segments import Span
from support.exclusion import campaign
from support.strain import BEST, START_NS, START_S, kernel_for

ALERT = Alert(source="typed", series="", gps_ns=START_NS)


def record(site="H1", search=SPECTROGRAM, from_s=-500, until_s=500, kpc=10.0, loud=()):
    """`loud` has the time and log₁₀ of the FAR of each trigger."""
    times, channel = (START_NS + round(s * NS) for s in (from_s, until_s)), f"{site}:A"
    span = Span(*times, "analysed")
    ranges = [Range(search, *span.segment, kpc, -1.0, 0.2, (1.0,))] if kpc else []
    keys = {"channel": channel, "search": search, "statistic": 30, "snr": 8}
    triggers = [Trigger(gps_ns=START_NS + at * NS, log10_far_hz=far, **keys) for at, far in loud]
    return TriggerSet(channel, triggers, [span], {search: ALWAYS}, ranges)


def distance(*records, alert=ALERT):
    (only,) = follow_up(alert, records).exclusions
    return only.distance_kpc


def towards(longitude_deg, latitude_deg):
    sidereal = np.degrees(lal.GreenwichMeanSiderealTime(lal.LIGOTimeGPS(START_S)))
    return replace(ALERT, direction=Direction((longitude_deg + sidereal) % 360, latitude_deg, 1))


def test_a_source_overhead_is_seen_as_far_as_the_range_allows():
    overhead = distance(record(), alert=towards(-119.41, 46.45))
    # Four decades below the threshold, and 1.28 standard deviations of the scatter.
    assert overhead == pytest.approx(10 / 1.8**0.5 * np.exp(-1.28 * 0.2), rel=0.02)
    assert distance(record()) < distance(record(), record("V1")) < overhead
    assert distance(record("X9"), alert=towards(-119.41, 46.45)) == distance(record())


def test_a_weak_candidate_leaves_it_and_a_signal_like_one_shortens_it():
    quiet = distance(record())
    assert distance(record(loud=[(3, -1.5), (100, -2)])) == quiet
    for loud in [(3, -20)], [(100, -20)]:
        assert distance(record(loud=loud)) == pytest.approx(quiet * (1.8 / 4.8) ** 0.5)


def test_it_names_the_trigger_that_shortens_it():
    quiet, inside, outside = (
        follow_up(ALERT, [record(loud=loud)]).exclusions[0]
        for loud in ([], [(3, -40)], [(60, -40)])
    )
    assert "once a day" in quiet.assumptions
    assert f"H1 had at GPS {START_S + 3}.0000. That one is in the window" in inside.assumptions
    assert f"the distance would be {quiet.distance_kpc:.3g} kpc" in outside.assumptions


def test_a_candidate_that_stands_out_has_none():
    said = follow_up(ALERT, [record(from_s=-9000, loud=[(3, -20)])])
    assert said.p_value < 0.01
    assert not said.exclusions


@pytest.mark.parametrize(
    ("lacking", "words"),
    [
        (record(until_s=7), "which analysed only 85% of the window"),
        (record(search=BOUNCE, until_s=8.4), "would come in its gaps or be taken for glitches"),
        (record(kpc=None), "its range is on record for none of the window"),
    ],
)
def test_none_holds_without_nine_tenths_of_the_window(lacking, words):
    said = follow_up(ALERT, [lacking])
    assert not said.exclusions
    assert any(words in notice for notice in said.notices)


def test_a_small_gap_shortens_it_and_another_detector_can_fill_a_large_one():
    assert distance(record(until_s=9)) < 0.9 * distance(record())
    halves = record(until_s=0), record("L1", from_s=0)
    assert distance(*halves) == pytest.approx(distance(record()), rel=0.05)


def test_about_nine_bounces_in_ten_are_named_at_that_distance_and_fewer_far_beyond():
    def named(farther):
        case = BOUNCE, [kernel_for(4096, BEST)], ["H1"], None
        _, answers = campaign(*case, 60, seed=7, background_s=100, window_s=1, farther=farther)
        return np.mean([each is not None for each in answers])

    assert named(1) >= 0.85
    assert named(20) < 0.8
