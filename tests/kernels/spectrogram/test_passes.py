"""Each loop in C against its plain twin, at odd sizes and with NaN."""

import numpy as np
import pytest

from eigenburst_kernels import loops
from eigenburst_kernels.spectrogram import passes
from eigenburst_kernels.spectrogram.pixels import FRAMES

pytestmark = pytest.mark.skipif(not loops.COMPILED, reason="the loops in C were not built")
sizes = pytest.mark.parametrize(("count", "bins"), [(1, 1), (3, 17), (16, 64), (5, 301)])
with_nan = pytest.mark.parametrize("nan", [False, True])


def normal(*shape, nan=False):
    """With heavy tails, so that every limit comes into play."""
    random = np.random.default_rng(shape)
    values = random.standard_t(2.5, shape).astype(np.float32)
    if nan:
        values.flat[random.integers(values.size, size=2)] = np.nan
    return values


def blank(*shape, dtype=np.float32):
    return np.full(shape, -7, dtype)


def assert_twins_agree(name, *arguments, atol=1e-5):
    results = []
    for function in getattr(passes, name), loops.PLAIN[name]:
        copies = [each.copy() if isinstance(each, np.ndarray) else each for each in arguments]
        results.append([function(*copies) or 0, *copies])
    assert getattr(passes, name) is not loops.PLAIN[name]
    for fast, plain in zip(*results, strict=True):
        np.testing.assert_allclose(fast, plain, rtol=2e-5, atol=atol)


def test_clip_to_single():
    samples = np.append(normal(37, nan=True), [1e300, -np.inf])
    assert_twins_agree("clip_to_single", samples, 2.0, blank(39))


@sizes
@with_nan
@pytest.mark.parametrize("missed", [slice(0), slice(32), slice(9, 28), slice(31, None)])
def test_typical_levels(count, bins, nan, missed):
    means = (normal(31 + count, bins, nan=nan) ** 2).round(1) + np.float32(0.01)
    means[missed] = np.inf
    levels = blank(count, bins), blank(count, bins), blank(count, dtype=np.int64)
    assert_twins_agree("typical_levels", means, *levels)


@sizes
@with_nan
def test_divide_by_levels(count, bins, nan):
    pixels, power = normal(count, 16, bins), normal(count, bins, nan=nan) ** 2
    assert_twins_agree("divide_by_levels", pixels, power, 1 + np.abs(normal(bins, count).T))


@sizes
def test_summarise_groups(count, bins):
    pixels, importance = normal(count, 16, bins, nan=True), np.linspace(0.1, 1, bins)
    pixels[1::2] = np.nan
    assert_twins_agree("summarise_groups", pixels, importance, 6, blank(2, count, dtype=float))


@sizes
def test_limit_excess(count, bins):
    pixels, instants = normal(9 * count, bins, nan=True), normal(FRAMES - 1 + 9 * count, bins) ** 2
    assert_twins_agree("limit_excess", pixels, instants, blank(9 * count, bins))


@pytest.mark.parametrize(
    ("count", "bins", "maps"), [(1, 1, 1), (153, 17, 16), (154, 52, 32), (307, 33, 35), (700, 5, 3)]
)
def test_correlate_maps(count, bins, maps):
    responses = passes.map_responses(normal(maps, FRAMES, bins) / 100)
    excess, sums = normal(FRAMES - 1 + count, bins, nan=True), blank(count, responses.shape[2])
    assert_twins_agree("correlate_maps", excess, responses, sums)


@sizes
@with_nan
def test_below_best(count, bins, nan):
    sums, table = 4 * normal(count, bins, nan=nan), np.abs(normal(bins, 9)).clip(0, 2).cumsum(1)
    scales = np.linspace(0.5, 1, bins, dtype=np.float32)
    found = blank(count, bins), blank(count)
    assert_twins_agree("below_best", sums, scales, 3.0, table, *found, atol=1e-4)


def all_ranges(length):
    return np.array(np.triu_indices(length + 1, 1))


@pytest.mark.parametrize("shape", [(1, 1), (7, 3), (29, 18)])
@pytest.mark.parametrize("offset", [-100, 0, 30])
@with_nan
def test_fit_rectangles(shape, offset, nan):
    assert_twins_agree("fit_rectangles", normal(*shape, nan=nan) + offset, *map(all_ranges, shape))


FITTING = {
    "clip_to_single": (np.ones(5), 1.0, blank(5)),
    "typical_levels": (normal(9, 4), blank(3, 4), blank(3, 4), blank(3, dtype=np.int64)),
    "divide_by_levels": (normal(3, 16, 4), normal(3, 4), normal(3, 4)),
    "summarise_groups": (normal(3, 16, 4), np.ones(4), 6, np.empty((2, 3))),
    "limit_excess": (normal(3, 4), blank(FRAMES + 2, 4), blank(3, 4)),
    "correlate_maps": (
        normal(FRAMES + 2, 4),
        passes.map_responses(normal(2, FRAMES, 4)),
        blank(3, 16),
    ),
    "below_best": (normal(3, 4), normal(4), 1.0, normal(4, 9), blank(3, 4), blank(3)),
    "fit_rectangles": (normal(3, 4), all_ranges(3), all_ranges(4)),
}


@pytest.mark.parametrize("name", FITTING)
def test_an_array_that_is_too_short_is_refused(name):
    function, arguments = getattr(passes, name), FITTING[name]
    function(*arguments)
    for at, array in enumerate(arguments):
        if isinstance(array, np.ndarray):
            with pytest.raises(ValueError, match="needs"):
                function(*arguments[:at], array[:1], *arguments[at + 1 :])
