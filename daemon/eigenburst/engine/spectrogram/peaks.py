"""From normalised frames to the statistic, and to one peak for each rise above the threshold."""

from dataclasses import dataclass

import numpy as np

from eigenburst_kernels.arrays import Floats
from eigenburst_kernels.spectrogram.bank import MapBank
from eigenburst_kernels.spectrogram.far import REACH
from eigenburst_kernels.spectrogram.passes import limit_excess
from eigenburst_kernels.spectrogram.pixels import BEFORE, FRAMES

AHEAD = FRAMES - BEFORE - 1
"""Frames from a bounce to the last that its statistic needs."""
_AROUND = FRAMES + 2 * REACH


@dataclass(frozen=True)
class Peak:
    """A bounce at `frame`. The maps lie on `pixels` and `excess` from frame `REACH` and 0 on."""

    frame: int
    statistic: float
    pixels: Floats
    excess: Floats


class PeakFinder:
    """Takes unbroken frames from number `first` on, and keeps just enough of their past."""

    def __init__(self, first: int, bins: int) -> None:
        self.head = first
        self._pixels = np.full((_AROUND - 1, bins), np.nan, np.float32)
        self._instants = np.zeros((FRAMES - 1, bins), np.float32)
        self._excess = np.zeros((FRAMES + REACH - 1, bins), np.float32)
        self._statistic: Floats = np.zeros(2 * REACH)

    @property
    def decided(self) -> int:
        """Every peak before this frame has been given."""
        return self.head - AHEAD - REACH

    def add(self, bank: MapBank, pixels: Floats, threshold: float) -> tuple[Floats, list[Peak]]:
        """The statistic for the bounces `AHEAD` before these frames, and the new peaks."""
        count, first = len(pixels), self.decided
        instants, excess = _extended(self._instants, count), _extended(self._excess, count)
        limit_excess(pixels, instants, excess[-count:])
        statistic = np.concatenate([self._statistic, bank.statistic(excess[REACH:])])
        pixels = np.concatenate([self._pixels, pixels])
        self._pixels, self._instants = pixels[count:], instants[count:]
        self._excess, self._statistic = excess[count:], statistic[count:]
        self.head += count
        return statistic[-count:], [
            Peak(first + at, float(statistic[at + REACH]), pixels[at:][:_AROUND], excess[at:])
            for at in (statistic[REACH:-REACH] >= threshold).nonzero()[0].tolist()
            if statistic[at : at + 2 * REACH + 1].argmax() == REACH
        ]

    def finish(self, bank: MapBank, threshold: float) -> list[Peak]:
        """The strain has ended. A signal that it cut short is judged by what there is of it."""
        return self.add(bank, np.full((FRAMES + REACH, bank.hop), np.nan, np.float32), threshold)[1]


def _extended(past: Floats, count: int) -> Floats:
    """A copy with room for `count` more frames."""
    frames = np.empty((len(past) + count, past.shape[1]), np.float32)
    frames[: len(past)] = past
    return frames
