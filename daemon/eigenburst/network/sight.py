"""A known direction, as the detectors see it from the turning Earth."""

from dataclasses import dataclass

import numpy as np

from eigenburst.values.alerts import Direction
from eigenburst.values.segments import Segment

from .sky import SITES, Sources, sidereal_angle

ELSEWHERE = 0.03
"""The share of the prior that stays spread over the sky, in case the direction is wrong."""
_SOURCES = 8000
_TURN_PER_NS = 7.2921159e-14


@dataclass(frozen=True)
class Sight:
    """The source lies about `direction`, and its wave came at some time in `window`."""

    direction: Direction
    window: Segment

    def sources(self) -> Sources:
        """With a Gaussian error that gives the circle its stated chance, and any polarisation."""
        circle, (start_ns, end_ns) = self.direction, self.window
        ra, dec, radius = np.radians([circle.ra_deg, circle.dec_deg, min(circle.radius_deg, 180)])
        random = np.random.default_rng(0)
        inside, around, angle, moment = random.random((4, _SOURCES))
        # This is Fisher's law, which is the Gaussian of a sphere.
        spread = (1 - np.cos(radius)) / -np.log1p(-np.clip(circle.containment, 0.01, 0.9999))
        spread = max(spread, 1e-12)
        near = np.clip(1 + spread * np.log1p(inside * np.expm1(-2 / spread)), -1, 1)
        aside = np.sqrt(1 - near**2)
        north, east = aside * np.cos(2 * np.pi * around), aside * np.sin(2 * np.pi * around)
        turned = sidereal_angle(start_ns) + moment * (end_ns - start_ns) * _TURN_PER_NS
        return Sources(
            ra + np.arctan2(east, near * np.cos(dec) - north * np.sin(dec)) - turned,
            np.arcsin(np.clip(near * np.sin(dec) + north * np.cos(dec), -1, 1)),
            2 * np.pi * angle,
        )

    def log_volumes(self, detectors: list[str]) -> dict[str, float]:
        """The log of the volume that each sees in that direction, over that of the best placed."""
        sources = self.sources()
        volumes = {n: np.mean(np.abs(sources.gains(n)) ** 3) for n in detectors if n in SITES}
        best = max(volumes.values(), default=1)
        return {
            name: float(np.log(ELSEWHERE + (1 - ELSEWHERE) * volumes.get(name, best) / best))
            for name in detectors
        }
