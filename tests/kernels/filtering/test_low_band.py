"""Filtering by way of the halved strain, against a direct sum."""

import numpy as np
import pytest
from scipy import signal

from eigenburst_kernels.filtering.low_band import Whitening
from eigenburst_kernels.filtering.overlap_save import ROUGH_ERROR, OverlapSave
from eigenburst_kernels.filtering.plans import Plans
from support.strain import kernel_for, noise


@pytest.mark.parametrize("step", [1, 2, 4, 5, 8])
@pytest.mark.parametrize("short_by", [0, 1, 333])
def test_whitening_is_the_circular_convolution(step, short_by):
    size, random = 1024 * step, np.random.default_rng(step)
    taps = signal.firwin(120 * step + 1, 0.7 / step, window=("kaiser", 18))
    padded = np.append(random.standard_normal(size - short_by), np.zeros(short_by))
    direct = np.convolve(np.tile(padded, 2), taps)[size : 2 * size : step]
    found = Whitening(taps, step, Plans()).apply(padded[: size - short_by], size)
    np.testing.assert_allclose(found, direct, atol=1e-7)


@pytest.mark.parametrize("line_hz", [6200.0, 7300.5, 7900.25, 8100.0, 8191.0])
def test_a_huge_line_far_above_the_band_does_not_fold_into_it(line_hz):
    bank, window = kernel_for(16384).bank, noise(10, 16384)
    filters, line = OverlapSave(bank, Plans()), np.cos(np.arange(163840) * np.pi * line_hz / 8192)
    quiet = filters.exact(window, 0).values[:, ::4].copy()
    assert np.abs(filters.fast(window + 1e-19 * line, 0).values - quiet).max() < 1e-5
    outputs = filters.rough(window + 2e-18 * line, 0)
    assert outputs.rough
    assert np.abs(outputs.values - quiet).max() < ROUGH_ERROR / 3
