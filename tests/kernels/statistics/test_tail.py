import numpy as np
import pytest
from scipy import integrate, stats

from eigenburst_kernels import log_tail, rank_two_density, threshold_for_probability

PAPER = np.array([0.627, 0.181])
REFERENCE = {
    1e-3: 7.006584,
    1e-5: 12.449427,
    1e-6: 15.218281,
    1e-7: 18.005549,
    1e-9: 23.617402,
    1e-12: 32.093659,
    1e-15: 40.612117,
}


@pytest.mark.parametrize(("probability", "threshold"), REFERENCE.items())
def test_thresholds_match_high_precision_quadrature(probability, threshold):
    assert threshold_for_probability(probability, PAPER) == pytest.approx(threshold, abs=1e-5)


@pytest.mark.parametrize("level", [0.1, 3, 18, 60])
def test_tail_is_the_integral_of_the_bessel_law(level):
    integral = integrate.quad(rank_two_density, level, level + 100, args=(PAPER,), epsabs=0)[0]
    assert log_tail(level, PAPER) == pytest.approx(np.log(integral), abs=1e-7)


@pytest.mark.parametrize("rank", [1, 2, 7, 28, 128])
@pytest.mark.parametrize("probability", [0.99, 0.5, 1e-4, 1e-15, 1e-100])
def test_equal_weights_give_chi_square(rank, probability):
    expected = 3 * stats.chi2.isf(probability, rank)
    assert threshold_for_probability(probability, np.full(rank, 3.0)) == pytest.approx(
        expected, rel=1e-7
    )


def test_unequal_weights_match_the_closed_form_for_pairs():
    """Weights that come in pairs make a sum of exponentials."""
    means = 2 * np.array([0.9, 0.5, 0.11, 0.003])
    shares = [
        np.prod([mean / (mean - other) for other in means if other != mean]) for mean in means
    ]
    for level in 1, 20, 70:
        expected = np.log(np.dot(shares, np.exp(-level / means)))
        assert log_tail(level, np.repeat(means / 2, 2)) == pytest.approx(expected, abs=1e-8)


def test_the_tail_stays_finite_for_the_loudest_signal():
    assert log_tail(1e18, PAPER) == pytest.approx(-1e18 / (2 * PAPER[0]))


@pytest.mark.parametrize("probability", [0, 1, -1, np.nan])
def test_an_impossible_probability_is_refused(probability):
    with pytest.raises(ValueError, match="between 0 and 1"):
        threshold_for_probability(probability, PAPER)
