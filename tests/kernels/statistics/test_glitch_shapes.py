"""Own glitches are denoised, and a few are chosen to stand for many."""

import numpy as np

from eigenburst_kernels.learning.denoising import denoise
from eigenburst_kernels.learning.glitches import synthetic_glitches
from eigenburst_kernels.statistics.own_glitches import MAX_SHAPES, representatives


def test_denoising_recovers_a_glitch_and_finds_little_in_noise():
    shapes = synthetic_glitches(4096, 20, seed=1)
    noises = np.zeros_like(shapes)
    noises[:, 256:768] = np.random.default_rng(1).standard_normal((20, 512))
    clean = np.array([denoise(row, 4096) for row in 12 * shapes + noises])
    # As they are, they match by 12 / √(12² + 512) = 0.47.
    assert np.median(np.vecdot(clean, shapes) / np.linalg.norm(clean, axis=1)) > 0.88
    assert max(np.linalg.norm(denoise(row, 4096)) for row in noises) < 7


def test_copies_count_once_and_a_rare_shape_is_kept():
    common, rare = synthetic_glitches(4096, 2, seed=1)
    copies = [(-1) ** shift * np.roll(common, shift) for shift in range(100)]
    chosen = representatives(np.array([*copies, rare]))
    assert len(chosen) == 2
    assert np.array_equal(chosen[1], rare)


def test_no_more_than_the_limit_are_kept():
    unlike = np.random.default_rng(1).standard_normal((100, 1024)) / 32
    assert len(representatives(unlike)) == MAX_SHAPES
