"""Glitches from the synthetic model, as strain to inject."""

from collections.abc import Iterator

import numpy as np
from scipy import fft

from eigenburst.values import gps
from eigenburst_kernels import Pulse, Spectrum
from eigenburst_kernels.arrays import Floats
from eigenburst_kernels.learning.glitches import FAMILIES, synthetic_glitches
from eigenburst_kernels.noise.models import LOWEST_HZ
from eigenburst_kernels.windows import taper

from .signal_kinds import GLITCH
from .simulation import Injection, Template

SNR_RANGE = 7.5, 1000.0
_LENGTH_S = 4
"""Room for the ringing of the noise's lines."""
_FADE_HZ = 4


def glitch_template(whitened: Floats, rate: int, spectrum: Spectrum) -> Template:
    """Strain that this noise would whiten, with zero phase, into the given samples."""
    length = _LENGTH_S * rate
    before = length // 2 - len(whitened) // 2
    padded = np.pad(whitened, (before, length - before - len(whitened)))
    frequency = fft.rfftfreq(length, 1 / rate)
    fade = np.sin(0.5 * np.pi * ((frequency - LOWEST_HZ) / _FADE_HZ).clip(0, 1)) ** 2
    strain = fft.irfft(fft.rfft(padded) * np.sqrt(spectrum.at(frequency)) * fade, length)
    pulse = Pulse(strain * taper(length, rate, rate), rate, length // 2)
    return Template("glitch", pulse, pulse.snr(spectrum), GLITCH)


def random_glitches(
    spectrum: Spectrum, rate: int, start_ns: int, glitch_hz: float, random: np.random.Generator
) -> Iterator[Injection]:
    """Endless glitches at Poisson times, with either sign.

    The number above an SNR falls as one over that SNR, within `SNR_RANGE`.
    """
    index, (low, high) = gps.to_index(start_ns, rate), SNR_RANGE
    while glitch_hz:
        index += 1 + int(random.exponential(rate / glitch_hz))
        shapes = synthetic_glitches(rate, len(FAMILIES), int(random.integers(2**63)))
        shape = random.choice([-1, 1]) * shapes[random.integers(len(shapes))]
        snr = 1 / random.uniform(1 / high, 1 / low)
        yield Injection(gps.to_ns(index, rate), glitch_template(shape, rate, spectrum), snr)
