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


def test_distance_averages_over_waveforms():
    snrs, found = campaign(1, 20_000)
    curve = efficiency.by_distance(np.arange(len(snrs)) % 2, snrs, found, np.array([60.0, 600.0]))
    assert efficiency.distance_at(0.75, curve) == pytest.approx(10, rel=0.04)
    assert efficiency.distance_at(0.25, curve) == pytest.approx(100, rel=0.04)
