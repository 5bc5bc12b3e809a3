"""Say how well a kernel fits, from the noise that was measured at each frequency."""

from math import exp

import numpy as np

from eigenburst.engine.search import Level
from eigenburst_kernels.arrays import Floats
from eigenburst_kernels.spectrogram.bank import MapBank

from .normalising import LEAST
from .whitening import GROUP

_BANDS = 6
_LINE = 4
"""One frequency this far above the kernel's noise has a line that the filter lets through."""


class Gauge:
    def __init__(self, bank: MapBank) -> None:
        self._bank, self._inside = bank, np.flatnonzero(bank.in_band)
        bands = np.array_split(self._inside, min(_BANDS, max(len(self._inside) // 4, 1)))
        self._means = np.zeros((len(bands) + 1, bank.hop))
        """The weights for the mean in each band, and then for that of all."""
        for row, band in zip(self._means, bands, strict=False):
            row[band] = 1 / len(band)
        self._means[-1] = bank.importance
        self._scatter = float(bank.importance @ bank.importance) ** 0.5

    def variance(self, power: Floats) -> Floats:
        """The factor by which a signal's energy has fallen, against the kernel's own noise."""
        return 1 / (1 / power @ self._bank.importance)

    def level(self, power: Floats, groups: int) -> Level:
        """From the mean power at each frequency over some groups."""
        *bands, mean = (self._means @ power).tolist()
        tolerance = exp(0.1 + 3 * (2 / (GROUP * max(groups, 1))) ** 0.5 * self._scatter)
        line = max(power[self._inside].tolist()) > _LINE
        mismatch = line or not 1 / tolerance**2 < mean < tolerance
        variance = float(self.variance(power)) if groups >= LEAST else mean
        return Level(tuple(bands), variance, mismatch, groups * GROUP / self._bank.frame_rate)
