"""The rank of a coincidence: the logarithm of its odds as one bounce, against noise and glitches.

Real coincidences and those of the time slides go through the same functions, many at a time.
Spectrogram triggers have no waveform to compare, and rank by their loudness and their delay.
docs/ranking.md has the formulas.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import Any

import numpy as np

from eigenburst.values import gps
from eigenburst.values.searches import SPECTROGRAM
from eigenburst_kernels.arrays import Floats, Integers

from .prior import ANGLES, DELAY_BIN_S, even_prior, pair_prior
from .singles import LAG_BINS, LOUD, Columns
from .sites import Windows

_BATCH = 512
_GAIN_STEP, _GAIN_STEPS = np.log(2) / 3, 12
"""The prior is made for ratios of two detectors' gains in these steps, up to 16 either way."""
_TOP_PLAIN_RANK = 20
"""Coherent accidents reach this about once a month, so those without evidence bury little."""
_DECADE_NS = gps.NS // 5
"""Two estimates of one bounce are ten times less likely to differ by this much more."""


@dataclass(frozen=True, eq=False)
class Side:
    """One detector's part in many coincidences: a time and a row of its columns or −1."""

    columns: Columns
    rows: Integers
    times_ns: Integers

    def part(self, which: Any) -> "Side":
        return Side(self.columns, self.rows[which], self.times_ns[which])


def pair_statistic(first: Any, second: Any) -> Any:
    """The sum of two loudnesses, the greater counting only so far beyond the lesser.

    Without that limit, a loud glitch beside mere noise would outrank a signal seen in both.
    """
    lesser = np.minimum(first, second)
    return lesser + np.minimum(np.maximum(first, second), 4 * lesser + 5)


def best_ranks(sides: Sequence[Side], windows: Windows) -> tuple[Floats, Integers]:
    """The highest rank of any two or more members, and the index of the best of the pairs.

    Pairs are counted as `itertools.combinations` gives them. So a further detector can only add.
    """
    count = len(sides[0].rows)
    pairs = np.full((len(sides) * (len(sides) - 1) // 2, count), -np.inf)
    pair_ranks = _spectrogram_ranks if windows.search == SPECTROGRAM else _pair_ranks
    for ranks, (first, second) in zip(pairs, combinations(sides, 2), strict=True):
        both = np.flatnonzero((first.rows >= 0) & (second.rows >= 0))
        ranks[both] = pair_ranks(first.part(both), second.part(both), windows)
    best = pairs.max(axis=0)
    for size in range(3, len(sides) + 1):
        for group in combinations(sides, size):
            which = np.flatnonzero(np.all([side.rows >= 0 for side in group], axis=0))
            which = which[_share_a_catalogue([side.part(which) for side in group])]
            parts = [side.part(which) for side in group]
            # The joint prior is taken pair by pair from one member, and each has its turn.
            turns = [_coherent(parts[at:] + parts[:at], windows) for at in range(size)]
            best[which] = np.maximum(best[which], np.mean(turns, axis=0))
    return best, pairs.argmax(axis=0)


def _spectrogram_ranks(first: Side, second: Side, windows: Windows) -> Floats:
    """The greater credit counts only so far beyond the lesser, which may be mere noise."""
    lesser, greater = np.sort([side.columns.credit[side.rows] for side in (first, second)], axis=0)
    light_ns = gps.NS * windows.light_s(first.columns.detector, second.columns.detector)
    error_ns = np.maximum(np.abs(second.times_ns - first.times_ns) - light_ns, 0)
    return lesser + np.minimum(greater, 2 * lesser + 2) - error_ns / _DECADE_NS


def _pair_ranks(first: Side, second: Side, windows: Windows) -> Floats:
    """Coherent where that can be, and otherwise from whatever the two triggers hold.

    A near supernova may look like a glitch in every detector, and two glitches seldom coincide.
    So two loud triggers get at least the rank of their loudness.
    """
    one, other = first.columns, second.columns
    statistic = pair_statistic(one.loudness[first.rows], other.loudness[second.rows])
    # This rises with the statistic, but stops below the rank of a clear bounce.
    plain = _TOP_PLAIN_RANK * (1 - 5 / (statistic + 4))
    apart = one.log_odds[first.rows] + other.log_odds[second.rows]
    apart += np.log(even_prior(windows.light_s(one.detector, other.detector)))
    weighed = (one.catalogue[first.rows] != 0) & (other.catalogue[second.rows] != 0)
    ranks, alike = np.where(weighed, apart, plain), _share_a_catalogue([first, second])
    ranks[alike] = _coherent([first.part(alike), second.part(alike)], windows)
    loud = np.minimum(one.loudness[first.rows], other.loudness[second.rows]) >= LOUD
    return np.where(loud, np.maximum(ranks, plain), ranks)


def _share_a_catalogue(sides: Sequence[Side]) -> Any:
    catalogues = np.array([side.columns.catalogue[side.rows] for side in sides])
    return np.all((catalogues == catalogues[0]) & (catalogues != 0), axis=0)


def _coherent(sides: Sequence[Side], windows: Windows) -> Floats:
    """Sum over the waveforms, and over each one's peaks in every detector."""
    ranks = np.sum([side.columns.log_weight[side.rows] for side in sides], axis=0)
    for start in range(0, len(ranks), _BATCH):
        batch = slice(start, start + _BATCH)
        first, *others = (side.part(batch) for side in sides)
        count = min(side.columns.weights.shape[1] for side in sides)
        terms = first.columns.weights[first.rows, :count].astype(float)
        for other in others:
            terms *= _support(first, other, count, windows)
        ranks[batch] += np.log(terms.sum(axis=(1, 2)) / first.columns.waveforms[first.rows])
    return ranks


def _support(first: Side, second: Side, count: int, windows: Windows) -> Floats:
    """For each peak of the first: the second's peaks of that waveform, weighted by the prior."""
    one, other = first.columns, second.columns
    names = one.detector, other.detector
    reach = 2 * LAG_BINS + round(windows.between(*names) / gps.NS / DELAY_BIN_S)
    width = 2 * reach + 1
    ratio = (other.log_gain[second.rows] - one.log_gain[first.rows]) / _GAIN_STEP
    steps, tables = np.unique(ratio.round().clip(-_GAIN_STEPS, _GAIN_STEPS), return_inverse=True)
    sites, light_s = names if windows.is_placed(*names) else None, windows.light_s(*names)
    priors = [
        pair_prior(sites, light_s, np.exp(step * _GAIN_STEP), reach, windows.sight)
        for step in steps
    ]
    angle = np.arctan(np.exp((other.log_snr[second.rows] - one.log_snr[first.rows]).clip(-9, 9)))
    angles = (angle * (2 * ANGLES / np.pi)).astype(int)
    delays = np.round((second.times_ns - first.times_ns) / gps.NS / DELAY_BIN_S).astype(int)
    centres = (3 * (ANGLES * tables + angles) + 1) * width + reach + delays
    # The flat index into the priors is a difference of two codes, which is quick to form.
    mine, theirs = (
        side.columns.lags[side.rows, :count]
        + np.intp(width) * side.columns.signs[side.rows, :count]
        for side in (first, second)
    )
    flat, weights = np.ravel(priors), other.weights[second.rows, :count]
    mine = centres[:, None, None] - mine
    support = np.zeros(mine.shape, np.float32)
    for peak in range(mine.shape[2]):
        support += flat.take(mine + theirs[..., peak, None]) * weights[..., peak, None]
    return support
