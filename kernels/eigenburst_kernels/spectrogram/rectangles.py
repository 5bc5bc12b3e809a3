"""The rectangle of a spectrogram that best accounts for its excess power, among given shapes."""

from dataclasses import dataclass
from functools import cache
from itertools import combinations

import numpy as np

from eigenburst_kernels.arrays import Floats, Integers

from .passes import fit_rectangles

LOG_PRIORS = {
    "instant": -10,
    "tone": -9,
    "line": -8,
    "rumble": -3,
    "patch": -7,
    "burst": -4,
    "spell": -0.5,
}
"""Of one rectangle of each shape, against one map. `_ranges` says what the shapes are."""


@dataclass(frozen=True)
class Rectangle:
    """`log_likelihood` is against noise alone, and includes the prior."""

    log_likelihood: float
    shape: str
    frames: slice
    bins: slice


def best_rectangle(excess: Floats, *shapes: str) -> Rectangle:
    """Within each, the variance is taken as the mean power."""
    best = []
    for shape in shapes:
        frames, bins = _ranges(*excess.shape)[shape]
        fit, row, column = fit_rectangles(excess, frames, bins)
        fit += LOG_PRIORS[shape]
        best.append(Rectangle(fit, shape, slice(*frames[:, row]), slice(*bins[:, column])))
    return max(best, key=lambda each: each.log_likelihood)


@cache
def _ranges(frames: int, bins: int) -> dict[str, tuple[Integers, Integers]]:
    """For each shape, the starts and stops of its ranges of frames, and of frequencies."""
    fine, coarse = np.arange(0, frames + 1, 2), np.linspace(0, frames, 26)
    bands, narrow = np.geomspace(1, bins + 1, 12) - 1, _between(np.arange(bins + 1), 1, 3)
    return {
        "instant": (_between(np.arange(frames + 1), 1, 3), _between(bands, 1)),
        "tone": (_between(fine, 4, 10), narrow),
        "line": (_between(coarse, 16), narrow),
        "rumble": (_between(fine, 2, 32), narrow.compress(narrow[0] == 0, axis=1)),
        "patch": (_between(fine, 6, 32), _between(bands[:-1], min(8, bins // 2))),
        "burst": (_between(coarse, 4), np.array([[0], [bins]])),
        "spell": (_between(coarse, 56), _between(bands, min(6, bins))),
    }


def _between(edges: Floats | Integers, least: int, most: float = np.inf) -> Integers:
    pairs = combinations(np.unique(edges.round().astype(int)), 2)
    return np.array([(low, high) for low, high in pairs if least <= high - low <= most]).T.copy()
