import numpy as np
import pytest
from scipy import stats

from eigenburst.analyses.evaluation import efficiency


def campaign(seed, count=2000):
    """A detector that finds what exceeds 6 after noise of unit variance is added."""
    random = np.random.default_rng(seed)
    snrs = 3 * 5 ** random.random(count)
    return snrs, (snrs + random.standard_normal(count) > 6).astype(float)


@pytest.mark.parametrize("share", [0.5, 0.9])
def test_the_estimate_is_unbiased_and_its_error_honest(share):
    values = [efficiency.snr_at(share, *campaign(seed)) for seed in range(100)]
    assert np.mean(values) == pytest.approx(6 + stats.norm.ppf(share), abs=0.06)
    assert efficiency.snr_at_with_error(share, *campaign(0), seed=0)[1] == pytest.approx(
        np.std(values), rel=0.4
    )


def test_no_figure_where_the_injections_do_not_bracket_it():
    snrs, found = campaign(0)
    assert efficiency.snr_at(0.9, snrs[snrs < 6], found[snrs < 6]) is None
    assert efficiency.snr_at(0.5, snrs[snrs > 8], found[snrs > 8]) is None


def test_the_error_covers_the_truth_with_few_injections(monkeypatch):
    monkeypatch.setattr(efficiency, "_RESAMPLES", 20)
    results = [efficiency.snr_at_with_error(0.5, *campaign(seed, 50), seed) for seed in range(50)]
    pulls = np.abs([(value - 6) / error for value, error in results])
    assert 0.55 < np.mean(pulls < 1) < 0.85
    assert np.mean(pulls < 2) > 0.87


def test_each_bin_has_wilsons_interval():
    curve = efficiency.by_snr(*campaign(0, 160))
    assert {0, 1} < set(curve["efficiency"])
    for share, low, high in zip(curve["efficiency"], curve["low"], curve["high"], strict=True):
        test = stats.binomtest(round(10 * share), 10)
        assert (low, high) == pytest.approx(test.proportion_ci(0.682689, "wilson"), abs=1e-5)
