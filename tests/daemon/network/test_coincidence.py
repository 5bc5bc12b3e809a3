import numpy as np
import pytest

from eigenburst.network.background import Background
from eigenburst.network.events import Coincidence, find_coincidences, pair_statistic
from eigenburst.network.singles import Single
from eigenburst.network.sites import Windows
from eigenburst.values.errors import InputError
from eigenburst.values.segments import total_ns
from support.strain import blocks, found, kernel_for, noise
from support.triggers import trigger

S = 10**9
WINDOWS = Windows()


def single(*arguments):
    return Single.of(trigger(*arguments))


def sites(events):
    return ["+".join(sorted(member.detector for member in event.members)) for event in events]


@pytest.mark.parametrize(
    ("other", "apart_s", "count"),
    [("L1", 0.0149, 1), ("L1", 0.0151, 0), ("V1", 0.032, 1), ("V1", 0.033, 0), ("H1", 0.001, 0)],
)
def test_the_window_is_the_light_time_plus_the_timing_error(other, apart_s, count):
    assert len(find_coincidences([single("H1", 5), single(other, 5 + apart_s)], WINDOWS)) == count


def test_other_sites_need_a_light_time():
    pair = [single("H1", 5), single("G1", 5.02)]
    with pytest.raises(InputError, match="--light-time"):
        find_coincidences(pair, WINDOWS)
    assert sites(find_coincidences(pair, Windows(given_ms={"G1 H1": 25}))) == ["G1+H1"]


def test_three_detectors_make_one_event():
    assert sites(
        find_coincidences(
            [single("H1", 5), single("L1", 5.008), single("V1", 4.99), single("V1", 6)], WINDOWS
        )
    ) == ["H1+L1+V1"]


def test_a_loud_glitch_beside_noise_ranks_below_a_signal_in_both():
    assert pair_statistic(200, 2) < pair_statistic(12, 9)


def test_the_slides_equal_slides_made_one_by_one():
    random, shared = np.random.default_rng(0), [(10 * S, 40 * S), (70 * S, 100 * S)]
    singles = {
        site: [single(site, at, random.exponential()) for at in random.uniform(0, 100, 60)]
        for site in ("H1", "L1")
    }
    background = Background(
        singles, {"H1": [(0, 40 * S), (70 * S, 100 * S)], "L1": [(10 * S, 100 * S)]}, WINDOWS
    )
    ring = {
        site: [
            (total_ns([(a, min(b, s.gps_ns)) for a, b in shared if a <= s.gps_ns]), s.loudness)
            for s in each
            if any(a <= s.gps_ns < b for a, b in shared)
        ]
        for site, each in singles.items()
    }
    accidents = [
        pair_statistic(first, second)
        for slide in range(1, 120)
        for at, first in ring["H1"]
        for other_at, second in ring["L1"]
        if abs((at - other_at + slide * S // 2 + 30 * S) % (60 * S) - 30 * S)
        <= WINDOWS.between("H1", "L1")
    ]
    for decades in 0.0, 1.0, 30.0:
        event = Coincidence.of([single("H1", 20, decades), single("L1", 20, decades)], WINDOWS)
        louder = sum(statistic >= event.statistic for statistic in accidents)
        expected = {
            "far_hz": (louder + 1) / (119 * 60),
            "far_is_bound": not louder,
            "live_time_s": 60,
            "slides": 119,
        }
        rated = background.rated(event)
        assert {key: getattr(rated, key) for key in expected} == pytest.approx(expected)
    assert len(accidents) > 30


def test_accidents_in_independent_noise_come_at_the_rate_that_the_slides_predict():
    singles, analysed = {}, {}
    for seed, site in enumerate(("H1", "L1")):
        findings = found(
            blocks(noise(2048, 1024, seed), 1024, iter(lambda: 16384, None), channel=f"{site}:A"),
            kernel_for(1024),
            far_hz=2,
            track=False,
        )
        singles[site], analysed[site] = [*map(Single.of, findings.triggers)], findings.analysed
    background = Background(singles, analysed, WINDOWS)
    rates = np.array(
        [
            background.rated(event).far_hz
            for event in find_coincidences(singles["H1"] + singles["L1"], WINDOWS)
        ]
    )
    for rate in 0.08, 0.02, 0.005:
        expected = rate * background.livetime_s
        assert abs(np.sum(rates <= rate) - expected) < 3 * np.sqrt(expected)
