"""The trigger rate is the one asked for."""

from collections import Counter

import numpy as np
import pytest

from eigenburst_kernels import Recipe, train
from support.real_data import SPELLS, background, real_strain
from support.strain import BEST, blocks, drifting_noise, found, kernel_for, noise, spells, times


def long_noise(seconds, rate, shape=None):
    """Independent pieces of 256 s, with a gap between each two."""
    for piece in range(seconds // 256):
        start_ns = (1_200_000_000 + 272 * piece) * 10**9
        yield from blocks(
            noise(256, rate, piece, shape), rate, iter(lambda: 16 * rate, None), start_ns
        )


def assert_rate(findings, far_hz, tolerance):
    expected, count = far_hz * findings.seconds()["analysed"], len(findings.triggers)
    assert abs(count - expected) < tolerance * expected + 2 * np.sqrt(expected), (count, expected)


@pytest.mark.parametrize(
    ("rate", "recipe", "track"),
    [
        (4096, None, False),
        (4096, BEST, True),
        (16384, None, True),
        (16384, BEST, False),
        (4096, Recipe(rank=1), False),
        (4096, Recipe(method="alf"), False),
        (4096, Recipe(method="excess-power"), False),
    ],
)
def test_the_rate_in_gaussian_noise(rate, recipe, track):
    findings = found(long_noise(4096, rate), kernel_for(rate, recipe), far_hz=0.1, track=track)
    assert_rate(findings, 0.1, 0.15)
    # Each trigger's own rate is honest if the share of them below a tenth is a tenth.
    own = np.array([trigger.far_hz for trigger in findings.triggers])
    assert own.max() <= 0.1 * (1 + 1e-6)
    assert np.mean(own < 0.01) == pytest.approx(0.1, abs=0.05)


def test_the_rate_with_the_lines_of_a_measured_curve(o3_h1):
    findings = found(
        long_noise(4096, 4096, o3_h1), train(None, o3_h1, 4096), far_hz=0.1, track=False
    )
    assert_rate(findings, 0.1, 0.15)


def test_the_share_of_samples_above_a_per_sample_threshold():
    from eigenburst_kernels import threshold_for_probability

    bank = kernel_for(4096).bank
    above = bank.statistic(noise(512)) > threshold_for_probability(1e-3, bank.weights)
    assert above.mean() == pytest.approx(1e-3, rel=0.1)


@pytest.mark.parametrize("recipe", [None, BEST])
def test_the_rate_holds_while_the_level_doubles_and_a_line_wanders(recipe):
    count = live_s = 0
    for seed in range(3):
        findings = found(drifting_noise(seed), kernel_for(4096, recipe), far_hz=0.1)
        count, live_s = count + len(findings.triggers), live_s + findings.seconds()["analysed"]
    assert live_s > 3 * 595
    assert 1 / 1.5 < count / (0.1 * live_s) < 1.5


@pytest.mark.parametrize("factor", [3, 1 / 3])
def test_the_rate_is_back_soon_after_a_sudden_step(factor):
    during = after = 0
    for seed in range(4):
        strain = noise(400, seed=seed)
        strain[100 * 4096 :] *= factor
        at = np.array(times(found(strain, kernel_for(4096), far_hz=0.1).triggers))
        during, after = during + np.sum((at > 100) & (at < 120)), after + np.sum(at > 120)
    assert during < 4 * 10
    assert 1 / 1.5 < after / (4 * 28) < 1.5


@pytest.mark.parametrize("band_hz", [(200, 800), (30, 100), (500, 1500)])
def test_the_rate_holds_through_spells_of_raised_noise(band_hz):
    findings = found(spells(0, band_hz), kernel_for(4096, BEST), far_hz=0.2)
    assert_rate(findings, 0.2, 0.15)


@pytest.mark.parametrize("recipe", [Recipe(), BEST])
def test_the_rate_in_real_strain(data, recipe):
    counts, expected = Counter(), Counter()
    for name, stream in real_strain(data):
        triggers, seconds = background(found(stream, far_hz=0.1, recipe=recipe))
        counts[name] += len(triggers)
        expected[name] += 0.1 * seconds
    assert expected.total() > 160
    assert 1 / 1.25 < counts.total() / expected.total() <= 1.25
    assert counts[SPELLS] <= 2 * expected[SPELLS]
