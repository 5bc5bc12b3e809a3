"""Analytic detector noise models, and Gaussian noise with a given spectrum."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft

from eigenburst_kernels.arrays import Floats, coercion
from eigenburst_kernels.arrays.coercion import Rate
from eigenburst_kernels.windows import ramp

from .spectrum import Spectrum, as_spectrum

LOWEST_HZ = 10.0
"""Below this, simulated noise is level and signals do not count: no detector sees there."""


def _initial_virgo(frequency: Floats) -> Floats:
    x = frequency / 100
    return 1e-48 * (88.6 * x**-5 + 2010 / x + 888 + 44.4 * x**2)


def _advanced_virgo(frequency: Floats) -> Floats:
    x = frequency / 100
    recycling_dip = 1 - 0.9374 * np.exp(-0.5 * (np.log(x / 3.326) / 1.112) ** 2)
    return 1e-48 * (0.346 * x**-6 + 0.379 * x**-2 + 32.0 + 15.86 * x**2) * recycling_dip


def _advanced_ligo(frequency: Floats) -> Floats:
    x = frequency / 100
    return 1e-48 * (0.0565 * x**-5 + 0.258 * x**-4 + 4.45 / x + 10.8 + 0.183 * x**2)


# Our own fits to the collaborations' design curves, without their lines.
NOISE_MODELS: dict[str, Callable[[Floats], Floats]] = {
    "aligo": _advanced_ligo,
    "advirgo": _advanced_virgo,
    "virgo": _initial_virgo,
}


def noise_model(name: str) -> Spectrum:
    """A fit to a design curve: `aligo`, `advirgo` or `virgo` (the paper's initial Virgo)."""
    if (model := NOISE_MODELS.get(str(name).lower())) is None:
        raise ValueError(f"no noise model {name!r}; choose from {', '.join(NOISE_MODELS)}")
    frequency = np.geomspace(LOWEST_HZ, 32768, 1000)
    return Spectrum(frequency, model(frequency))


class ColouredNoise:
    """An endless stream of Gaussian noise. It does not depend on how it is cut into reads.

    Independent 16 s pieces are drawn in the frequency domain and cross-faded at constant power.
    """

    def __init__(self, spectrum: Spectrum | ArrayLike, rate: Rate, seed: int | None = None) -> None:
        spectrum, rate = as_spectrum(spectrum), coercion.rate(rate)
        self._half = 8 * rate
        psd = spectrum.binned(1 / 16, self._half + 1)
        lowest = round(16 * LOWEST_HZ)
        psd[:lowest] = psd[lowest]
        self._amplitude = np.sqrt(psd * rate * self._half / 2)
        self._fade = np.sin(0.5 * np.pi * ramp(self._half))
        self._random = np.random.default_rng(seed)
        self._ready = np.empty(0)
        self._tail = np.zeros(self._half)
        self._next_half()

    def read(self, count: int) -> Floats:
        """The next `count` samples."""
        count = coercion.count(count, "the number of samples")
        missing = count - len(self._ready)
        if missing > 0:
            halves = [self._next_half() for _ in range(-(-missing // self._half))]
            self._ready = np.concatenate([self._ready, *halves])
        samples, self._ready = self._ready[:count], self._ready[count:]
        return samples

    def _next_half(self) -> Floats:
        white = self._random.standard_normal(2 * len(self._amplitude)).view(complex)
        piece = fft.irfft(white * self._amplitude)
        samples = self._tail + piece[: self._half] * self._fade
        self._tail = piece[self._half :] * self._fade[::-1]
        return samples
