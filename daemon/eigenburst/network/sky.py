"""How the detectors see a linearly polarised source: each with its own delay and signed gain."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from eigenburst.values import gps
from eigenburst_kernels.arrays import Floats

_LIGHT_M_PER_S = 299_792_458
# In Earth-fixed coordinates: the vertex in metres, then the directions of the x and y arms.
SITES = {
    "H1": (
        (-2161414.926, -3834695.179, 4600350.227),
        (-0.2238927, 0.7998306, 0.5569049),
        (-0.9139782, 0.0260940, -0.4049234),
    ),
    "L1": (
        (-74276.045, -5496283.720, 3224257.017),
        (-0.9545741, -0.1415808, -0.2621891),
        (0.2977416, -0.4879103, -0.8205446),
    ),
    "V1": (
        (4546374.099, 842989.698, 4378576.962),
        (-0.7004582, 0.2084895, 0.6825617),
        (-0.0537926, -0.9690818, 0.2408045),
    ),
    "K1": (
        (-3777336.024, 3484898.411, 3765313.697),
        (-0.3759040, -0.8361583, 0.3994189),
        (0.7164378, 0.0111408, 0.6975620),
    ),
}
_J2000_NS = 630_763_200 * gps.NS
"""Noon on 2000-01-01, as `gps.calendar_ns` counts."""
_DAY_S = 86_400


def sidereal_angle(gps_ns: int) -> float:
    """Greenwich mean sidereal time in radians, by the IAU's formula of 1982 with UTC for UT1."""
    seconds = (gps.calendar_ns(int(gps_ns)) - _J2000_NS) / gps.NS
    centuries = seconds / (36_525 * _DAY_S)
    gained = np.polyval([-6.2e-6, 0.093104, 8_640_184.812866, 67_310.54841], centuries)
    return float(2 * np.pi * ((seconds + gained) / _DAY_S % 1))


@dataclass(frozen=True, eq=False)
class Sources:
    """Earth-fixed longitudes and latitudes of sources, and their polarisations, in radians."""

    longitude: Floats
    latitude: Floats
    polarisation: Floats

    @classmethod
    def draw(cls, count: int, random: np.random.Generator) -> "Sources":
        """Evenly over the sky and over polarisations."""
        longitude, height, angle = random.uniform(-1, 1, (3, count))
        return cls(np.pi * longitude, np.arcsin(height), np.pi * angle)

    @classmethod
    def at(
        cls, ra: ArrayLike, dec: ArrayLike, gps_ns: int, polarisation: ArrayLike = 0.0
    ) -> "Sources":
        """From right ascensions and declinations in radians, which are broadcast to one row."""
        ra, dec, angle = (
            np.ravel(each).astype(float) for each in np.broadcast_arrays(ra, dec, polarisation)
        )
        return cls(ra - sidereal_angle(gps_ns), dec, angle)

    def delays_s(self, site: str) -> Floats:
        """The arrival times, from that at the Earth's centre."""
        return -(np.array(SITES[site][0]) @ self._axes()[0]) / _LIGHT_M_PER_S

    def gains(self, site: str) -> Floats:
        """The antenna pattern F₊, which is ±1 at best."""
        _, west, north = self._axes()
        cosine, sine = np.cos(self.polarisation), np.sin(self.polarisation)
        arms = np.array(SITES[site][1:])
        along, across = arms @ (cosine * west + sine * north), arms @ (cosine * north - sine * west)
        stretch = along**2 - across**2
        return (stretch[0] - stretch[1]) / 2

    def patterns(self, site: str) -> tuple[Floats, Floats]:
        """F₊ and F×. A further turn ψ of the polarisation gives the gain F₊ cos 2ψ + F× sin 2ψ."""
        turned = Sources(self.longitude, self.latitude, self.polarisation + np.pi / 4)
        return self.gains(site), turned.gains(site)

    def _axes(self) -> tuple[Floats, Floats, Floats]:
        """Unit vectors towards each source, and to the west and the north of it."""
        x, y = np.cos(self.longitude), np.sin(self.longitude)
        out, up = np.cos(self.latitude), np.sin(self.latitude)
        return (
            np.array([out * x, out * y, up]),
            np.array([y, -x, 0 * x]),
            np.array([-up * x, -up * y, out]),
        )
