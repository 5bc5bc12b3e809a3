"""Sky maps of bounces that LAL placed on the sky, as ligo.skymap reads them."""

from dataclasses import replace

import numpy as np
import pytest
from astropy.coordinates import SkyCoord
from ligo.skymap.io import read_sky_map
from ligo.skymap.moc import uniq2pixarea
from ligo.skymap.postprocess import crossmatch
from matplotlib.figure import Figure

from eigenburst.analyses.plots.sky import draw_sky
from eigenburst.io.formats.skymap import write_sky_map
from eigenburst.network.joining import joined, parts_of
from eigenburst.network.sites import Windows
from eigenburst.network.skymap import places_in, sky_map
from eigenburst.values.alerts import Direction
from eigenburst.values.reports import Event
from release.record import STORED
from support.sky import sample_events


def level_at(found, ra, dec):
    return found.levels()[places_in(found, ra, dec)]


def triple():
    return next(each for each in sample_events() if len(each[0].triggers) == 3)


def with_last(event, **changes):
    *others, last = event.triggers
    return replace(event, triggers=(*others, replace(last, **changes)))


@pytest.mark.parametrize(("count", "most_deg2"), [(2, 800), (3, 100)])
def test_the_true_direction_is_in_the_regions_about_as_often_as_they_say(count, most_deg2):
    maps = [
        (sky_map(replace(event, triggers=event.triggers[:count])), ra, dec)
        for event, ra, dec in sample_events()
    ]
    levels = np.array([level_at(*each) for each in maps])
    assert len(levels) >= 30
    assert np.mean(levels <= 0.9) >= 0.8
    assert 0.25 <= np.mean(levels <= 0.5) <= 0.8
    assert np.median([found.area_deg2() for found, _, _ in maps]) < most_deg2


def test_ligo_skymap_finds_in_the_file_what_we_do(tmp_path):
    event, ra, dec = triple()
    write_sky_map(tmp_path / "map.fits", found := sky_map(event))
    read = read_sky_map(tmp_path / "map.fits", moc=True)
    areas = uniq2pixarea(read["UNIQ"])
    assert (areas.sum(), areas @ read["PROBDENSITY"]) == pytest.approx((4 * np.pi, 1))
    assert read.meta["gps_time"] == pytest.approx(event.gps_ns / 1e9, abs=1e-4)
    assert read.meta["instruments"] == {"H1", "L1", "V1"}
    theirs = crossmatch(read, SkyCoord(ra, dec, unit="rad"), contours=[0.9])
    assert theirs.searched_prob == pytest.approx(level_at(found, ra, dec), abs=1e-6)
    assert theirs.contour_areas[0] == pytest.approx(found.area_deg2(), rel=0.01)


def test_a_map_has_the_columns_and_keys_of_the_stored_one(tmp_path):
    write_sky_map(tmp_path / "map.fits", sky_map(triple()[0]))
    old, new = (
        read_sky_map(path, moc=True) for path in (STORED / "skymap-1.fits", tmp_path / "map.fits")
    )
    assert (old.dtype, old.meta["MAPVERS"]) == (new.dtype, 1)
    assert old.meta.keys() <= new.meta.keys()


def test_a_faint_member_that_is_an_accident_does_not_spoil_the_map():
    event, ra, dec = min(sample_events(), key=lambda each: each[0].triggers[-1].snr)
    assert event.triggers[-1].snr < 6
    found = sky_map(with_last(event, gps_ns=event.triggers[-1].gps_ns + 60_000_000))
    assert level_at(found, ra, dec) < 0.99
    assert found.area_deg2() < 1000


@pytest.mark.parametrize(
    "changes",
    [
        {"scale": 1e-300},
        {"gain": 1e300},
        {"gain": 1e-300},
        {"log_glitch": 999},
        {"matches": b"\0"},
        {"matches": b"\x80"},
        {"matches": b"\xff"},
    ],
)
def test_extreme_evidence_still_gives_a_map_that_sums_to_one(changes):
    event = triple()[0]
    evidence = event.triggers[-1].evidence
    if "matches" in changes:
        changes = {"matches": changes["matches"] * len(evidence.matches)}
    found = sky_map(with_last(event, evidence=replace(evidence, **changes)))
    assert found.levels().max() == pytest.approx(1)


def test_triggers_that_cannot_be_used_are_left_out():
    event = triple()[0]
    other = replace(event.triggers[-1].evidence, catalogue="other")
    for changes in {"evidence": None}, {"evidence": other}, {"channel": "G1:A"}:
        assert sky_map(changed := with_last(event, **changes)).detectors == ("H1", "L1")
        assert sky_map(replace(changed, triggers=changed.triggers[1:])) is None
    pair = replace(event, triggers=event.triggers[:2])
    assert sky_map(pair, Windows(given_ms={"H1 L1": 30})) is None


def test_a_bounce_companion_gives_the_map_and_keeps_no_name_of_its_own():
    bounce = triple()[0]
    lead = Event(
        gps_ns=bounce.gps_ns + 10**8, statistic=9, snr=9, search="spectrogram", far_hz=1e-9
    )
    assert sky_map(lead) is None
    assert np.array_equal(sky_map(joined([lead, bounce])).density, sky_map(bounce).density)
    assert parts_of(replace(bounce, skymap="old"))[0].skymap is None


def test_the_picture_has_the_regions_where_the_source_is():
    event, ra, dec = triple()
    drawing, found = Figure(), sky_map(event)
    axis = draw_sky(drawing.subplots(), found, Direction(*np.degrees([ra, dec]), 5))
    assert drawing.axes == [axis]
    labels = [text.get_text() for text in axis.get_legend().get_texts()]
    assert labels[::2] == [f"90% region, {found.area_deg2():.0f} deg²", "Neutrinos, 90% within 5°"]
    cross = axis.lines[-1].get_xydata()[0]
    assert cross == pytest.approx([np.pi - ra, dec])
    assert np.abs(axis.collections[1].get_offsets() - cross).sum(axis=1).min() < 0.05
    assert draw_sky(Figure(), None).texts[0].get_text() == "No direction is known."
