"""Where on the sky a source may be, as a multi-order HEALPix map."""

from dataclasses import dataclass

import numpy as np

from eigenburst_kernels.arrays import Floats, Integers

_DEG2_PER_SR = (180 / np.pi) ** 2


def pixel_area_sr(orders: Integers | int) -> Floats:
    return np.pi / 3 / 4.0 ** np.asarray(orders)


@dataclass(frozen=True, eq=False)
class SkyMap:
    """Pixels of several sizes that cover the sky once, in right ascension and declination.

    Attributes
    ----------
    orders, pixels
        Of each pixel: its order, at which the sky has 12 × 4^order, and its nested index.
    density
        The probability per steradian.
    """

    gps_ns: int
    detectors: tuple[str, ...]
    orders: Integers
    pixels: Integers
    density: Floats

    def levels(self) -> Floats:
        """For each pixel, the probability of the smallest region that holds it."""
        order, levels = np.argsort(-self.density, kind="stable"), np.empty(len(self.density))
        levels[order] = np.cumsum((self.density * pixel_area_sr(self.orders))[order])
        return levels

    def area_deg2(self, level: float = 0.9) -> float:
        """Of the smallest region that holds this probability."""
        return float(pixel_area_sr(self.orders)[self.levels() <= level].sum() * _DEG2_PER_SR)
