"""The filters' latest outputs, which spare a trigger's work from filtering the strain again."""

from collections import deque

import numpy as np

from eigenburst_kernels.arrays import Floats


class RecentOutputs:
    """Holds the columns last added, and at least `kept` more before them where they join up."""

    def __init__(self, kept: int) -> None:
        self._kept = kept
        self._pieces: deque[tuple[int, Floats]] = deque()
        self._stop = 0

    def add(self, first: int, values: Floats) -> None:
        """The columns from number `first` on. They may overlap the last ones; none is copied."""
        pieces = self._pieces
        if pieces and not pieces[-1][0] <= first <= self._stop:
            pieces.clear()
        pieces.append((first, values))
        self._stop = first + values.shape[1]
        while len(pieces) > 1 and pieces[1][0] <= first - self._kept:
            pieces.popleft()

    def between(self, start: int, stop: int) -> Floats | None:
        """None unless all of these columns are held."""
        if not (self._pieces and self._pieces[0][0] <= start < stop <= self._stop):
            return None
        parts = []
        for first, values in reversed(self._pieces):
            if first < stop:
                parts.append(values[:, max(start - first, 0) : stop - first])
                if (stop := first) <= start:
                    break
        return parts[0] if len(parts) == 1 else np.concatenate(parts[::-1], axis=1)
