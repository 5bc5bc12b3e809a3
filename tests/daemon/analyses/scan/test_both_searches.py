"""A scan with a kernel for each search."""

import json
import logging
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from click.testing import CliRunner
from distributed import LocalCluster

import eigenburst
from eigenburst.analyses.scan import scanning
from eigenburst.analyses.scan.given_kernels import GivenKernel
from eigenburst.analyses.scan.scanning import Spread
from eigenburst.analyses.scan.search import Choices, search_strain
from eigenburst.analyses.scan.times import Times
from eigenburst.cli import eigenburst as command
from eigenburst.engine.engine import Engine
from eigenburst.engine.settings import SearchSettings
from eigenburst.values.gps import NS
from eigenburst.values.ranges import in_order
from eigenburst.values.segments import clip
from support.explosions import add_explosion, map_kernel
from support.strain import (
    START_NS,
    START_S,
    add,
    assert_same_triggers,
    blocks,
    kernel_for,
    noise,
    with_bounces,
    write_gwosc,
)

RATE = 1024
CUT_S = 100
FIRST_NS = (START_S - START_S % 512 + 32 - CUT_S) * NS
"""So that a chunk ends `CUT_S` into the strain."""


def both():
    return [kernel_for(RATE), map_kernel(RATE)]


@cache
def across_a_cut(gap_s=(0, 0)):
    """Drifting noise, with a supernova that begins in one chunk and ends in the next."""
    strain = noise(116, RATE) * np.linspace(1, 1.3, 116 * RATE)
    add_explosion(add(strain, RATE, CUT_S - 0.2, 30), RATE, CUT_S - 0.2, 30)
    add_explosion(strain, RATE, CUT_S + 10, 30)
    strain[int(gap_s[0] * RATE) : int(gap_s[1] * RATE)] = np.nan
    return strain


@cache
def live(track, gap_s=(0, 0)):
    """What the engine finds when it is fed as the daemon is."""
    stream = blocks(across_a_cut(gap_s), RATE, iter(lambda: RATE // 16, 0), FIRST_NS, "H1:STRAIN")
    found = Engine(SearchSettings(far_hz=0.3, track=track), both()).run(stream)
    found.triggers.sort(key=lambda trigger: (trigger.gps_ns, trigger.search))
    return found


def scanned(path, kernels=None, track=True, **choices):
    given = [GivenKernel("kernel", kernel) for kernel in kernels or both()]
    settings = SearchSettings(far_hz=0.3, track=track)
    return search_strain([path], Choices(settings=settings, kernels=given, **choices))[0].found


def assert_same(found, expected):
    assert {trigger.search for trigger in expected.triggers} == {"bounce", "spectrogram"}
    assert_same_triggers(found.triggers, expected.triggers)
    assert [(t.search, t.track) for t in found.triggers] == [
        (t.search, t.track) for t in expected.triggers
    ]
    assert found.spans == expected.spans
    ours, theirs = in_order(found.ranges), in_order(expected.ranges)
    assert [each.segment for each in ours] == [each.segment for each in theirs] != []
    assert [each.kpc for each in ours] == pytest.approx([each.kpc for each in theirs], rel=2e-3)


@pytest.fixture(autouse=True)
def own_folder(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def path(tmp_path):
    return write_gwosc(tmp_path / "H1.h5", across_a_cut(), RATE, FIRST_NS // NS)


@pytest.mark.parametrize(
    ("track", "gap_s"), [(False, (0, 0)), (False, (94, 97.1)), (True, (100.9, 103))]
)
def test_chunks_give_what_live_blocks_give(tmp_path, track, gap_s):
    path = write_gwosc(tmp_path / "H1.h5", across_a_cut(gap_s), RATE, FIRST_NS // NS)
    assert_same(scanned(path, track=track, spread=Spread(chunk_s=512)), live(track, gap_s))


def test_one_piece_and_jobs_and_a_cluster_give_the_same(path):
    assert_same(scanned(path, trace=True), live(True))
    assert_same(scanned(path, spread=Spread(jobs=2, chunk_s=512)), live(True))
    with LocalCluster(
        n_workers=1,
        threads_per_worker=1,
        processes=False,
        protocol="tcp",
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
        scheduler_kwargs={"dashboard": False},
    ) as cluster:
        spread = Spread(scheduler=cluster.scheduler_address, chunk_s=512)
        assert_same(scanned(path, spread=spread), live(True))


def test_checkpoints_keep_the_triggers_whole_and_serve_only_the_same_kernels(
    path, tmp_path, monkeypatch
):
    spread = Spread(chunk_s=512, checkpoints=tmp_path / "done")
    first = scanned(path, track=False, spread=spread)
    assert len(list(spread.checkpoints.iterdir())) == 2

    def searching(left, *_):
        if left:
            raise KeyboardInterrupt
        return []

    monkeypatch.setattr(scanning, "search_in_turn", searching)
    resumed = scanned(path, both()[::-1], track=False, spread=spread)
    assert_same(resumed, live(False))
    assert [t.measured_far_hz for t in resumed.triggers] == [
        t.measured_far_hz for t in first.triggers
    ]
    bounce, maps = both()
    other = maps.refit(replace(maps.spectrum, psd=2 * maps.spectrum.psd))
    for kernels in [bounce], [maps], [bounce, other]:
        with pytest.raises(KeyboardInterrupt):
            scanned(path, kernels, track=False, spread=spread)


@pytest.mark.parametrize(("track", "gap_s"), [(False, (94, 97.1)), (True, (100.9, 103))])
def test_chosen_and_vetoed_time_give_their_part_of_the_whole(path, track, gap_s):
    low, high = FIRST_NS + 90 * NS, FIRST_NS + int(110.5 * NS)
    veto = [FIRST_NS + int(edge * RATE) * NS // RATE for edge in gap_s]
    times = Times.of(spans=[(low, high)], vetoes=[veto])
    found = scanned(path, track=track, times=times, spread=Spread(chunk_s=512))
    whole = live(track, gap_s)
    assert_same_triggers(found.triggers, [t for t in whole.triggers if low <= t.gps_ns < high])
    assert found.analysed == [
        span.segment for span in clip(whole.spans, low, high) if span.reason == "analysed"
    ]


@pytest.fixture
def scan(tmp_path, caplog):
    """Runs `scan` beside a kernel file of each kind, and gives the lines that it prints."""
    caplog.set_level(logging.INFO, "eigenburst")
    for name, kernel in zip(("bounce.h5", "maps.h5"), both(), strict=True):
        eigenburst.save_kernel(kernel, name)
    strain = add_explosion(with_bounces(32, [8, 12], RATE, snr=15), RATE, 24, 30)
    write_gwosc(tmp_path / "short.h5", strain, RATE)

    def scan(words):
        result = CliRunner().invoke(command, f"scan short.h5 {words}", catch_exceptions=False)
        return result.stdout.splitlines()

    return scan


def test_each_search_is_named_and_has_its_own_measured_rate_and_share(scan, caplog):
    kernels = "--kernel maps.h5 --kernel bounce.h5 --far 4/day"
    triggers = [*map(json.loads, scan(f"{kernels} --json"))]
    for search in "bounce", "spectrogram":
        own = [trigger for trigger in triggers if trigger["search"] == search]
        counts = sorted(t["measured_far_hz"] * t["live_time_s"] for t in own)
        assert own
        assert counts == pytest.approx(range(1, len(own) + 1))
        share = "set for false alarms of 2/day, its share of 4/day"
        assert f"{len(own)} from the {search} search, {share}" in caplog.text
    assert ["spectrogram search" in line for line in scan(kernels)] == [
        trigger["search"] == "spectrogram" for trigger in triggers
    ]


def test_a_spectrogram_kernel_alone_claims_no_time_for_the_bounce_search(path):
    found = scanned(path, [map_kernel(RATE)], track=False)
    assert {trigger.search for trigger in found.triggers} == {"spectrogram"}
    assert found.analysed_by("spectrogram") == found.analysed != []
    assert found.analysed_by("bounce") == []


def test_of_two_kernels_for_one_search_the_last_counts(scan, caplog):
    eigenburst.save_kernel(kernel_for(4096), "fast.h5")
    assert scan("--kernel fast.h5 --kernel bounce.h5") == scan("--kernel bounce.h5") != []
    assert "fast.h5: is not used, since bounce.h5 is for the bounce search too" in caplog.text
    for kernels in ["fast.h5", "maps.h5"], ["maps.h5", "fast.h5"]:
        with pytest.raises(ValueError, match=r"^fast\.h5: the kernel is for 4096 Hz"):
            eigenburst.search("short.h5", kernel=kernels)


def test_strain_too_short_for_the_spectrogram_search_keeps_its_bounces():
    def search(strain):
        return eigenburst.search(strain, sample_rate=RATE, start=START_S, kernel=both())

    with pytest.warns(UserWarning, match="no analysed time.*spectrogram search needs 5 s"):
        (trigger,) = search(with_bounces(4, [3], RATE)).triggers
    assert (trigger.search, trigger.measured_far_hz) == ("bounce", None)
    with pytest.warns(UserWarning, match=r"1 bounce trigger\(s\) lie too near"):
        assert search(with_bounces(5, [4.5], RATE, snr=15)).livetime_s > 0
    with pytest.raises(ValueError, match=r"needs 5 s .* the bounce kernel alone needs 4 s"):
        search(noise(4, RATE))


def test_the_library_takes_kernels_and_paths_and_draws_both_searches(scan):
    assert isinstance(eigenburst.load_kernel("maps.h5"), type(map_kernel(RATE)))
    result = eigenburst.search("short.h5", kernel=[kernel_for(RATE), "maps.h5"], far="4/day")
    assert list(result.table()["search"]) == [trigger.search for trigger in result.triggers]
    *panels, picture, _ = result.plot().axes
    for axis, search in zip(panels, ("bounce", "spectrogram"), strict=True):
        own = [trigger for trigger in result.triggers if trigger.search == search]
        statistic, threshold = axis.lines[:2]
        assert threshold.get_label() == "threshold: 2/day in Gaussian noise"
        assert np.nanmax(threshold.get_ydata()) == pytest.approx(own[0].threshold, rel=0.02)
        loudest = max(own, key=lambda trigger: trigger.statistic)
        assert np.nanmax(statistic.get_ydata()) == pytest.approx(loudest.statistic, rel=1e-3)
    assert picture.lines[0].get_xydata().tolist() == [*map(list, loudest.track)]
    assert picture.images
    assert picture.get_title("left").startswith("The most significant")
    low, high = axis.get_ylim()
    ticks = [tick for tick in axis.get_yticklabels() if low <= tick.get_position()[1] <= high]
    assert {"5", "10", "20"} <= {tick.get_text() for tick in ticks}


def test_the_spectrogram_shows_a_tone_at_its_time_and_frequency():
    strain = add_explosion(noise(16, RATE), RATE, 12, 30)
    time = np.arange(len(strain)) / RATE - 12.5
    tone = np.exp(-((time / 0.01) ** 2)) * np.cos(2 * np.pi * 208 * time)
    result = eigenburst.search(
        strain + 2e-21 * tone, sample_rate=RATE, start=START_S, kernel=map_kernel(RATE)
    )
    bounce_s = (max(result.triggers, key=lambda t: t.statistic).gps_ns - START_NS) / NS
    (image,) = result.plot().axes[1].images
    power, (left, right, _, top) = image.get_array(), image.get_extent()
    row, column = np.add(np.unravel_index(power.argmax(), power.shape), 0.5) / power.shape
    assert bounce_s + left + column * (right - left) == pytest.approx(12.5, abs=0.007)
    assert row * top == pytest.approx(208, abs=33)
