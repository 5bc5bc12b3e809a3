"""Each loop in C against its twin in NumPy, and the twins through a whole search."""

import json
import shutil
import subprocess
import sys
from unittest import mock

import numpy as np
import pytest

from eigenburst_kernels import loops
from eigenburst_kernels.filtering import passes, screening
from eigenburst_kernels.filtering.interpolation import interpolator
from eigenburst_kernels.loops import checks
from eigenburst_kernels.statistics import covariance, peaks, slices, tail
from support.strain import BEST, assert_same_triggers, found, kernel_for, with_bounces

pytestmark = pytest.mark.skipif(not shutil.which("cc"), reason="there is no C compiler")
SIZES = [3, 4, 17, 511, 1024, 1026, 2500]


def same(loop, *arguments, within=1e-5):
    """Each gets its own copies of the arrays, which must end up alike."""
    plain = loops.PLAIN[loop.__name__]
    assert loop is not plain, "the loops were not built; install the package again"
    mine, its = ([a.copy() if hasattr(a, "copy") else a for a in arguments] for _ in range(2))
    with mock.patch.dict(loops.PLAIN, clear=True):  # Or the twin could be set against itself.
        result = loop(*mine)
    results = result, plain(*its)
    for got, wanted in [results, *zip(mine, its, strict=True)]:
        if wanted is not None:
            got, wanted = np.asarray(got) * 1.0, np.asarray(wanted) * 1.0
            scale = np.abs(wanted[np.isfinite(wanted)]).max(initial=0)
            np.testing.assert_allclose(got, wanted, rtol=within, atol=within * scale)
    return results[0]


def normal(shape, dtype="f8", seed=0):
    real, imaginary = np.random.default_rng(seed).standard_normal((2, *np.atleast_1d(shape)))
    return (real + 1j * imaginary if dtype[0] == "c" else real).astype(dtype)


@pytest.mark.parametrize("size", [1, 5, 4096, 4097, 9000])
def test_every_fault_fails_the_quick_check_wherever_it_lies(size):
    good = normal(size)
    assert same(checks.is_plainly_good, good, 4, 1e3)
    for at in {0, size // 2, size - 1, min(4095, size - 1), min(4096, size - 1)}:
        for value in 0, np.nan, -np.inf, 1e200, 2e3:
            bad = good.copy()
            bad[at] = value
            assert not same(checks.is_plainly_good, bad, 4, 1e3)
        if at >= 7:
            frozen = good.copy()
            frozen[at - 7 : at] = good[at]
            assert not same(checks.is_plainly_good, frozen, 4, 1e3)


@pytest.mark.parametrize("size", [0, 1, 2, 511, 512, 513, 32769])
def test_fletcher_sums(size):
    for data in np.random.default_rng(size).bytes(size), b"\xff" * size, b"\xff\xfe" * size:
        plain = loops.PLAIN["fletcher_sums"](memoryview(data))
        assert checks.fletcher_sums(memoryview(data)) == plain


@pytest.mark.parametrize("size", SIZES)
def test_the_passes_between_transforms(size):
    taps = np.convolve(normal(8), normal(8)[::-1])
    for length in 2 * size, 2 * size - 3, size, 1:
        same(passes.narrow_samples, normal(length), normal(2 * size, "f4"))
        for kind in "f4", "f8":
            same(passes.halve_samples, normal(length + 2), taps, normal(size + 1, kind))
    for rows in 1, 2, 8:
        weights = normal(rows, "f4") ** 2
        same(passes.measure_energy, normal((rows, size), "f4"), weights, *normal((2, size), "f4"))
    for kind in "c8", "c16":
        both = normal((2, 3, size), kind, 1)
        same(passes.multiply_pairs, normal(size // 2 + 1, kind), *both)
        same(passes.split_pairs, normal((3, size + 2), kind), normal((6, size), "f4", 1))


@pytest.mark.parametrize("value", [np.nan, np.inf, 1e300])
def test_a_value_beyond_single_precision_shows_in_the_peak(value):
    samples = normal(5000)
    samples[2077] = value
    assert not passes.narrow_samples(samples, np.empty(5000, "f4")) < 1e38
    assert not passes.halve_samples(samples, np.ones(15), np.empty(2500, "f4")) < 1e38
    with np.errstate(over="ignore"):
        values = samples.astype("f4").reshape(2, -1)
    assert not passes.measure_energy(values, np.ones(2, "f4"), *np.empty((2, 2500), "f4"))[0] < 1e38


@pytest.mark.parametrize("step", [2, 4, 8, 16])
def test_interpolating_tiles_up_to_both_edges(step):
    starts, room = np.array([0, 16, 96, 192, 208]), 5 * screening.TILE * step
    values, weights = normal((3, 208), "f4"), np.float32([1, 0.5, 0.2])
    into = np.zeros(room, np.int64), np.zeros((3, room), "f4")
    taps = interpolator(step).taps
    assert same(screening.interpolate_tiles, values, starts, taps, weights, 2.0, *into) > 20


@pytest.mark.parametrize("size", [17, 1024, 2500])
def test_finding_suspect_tiles(size):
    energy, bends = normal((2, size), "f4") ** 2
    energy[[0, -1]], starts = 30, np.zeros(size // screening.TILE + 1, np.int64)
    count = same(screening.suspect_tiles, energy, bends, interpolator(4).bulges, 4.0, 3.0, starts)
    assert 1 < count <= max(size // 32, 2)


@pytest.mark.parametrize(("columns", "count"), [(0, 0), (0, 1), (3, 0), (250, 9), (260, 10)])
def test_judging_slices(columns, count):
    limits = np.array([[1.1, 1.2, 0, np.inf], [0.9, 0.7, 2, -np.inf]])
    for kind, first_end in ("f4", -2), ("f8", 77):
        energy, fails = normal(columns, kind) ** 2, np.zeros(count, np.uint8)
        carried = np.array([5.0, 4])
        same(slices.judge_slices, energy, 4, first_end, 101, -90, 303, limits, carried, fails)


@pytest.mark.parametrize("rank", [1, 2, 3, 8, 13])
def test_the_covariance_loops(rank):
    for kind in "f4", "f8":
        for columns, head in (0, 5), (3, 5), (5, 5), (205, 5), (333, 100):
            sums = np.ones(((columns + 100 - head) // 100 + 1, rank, rank))
            same(covariance.sum_products, normal((rank, columns), kind), head, 100, sums)
    outputs = normal((80, rank, 40)) * np.exp(0.4 * normal((80, 1, 1)))
    outputs[:, 0] *= 2
    bins = outputs @ outputs.swapaxes(1, 2)
    same(covariance.invert_roots, bins, within=1e-10)
    bins[:35], bins[50] = 0, 0
    bins[60] *= 1e3
    means, counts = np.empty((49, rank, rank)), np.empty(49, np.int64)
    same(covariance.robust_means, bins, 1e-10, means, counts, within=1e-10)
    with pytest.raises(ValueError, match="positive_definite"):
        covariance.invert_roots(bins)


@pytest.mark.parametrize("size", SIZES)
def test_the_loops_over_matches(size):
    matches = normal((6, size), "f4")
    matches[0], matches[1], matches[2] = 0, np.arange(size), matches[2].round()
    same(peaks.highest_peaks, matches, np.empty((6, 2)), np.empty((6, 2)))
    pairs = (matches + 1j * matches[::-1, ::-1]).astype("c8")
    same(peaks.greatest_sizes, pairs, np.empty(12))
    same(peaks.add_shifted, matches, np.array([0, 9, 3, 3, 1, 9]), normal(size + 9))
    same(peaks.log_sum, 1e3 * normal(size), within=1e-12)


@pytest.mark.parametrize("rank", [1, 2, 12, 128])
def test_the_contour_integral(rank):
    for ratios in np.ones(rank), np.geomspace(1, 1e-6, rank), np.linspace(1, 0, rank):
        for level in np.geomspace(ratios.sum() / 4, 1e25, 40):
            plain = loops.PLAIN["contour_integral"](level, ratios)
            assert tail.contour_integral(level, ratios) == pytest.approx(plain, 1e-9, 1e-9)


def test_arrays_of_another_kind_go_to_the_twin():
    values, weights = normal((2, 50), "f4"), np.ones(2, "f4")
    for other in values.astype(float), values.astype(">f4"), normal((2, 100), "f4")[:, ::2]:
        energy, bends = np.empty((2, 50), "f4")
        passes.measure_energy(other, weights, energy, bends)
        assert energy == pytest.approx(np.sum(other**2, axis=0), rel=1e-6)
    energy.flags.writeable = False
    with pytest.raises(ValueError, match="read-only"):
        passes.measure_energy(values, weights, energy, bends)
    with pytest.raises(TypeError):
        passes.measure_energy(values, weights)


def test_arrays_of_the_wrong_size_are_refused():
    values, weights, (energy, bends) = (
        normal((2, 50), "f4"),
        np.ones(2, "f4"),
        normal((2, 50), "f4"),
    )
    for wrong in (weights[:1], energy, bends), (weights, energy[1:], bends):
        with pytest.raises(ValueError, match="needs"):
            passes.measure_energy(values, *wrong)
    with pytest.raises(ValueError, match="needs"):
        peaks.add_shifted(values, np.array([0, 1]), np.zeros(50))


def test_a_search_without_the_loops_finds_the_same():
    script = """
import json, sys
sys.modules["eigenburst_kernels.loops._compiled"] = None
from eigenburst_kernels import loops
from support.strain import *
assert not loops.COMPILED
strain, kernel = with_bounces(40, [9, 33], 16384), kernel_for(16384, BEST)
for far_hz in 1e-5, 1:
    print(json.dumps(messages(found(strain, kernel, rate=16384, far_hz=far_hz).triggers)))
"""
    command = [sys.executable, "-c", f"import sys; sys.path[:0] = {sys.path!r}{script}"]
    lines = subprocess.run(command, capture_output=True, check=True, timeout=120).stdout
    strain, kernel = with_bounces(40, [9, 33], 16384), kernel_for(16384, BEST)
    for far_hz, line in zip([1e-5, 1], lines.splitlines(), strict=True):
        mine = found(strain, kernel, rate=16384, far_hz=far_hz).triggers
        assert_same_triggers(mine, json.loads(line))
