"""Simulated campaigns, in which the chance of each find is known."""

import numpy as np
import pytest
from scipy.optimize import brentq
from scipy.special import ndtr

from eigenburst.analyses.evaluation import distance
from eigenburst.analyses.evaluation.campaign import make_plan

LOUDNESS = np.random.default_rng(5).standard_normal(64)
REACH_KPC = 300 * np.exp(0.9 * LOUDNESS)
ALIKE, LOUD_ARE_EASIER = np.full(64, 7.5), 8 * np.exp(-0.15 * LOUDNESS)
"""The SNR at which each waveform is found half the time."""


@pytest.fixture(autouse=True)
def fewer_resamples(monkeypatch):
    monkeypatch.setattr(distance, "_RESAMPLES", 25)


def chance(snr, needed):
    return ndtr(7.5 * (snr / needed - 1))


def true_kpc(share, needed):
    return brentq(lambda kpc: chance(REACH_KPC / kpc, needed).mean() - share, 0.1, 1e4)


def measure(count, needed, seed, reach_kpc=REACH_KPC):
    plan = make_plan(len(reach_kpc), count, (4, 20), seed)
    kinds, snrs = map(np.array, zip(*plan, strict=True))
    found = np.random.default_rng([seed, 9]).random(count) < chance(snrs, needed[kinds])
    return distance.by_distance(snrs, found.astype(float), reach_kpc[kinds], reach_kpc, seed)


@pytest.mark.parametrize(("count", "needed"), [(50, ALIKE), (200, LOUD_ARE_EASIER)])
def test_few_injections_give_the_true_distance_within_its_error(count, needed):
    curves = [measure(count, needed, seed) for seed in range(120)]
    for share, tolerance in (0.5, 0.03), (0.9, 0.06):
        values, errors = np.transpose([curve.at(share) for curve in curves])
        truth = true_kpc(share, needed)
        assert values.mean() == pytest.approx(truth, rel=tolerance)
        assert 0.55 < np.mean(np.abs(values - truth) < errors) < 0.85
        assert np.mean(np.abs(values - truth) < 2 * errors) > 0.87


def test_the_loud_waveforms_may_be_easier_to_find():
    # One curve in SNR for all the waveforms would put this 20% too far.
    kpc, _ = measure(10_000, LOUD_ARE_EASIER, 0).at(0.9)
    assert kpc == pytest.approx(true_kpc(0.9, LOUD_ARE_EASIER), rel=0.04)


def test_distance_averages_over_waveforms():
    curve = measure(5000, ALIKE, 0, np.array([75.0, 750.0]))
    assert curve.at(0.75)[0] == pytest.approx(10, rel=0.04)
    assert curve.at(0.25)[0] == pytest.approx(100, rel=0.04)
