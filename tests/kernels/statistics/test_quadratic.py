"""The paper's claims, against Monte Carlo and dense linear algebra."""

import doctest
from pathlib import Path

import numpy as np
import pytest
from scipy import linalg

import eigenburst_kernels as ek

SIZE = 24
AUTOCORRELATION = 0.7 ** np.arange(SIZE) * np.cos(0.5 * np.arange(SIZE))
NOISE = linalg.toeplitz(AUTOCORRELATION)
WAVEFORMS = np.random.default_rng(0).standard_normal((6, SIZE)) + np.hanning(SIZE)
SIGNAL = ek.signal_covariance(WAVEFORMS)


def symmetric(random):
    matrix = random.standard_normal((SIZE, SIZE))
    return matrix + matrix.T


def test_deflection_matches_monte_carlo():
    random = np.random.default_rng(1)
    kernel = ek.optimal_kernel(SIGNAL, NOISE) + 0.1 * symmetric(random)
    noise = random.multivariate_normal(np.zeros(SIZE), NOISE, 300_000)
    without = ek.quadratic_statistic(kernel, noise)
    with_signal = ek.quadratic_statistic(
        kernel, noise + WAVEFORMS[random.integers(6, size=len(noise))]
    )
    measured = (with_signal.mean() - without.mean()) ** 2 / without.var()
    assert ek.deflection(kernel, SIGNAL, NOISE) == pytest.approx(measured, rel=0.02)


@pytest.mark.parametrize("distance", [1e-3, 0.1, 1e3])
def test_no_random_kernel_beats_the_optimal_one(distance):
    random, best = np.random.default_rng(2), ek.optimal_kernel(SIGNAL, NOISE)
    rivals = [ek.deflection(best + distance * symmetric(random), SIGNAL, NOISE) for _ in range(300)]
    assert max(rivals) < ek.deflection(best, SIGNAL, NOISE)


def test_levinson_solves_the_generalized_eigenproblem():
    snrs = np.sqrt(np.diag(WAVEFORMS @ linalg.inv(NOISE) @ WAVEFORMS.T))
    signal = ek.signal_covariance(WAVEFORMS / snrs[:, None])
    values, filters = ek.exact_eigenfilters(WAVEFORMS, AUTOCORRELATION)
    assert values == pytest.approx(linalg.eigvalsh(signal, NOISE)[::-1][:6])
    assert filters @ NOISE @ filters.T == pytest.approx(np.eye(6), abs=1e-9)
    assert (filters.T * values) @ filters == pytest.approx(
        ek.optimal_kernel(signal, NOISE), abs=1e-9
    )
    by_rank = [
        ek.deflection((filters[:n].T * values[:n]) @ filters[:n], signal, NOISE)
        for n in range(1, 7)
    ]
    assert ek.truncated_deflection(values) == pytest.approx(by_rank)
    assert ek.deflection_kept(values) == pytest.approx(np.array(by_rank) / by_rank[-1])


def test_the_deterministic_part_is_the_matched_filter_of_the_mean():
    deterministic, random = ek.split_kernel(WAVEFORMS, NOISE)
    window = np.random.default_rng(3).standard_normal(SIZE)
    output = WAVEFORMS.mean(axis=0) @ linalg.solve(NOISE, window)
    assert ek.quadratic_statistic(deterministic, window) == pytest.approx(output**2)
    assert deterministic + random == pytest.approx(ek.optimal_kernel(SIGNAL, NOISE))


def test_one_waveform_gives_its_matched_filter():
    values, filters = ek.exact_eigenfilters(WAVEFORMS[:1], AUTOCORRELATION)
    matched = linalg.solve(NOISE, WAVEFORMS[0])
    assert values == pytest.approx([1])
    assert np.abs(filters[0]) == pytest.approx(np.abs(matched) / np.sqrt(matched @ WAVEFORMS[0]))


def test_the_autocorrelation_of_a_known_process():
    frequency = np.linspace(0.01, 512, 5000)
    psd = 2 / 1024 / np.abs(1 - 0.6 * np.exp(2j * np.pi * frequency / 1024)) ** 2
    found = ek.noise_autocorrelation(ek.Spectrum(frequency, psd), 1024, 8)
    assert found == pytest.approx(0.6 ** np.arange(8) / (1 - 0.36), abs=1e-4)


def test_the_examples_in_the_docs_run():
    page = Path(__file__).parents[3] / "docs" / "library.md"
    results = doctest.testfile(
        str(page), module_relative=False, optionflags=doctest.NORMALIZE_WHITESPACE
    )
    assert results.attempted > 10
    assert not results.failed
    assert all(f"`{name}" in page.read_text() for name in ek.__all__)
