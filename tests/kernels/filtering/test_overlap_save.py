"""Each fast path against the plain one."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import signal

from eigenburst_kernels import Recipe
from eigenburst_kernels.filtering.overlap_save import ROUGH_ERROR, OverlapSave
from eigenburst_kernels.filtering.plans import Plans
from eigenburst_kernels.filtering.screening import loud_samples
from support.strain import BEST, kernel_for, noise

CASES = [
    (16384, None),
    (16384, BEST),
    (16384, Recipe(rank=3)),
    (20000, None),
    (8192, None),
    (32768, None),
    (4096, None),
    (16384, Recipe(method="alf")),
]


@pytest.mark.parametrize(("rate", "recipe"), CASES)
def test_screening_finds_exactly_the_samples_above_any_level(rate, recipe):
    bank, random = kernel_for(rate, recipe).bank, np.random.default_rng(rate)
    filters, length = OverlapSave(bank, Plans()), bank.taps.shape[1]
    for trial in range(8):
        new = int((9 * rate) ** random.uniform(0.3, 1))
        window = noise(12, rate, seed=trial)[: length + new].copy()
        # A burst at the top of the band can peak between the samples that are computed.
        time = (np.arange(len(window)) - length - new * random.random() + bank.delay) / rate
        window += (
            3e-21
            * np.exp(-((time / 0.001) ** 2))
            * np.cos(2 * np.pi * random.uniform(900, 1800) * time)
        )
        before = window.copy()
        plain = np.array([signal.fftconvolve(window, taps, "valid")[1:] for taps in bank.taps])
        energy = bank.weights @ plain**2
        outputs = filters.fast(window, 0)
        for level in (
            energy.max() * (1 - 1e-4),
            energy.max() * (1 + 1e-4),
            np.quantile(energy, 0.99),
        ):
            indices, values = loud_samples(outputs, bank.weights, level, 0, new)
            assert {*np.flatnonzero(energy > level * (1 + 5e-5))} <= {*indices}
            assert np.all(energy[indices] > level * (1 - 5e-5))
            assert np.abs(values - plain[:, indices]).max(initial=0) < 2e-5 * np.abs(plain).max()
        assert np.array_equal(window, before)


def test_a_huge_transient_leaves_the_quiet_samples_before_it_exact():
    bank = kernel_for(16384).bank
    window = noise(5, 16384)
    quiet = bank.statistic(window)[1:30_000]
    window[-5000] += 1e-13
    outputs = OverlapSave(bank, Plans()).fast(window, 0)
    indices, values = loud_samples(outputs, bank.weights, 3.0, 0, len(quiet))
    assert indices.tolist() == np.flatnonzero(quiet >= 3).tolist()
    assert bank.weights @ values**2 == pytest.approx(quiet[indices], rel=1e-5)


@pytest.mark.parametrize("swing", [0, 1e-19, 1e-18, 3e-18, 1e-16])
def test_rough_outputs_keep_their_bound_or_give_way(swing):
    bank, window = kernel_for(16384, BEST).bank, noise(18, 16384)
    window += swing * np.sin(np.arange(len(window)) / 400)
    filters = OverlapSave(bank, Plans())
    plain = filters.exact(window, 0).values[:, ::4].copy()
    outputs = filters.rough(window, 0)
    assert outputs.rough == (swing < 1e-17)
    assert np.abs(outputs.values - plain).max() < (ROUGH_ERROR / 3 if outputs.rough else 1e-5)


@pytest.mark.parametrize("grade", ["fast", "rough"])
@pytest.mark.parametrize("recipe", [None, Recipe(method="alf"), Recipe(rank=25)])
def test_the_first_transform_of_a_size_is_right_in_units_other_than_strain(recipe, grade):
    bank = kernel_for(16384, recipe).bank
    bank = replace(bank, taps=1e-23 * bank.taps, whitener=1e-23 * bank.whitener)
    window = 1e23 * noise(10, 16384)
    outputs = getattr(OverlapSave(bank, Plans()), grade)(window, 0)
    plain = signal.fftconvolve(window, bank.taps[0], "valid")[1::4]
    assert outputs.stride == 4
    assert np.abs(outputs.values[0, -outputs.first // 4 :][: len(plain)] - plain).max() < 1e-3
