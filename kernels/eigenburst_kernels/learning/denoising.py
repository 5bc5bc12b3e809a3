"""Take the noise off a transient, by keeping only the wave packets that stand out of it."""

from functools import cache

import numpy as np
from scipy import fft

from eigenburst_kernels.arrays import Floats, Integers

_DURATIONS_S = 2.0 ** np.arange(-8, -1)
"""The packets' lengths, each six standard deviations of a Gaussian: 4 to 250 ms."""
_LEAST_ENERGY = 22
"""The best packet in a tenth of a second of noise seldom holds this much."""
_MOST_PACKETS = 24


def denoise(white: Floats, rate: int) -> Floats:
    """The transient in periodic data whose noise is white and of unit variance; 0 if none.

    This is orthogonal matching pursuit: take the packet that holds most of what is left, fit all
    those taken to the data, and go on while a packet explains more than noise would.
    """
    packets, fitted = np.empty((len(white), 0)), np.zeros(len(white))
    for _ in range(_MOST_PACKETS):
        left = white - fitted
        packets = np.hstack([packets, _best_packet(left, rate)])
        better = packets @ np.linalg.lstsq(packets, white, rcond=1e-6)[0]
        if left @ left - np.sum((white - better) ** 2) < _LEAST_ENERGY:
            break
        fitted = better
    return fitted


def _best_packet(data: Floats, rate: int) -> Floats:
    """Its two phases, as columns."""
    best, packet = -1.0, np.zeros((len(data), 2))
    for frames, window in _tilings(len(data), rate):
        heights = np.abs(fft.rfft(data[frames] * window))
        # At no frequency there is only one phase, which then counts twice.
        heights[:, [0, -1]] /= np.sqrt(2)
        if heights.max() > best:
            best = heights.max()
            frame, cycles = np.unravel_index(heights.argmax(), heights.shape)
            phase = 2 * np.pi * cycles * np.arange(len(window)) / len(window)
            packet[:] = 0
            packet[frames[frame]] = (window * [np.cos(phase), np.sin(phase)]).T
    return packet


@cache
def _tilings(length: int, rate: int) -> list[tuple[Integers, Floats]]:
    tilings = []
    for duration in _DURATIONS_S:
        size = min(2 * round(duration * rate / 2), length)
        window = np.exp(-0.5 * np.linspace(-3, 3, size) ** 2)
        starts = np.arange(0, length, max(size // 8, 1))
        tilings.append(
            ((starts[:, None] + np.arange(size)) % length, window / np.linalg.norm(window))
        )
    return tilings
