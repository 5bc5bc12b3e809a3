"""Split samples into usable stretches and gaps."""

import numpy as np

from eigenburst_kernels.arrays import Floats

from .values import Reason

_STRAIN_LIMIT = 1e-12
"""Raw strain stays below 1e-16. A corrupt value far above that would drown a whole transform."""
_OTHER_LIMIT = 1e100
_REASONS = (None, Reason.NOT_FINITE, Reason.ZEROS, Reason.OUT_OF_RANGE)


class Cleaner:
    """Even one exact zero is a gap: amid the huge slow swings of raw strain it is a loud click."""

    def __init__(self) -> None:
        self._limit: float | None = None

    def split(self, samples: Floats, rate: int) -> list[tuple[int, Reason | None]]:
        """Runs, as (index of the end, reason); the reason is None where the samples are usable."""
        limit = self._limit or self._choose_limit(samples)
        with np.errstate(all="ignore"):
            if samples @ samples < limit**2 and not (samples == 0).any():
                return [(len(samples), None)]
            codes = np.select(
                [~np.isfinite(samples), samples == 0, np.abs(samples) > limit], [1, 2, 3]
            )
        bad = np.flatnonzero(codes)
        # Under a second between bad samples is no use, and may come in millions of pieces.
        ends = np.flatnonzero(np.diff(bad, append=len(samples) + 2 * rate) > rate)
        runs: list[tuple[int, Reason | None]] = []
        for first, last in zip(bad[np.append(0, ends + 1)[:-1]], bad[ends], strict=True):
            runs += [(int(first), None), (int(last) + 1, _REASONS[codes[first]])]
        return [*runs, (len(samples), None)]

    def _choose_limit(self, samples: Floats) -> float:
        """Data in other units than strain, such as counts, get no tight limit."""
        sizes = np.abs(samples[:4096])
        sizes = sizes[np.isfinite(sizes) & (sizes > 0)]
        if not len(sizes):
            return _OTHER_LIMIT
        self._limit = _STRAIN_LIMIT if np.median(sizes) < 1e-3 * _STRAIN_LIMIT else _OTHER_LIMIT
        return self._limit
