"""Smooth edges for finite series."""

import numpy as np

from .arrays import Floats


def ramp(length: int) -> Floats:
    """Rise from 0 to 1 as sin², touching neither."""
    return np.sin(0.5 * np.pi * (np.arange(length) + 0.5) / max(length, 1)) ** 2


def taper(length: int, rise: int, fall: int) -> Floats:
    """A flat window whose first `rise` and last `fall` samples are ramps."""
    window = np.ones(length)
    window[:rise] = ramp(rise)
    window[length - fall :] *= ramp(fall)[::-1]
    return window


def kaiser_lowpass(cutoff: float, transition: float, attenuation_db: float) -> Floats:
    """A symmetric low-pass filter of odd length and unit gain.

    `cutoff` is the middle of the transition band; both are in cycles per sample.
    """
    half = int(np.ceil((attenuation_db - 8) / (2.285 * 4 * np.pi * transition)))
    window = np.kaiser(2 * half + 1, 0.1102 * (attenuation_db - 8.7))
    taps = np.sinc(2 * cutoff * np.arange(-half, half + 1)) * window
    return taps / taps.sum()
