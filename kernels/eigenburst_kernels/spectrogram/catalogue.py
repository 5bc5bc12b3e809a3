"""Neutrino-driven waveforms as the search sees them: their energy in time and frequency."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import fft

from eigenburst_kernels.arrays import Floats
from eigenburst_kernels.learning.waveform import Pulse, Waveform, resample
from eigenburst_kernels.noise.whitening import band_gain

from .pixels import BEFORE, FRAMES, hop_length, mean_power

_ONSET_POWER = 1e-3
_ONSET_LAG_S = 0.01
"""Convection sets in about this long after the bounce."""
_QUIET_START_S = 0.1


@dataclass(frozen=True, eq=False)
class PowerCatalogue:
    """`power` has each waveform's spectrogram, from just before its bounce, in strain squared."""

    names: tuple[str, ...]
    power: Floats
    rate: int
    distance_kpc: float = 10.0
    """Where the sources are taken to be. Only the range depends on it."""


def sample_explosion(waveform: Waveform, rate: int) -> Pulse:
    """As `sample`, for a signal that has no trough at its bounce.

    The bounce is put just before the signal sets in. If that is within 0.1 s after time 0, the
    times are taken to count from the bounce.
    """
    pulse, first_s = resample(waveform, rate, settle=False)
    width = rate // 100
    power = np.convolve(_above(pulse, 50) ** 2, np.ones(width), "same")
    onset_s = first_s + np.argmax(power > _ONSET_POWER * power.max()) / rate
    bounce_s = 0 if -2 * _ONSET_LAG_S <= onset_s < _QUIET_START_S else onset_s - _ONSET_LAG_S
    return replace(pulse, bounce=max(round((bounce_s - first_s) * rate), 0))


def power_catalogue(waveforms: Sequence[Waveform], rate: int) -> PowerCatalogue:
    hop, rows = hop_length(rate), []
    for waveform in waveforms:
        pulse = sample_explosion(waveform, rate)
        # A slow drift would leak into every pixel.
        samples = np.pad(_above(pulse, 30), ((BEFORE + 1) * hop, FRAMES * hop))
        rows.append(mean_power(samples[pulse.bounce :][: (FRAMES + 1) * hop], hop))
    return PowerCatalogue(tuple(str(waveform.name) for waveform in waveforms), np.array(rows), rate)


def _above(pulse: Pulse, low_hz: float) -> Floats:
    size = fft.next_fast_len(len(pulse.samples) + pulse.rate // 4, real=True)
    gain = band_gain(fft.rfftfreq(size, 1 / pulse.rate), (low_hz, pulse.rate))
    return fft.irfft(fft.rfft(pulse.samples, size) * gain, size)[: len(pulse.samples)]
