"""Synthetic neutrino-driven signals, from a parametric model of the ringing neutron star.

Each is a sum of bands of random noise. The main one follows the star's oscillation, whose
frequency rises as the star shrinks. About it lies a broad haze. Prompt convection gives a short
burst just after the bounce, and the sloshing of the stalled shock gives a band at low frequency.
"""

import numpy as np
from scipy import fft

from eigenburst_kernels.arrays import Floats
from eigenburst_kernels.learning.waveform import Waveform

_RATE = 8192
_TIME_S = np.arange(-_RATE // 8, 2 * _RATE - _RATE // 8) / _RATE
_TEN_KPC_CM = 3.0857e22


def synthetic_explosions(count: int = 64, seed: int = 0) -> list[Waveform]:
    """Signals at 10 kpc, with the bounce at time 0. They come from no simulation.

    The built-in catalogue is seed 0, so any other seed gives signals that it does not hold.
    """
    return [
        Waveform(
            f"synthetic-explosion-{seed}-{index}",
            _TIME_S,
            _explosion(np.random.default_rng([seed, index])),
        )
        for index in range(count)
    ]


def _explosion(random: np.random.Generator) -> Floats:
    def between(low: float, high: float) -> float:
        return float(np.exp(random.uniform(np.log(low), np.log(high))))

    time = _TIME_S.clip(0)
    first_hz, rise_hz, slope = between(60, 200), between(1200, 3000), between(1200, 3000)
    track_hz = first_hz - rise_hz * np.expm1(-time * slope / rise_hz)
    accretion = _envelope(between(0.04, 0.2), between(0.05, 0.35), between(0.06, 1.0))
    ringing = _band(random, track_hz, between(25, 70)) * accretion
    haze = _band(random, track_hz * between(0.7, 1.6), between(120, 300)) * accretion
    prompt = _band(random, between(70, 220) + 0 * time, between(20, 60))
    prompt *= _envelope(0, 0.012, between(0.012, 0.04))
    sloshing = _band(random, between(70, 180) * (1 + 0.7 * time), between(10, 35))
    sloshing *= _envelope(between(0.1, 0.25), between(0.04, 0.12), between(0.05, 0.2))
    energies = (
        1,
        between(0.05, 0.6),
        between(0.01, 0.5),
        between(0.02, 0.4) if random.random() < 0.5 else 0,
    )
    parts = zip((ringing, haze, prompt, sloshing), energies, strict=True)
    strain = sum(part * np.sqrt(energy / (part @ part)) for part, energy in parts)
    strain *= np.minimum((_TIME_S[-1] - _TIME_S) / 0.1, 1)
    return strain * (between(2, 20) / _TEN_KPC_CM / np.abs(strain).max())


def _envelope(start_s: float, rise_s: float, decay_s: float) -> Floats:
    since = _TIME_S - start_s
    rising = np.sin(np.pi / 2 * (since / rise_s).clip(0, 1)) ** 2
    return rising * np.exp(-(since - rise_s).clip(0) / decay_s)


def _band(random: np.random.Generator, centre_hz: Floats, width_hz: float) -> Floats:
    """Noise about a moving frequency. `width_hz` is the standard deviation of its spectrum."""
    offsets_hz = fft.fftfreq(len(_TIME_S), 1 / _RATE)
    draws = random.standard_normal(2 * len(_TIME_S)).view(complex)
    driving = fft.ifft(draws * np.exp(-((offsets_hz / (2 * width_hz)) ** 2)))
    return (driving * np.exp(2j * np.pi * np.cumsum(centre_hz) / _RATE)).real
