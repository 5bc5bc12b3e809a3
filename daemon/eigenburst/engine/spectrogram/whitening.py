"""Whiten the history, and turn it into frames of a spectrogram.

Frame j is centred on whitened sample j × `hop`. Frames are made in groups, a quarter of a second
at a time, and each group with the kernel that is in force when its last sample comes.
"""

import numpy as np

from eigenburst.engine.history import History, Stretch
from eigenburst_kernels.arrays import Floats
from eigenburst_kernels.filtering.low_band import Whitening
from eigenburst_kernels.filtering.overlap_save import HOPS_S, ROUGH_HOP_S
from eigenburst_kernels.filtering.plans import Plans
from eigenburst_kernels.spectrogram.bank import MapBank
from eigenburst_kernels.spectrogram.passes import clip_to_single
from eigenburst_kernels.spectrogram.pixels import project_frames, real_basis

GROUP = 16
"""Frames in a group."""
_LOUDEST = 1e10
"""Whitened strain is clipped here, so that sums of its square fit single precision."""


class Whitener:
    def __init__(self, bank: MapBank, plans: Plans) -> None:
        self._bank, self._whitening = bank, Whitening(bank.whitener, bank.step, plans)
        self._length, self.frame_length = len(bank.whitener), bank.hop * bank.step
        self.group_length = GROUP * self.frame_length
        """Both are in samples of strain."""
        unit = 2 * bank.step
        self._sizes = [
            self._length + unit * int(s * bank.rate / unit) for s in (*HOPS_S, ROUGH_HOP_S)
        ]
        self._basis = (real_basis(bank.hop, np.dtype(float)) / bank.noise**0.5).astype(np.float32)
        self._tail_stop, self._tail = 0, np.zeros(0, np.float32)
        """The last frame's length of whitened strain. It spares the next call a transform."""

    def groups(self, stretch: Stretch, start: int, stop: int) -> range:
        """Those that end in (start, stop], and whose filter is full of this stretch."""
        first = -(-(stretch.start + self._length + self.frame_length) // self.group_length)
        last = min(stop, stretch.stop) // self.group_length
        return range(max(first, start // self.group_length), last)

    def frames(self, history: History, groups: range) -> Floats:
        """As [group, frame, frequency], with unit variance in the kernel's own noise."""
        start, stop = groups.start * self.group_length, groups.stop * self.group_length
        pixels = self.between(history, start - self.frame_length, stop)
        return pixels.reshape(len(groups), GROUP, -1)

    def between(self, history: History, start: int, stop: int) -> Floats:
        """The frames that lie wholly within these samples, which must be whole frames apart."""
        step, hop = self._bank.step, self._bank.hop
        white = np.empty((stop - start) // step, np.float32)
        done = hop if start + self.frame_length == self._tail_stop else 0
        white[:done] = self._tail[:done]
        window = history.window(start + done * step - self._length, stop)
        size = next((size for size in self._sizes if size >= len(window)), self._sizes[-1])
        for at in range(0, len(window) - self._length, size - self._length):
            strain = window[at : at + size]
            part = self._whitening.apply(strain, size)[self._length // step : len(strain) // step]
            clip_to_single(part, _LOUDEST, white[done : done + len(part)])
            done += len(part)
        self._tail_stop, self._tail = stop, white[-hop:]
        return project_frames(white, self._basis)
