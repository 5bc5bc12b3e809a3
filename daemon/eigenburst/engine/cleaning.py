"""Split samples into usable stretches and gaps."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from eigenburst.values.segments import Reason
from eigenburst_kernels.arrays import Booleans, Floats
from eigenburst_kernels.loops.checks import is_plainly_good

LEAST_STRETCH_S = 1
"""Less than this between bad samples is no use, and may come in millions of pieces."""
_STRAIN_LIMIT = 1e-12
"""Raw strain stays below 1e-16. A corrupt value far above that would drown a whole transform."""
_OTHER_LIMIT = 1e100
_FROZEN_RUN = 8
"""In float32, two equal samples come by chance every few seconds; this many never do."""
_REASONS = (None, Reason.NOT_FINITE, Reason.ZEROS, Reason.OUT_OF_RANGE, Reason.FROZEN)


class Cleaner:
    """Even one exact zero is a gap: amid the huge slow swings of raw strain it is a loud click."""

    def __init__(self) -> None:
        self._limit = _OTHER_LIMIT
        self._tail: Floats = np.full(_FROZEN_RUN - 1, np.nan)

    def split(self, samples: Floats, rate: int) -> list[tuple[int, Reason | None]]:
        """Runs, as (index of the end, reason); the reason is None where the samples are usable."""
        tail = self._tail
        self._tail = np.concatenate((tail, samples[-len(tail) :]))[-len(tail) :]
        if self._limit == _OTHER_LIMIT and _looks_like_strain(samples):
            self._limit = _STRAIN_LIMIT
        if samples[0] != tail[-1] and is_plainly_good(samples, _FROZEN_RUN // 2, self._limit):
            return [(len(samples), None)]
        with np.errstate(all="ignore"):
            faults = [
                ~np.isfinite(samples),
                samples == 0,
                np.abs(samples) > self._limit,
                _frozen(tail, samples),
            ]
        codes = np.select(faults, range(1, len(_REASONS)))
        bad, least = np.flatnonzero(codes), LEAST_STRETCH_S * rate
        ends = np.flatnonzero(np.diff(bad, append=len(samples) + 2 * least) > least)
        runs: list[tuple[int, Reason | None]] = []
        for first, last in zip(bad[np.append(0, ends + 1)[:-1]], bad[ends], strict=True):
            runs += [(int(first), None), (int(last) + 1, _REASONS[codes[first]])]
        return [*runs, (len(samples), None)]


def _frozen(tail: Floats, samples: Floats) -> Booleans:
    """Samples that end a run of equal values. The filters' delay hides the few before them."""
    repeats = np.diff(np.append(tail, samples)) == 0
    return np.logical_and.reduce(sliding_window_view(repeats, len(samples)), axis=0)


def _looks_like_strain(samples: Floats) -> bool:
    """Data in other units, such as counts, get no tight limit."""
    sizes = np.abs(samples[:: len(samples) // 64 + 1])
    return 2 * int(np.count_nonzero((sizes > 0) & (sizes < 1e-3 * _STRAIN_LIMIT))) > len(sizes)
