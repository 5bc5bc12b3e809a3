"""From a place among the stars and a time to what each detector sees, against LAL."""

import lal
import numpy as np
import pytest

from eigenburst.network.sky import SITES, Sources, sidereal_angle

LAST_LEAP_S = 1167264017
TIMES_S = [10**8, 630763213, 1126259462, LAST_LEAP_S - 1, LAST_LEAP_S + 1, 1482000000, 2 * 10**9]


@pytest.mark.parametrize("seconds", TIMES_S)
def test_sidereal_time_delays_and_patterns_are_lal_s(seconds):
    gps_ns, time = seconds * 10**9 + 420_000_000, lal.LIGOTimeGPS(seconds, 420_000_000)
    sidereal = lal.GreenwichMeanSiderealTime(time)
    assert sidereal_angle(gps_ns) == pytest.approx(sidereal % (2 * np.pi), abs=1e-8)
    angles = np.random.default_rng(seconds).uniform([0, -1.57, 0], [6.28, 1.57, 3.14], (10, 3))
    sources = Sources.at(angles[:, 0], angles[:, 1], gps_ns, angles[:, 2])
    for site in SITES:
        detector = lal.cached_detector_by_prefix[site]
        patterns = [lal.ComputeDetAMResponse(detector.response, *each, sidereal) for each in angles]
        delays = [lal.TimeDelayFromEarthCenter(detector.location, *at[:2], time) for at in angles]
        assert np.transpose(sources.patterns(site)) == pytest.approx(np.array(patterns), abs=1e-5)
        assert sources.delays_s(site) == pytest.approx(delays, abs=1e-8)


def test_one_direction_goes_with_many_polarisations():
    turns = np.linspace(0, np.pi, 7)
    plus, cross = Sources.at(1.0, -0.5, 10**18).patterns("V1")
    gains = Sources.at(1.0, -0.5, 10**18, turns).gains("V1")
    assert gains == pytest.approx(plus * np.cos(2 * turns) + cross * np.sin(2 * turns))
