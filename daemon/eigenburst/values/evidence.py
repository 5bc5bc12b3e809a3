"""What a trigger carries so that it can be ranked together with other detectors' triggers."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from eigenburst_kernels.statistics.evidence import PEAKS

LAG_S, HEIGHT = 1e-5, 1e-3
"""The units of the whole numbers in `MATCH`."""
MATCH = np.dtype([("lags", "<i2", PEAKS), ("heights", "<i2", PEAKS), ("frequency_hz", "<u2")])
MAX_MATCHES = 96


@dataclass(frozen=True, slots=True)
class Evidence:
    """docs/formats.md explains each field. `matches` holds one `MATCH` for each waveform."""

    log_bounce: float
    log_glitch: float
    log_power: float
    scale: float
    gain: float
    catalogue: str
    matches: bytes = field(repr=False)

    @property
    def table(self) -> NDArray[np.void]:
        return np.frombuffer(self.matches, MATCH)
