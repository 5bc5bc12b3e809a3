"""Waveforms as simulations give them, and their evenly sampled, tapered form."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from os import PathLike

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft

from eigenburst_kernels.arrays import Complexes, Floats, coercion
from eigenburst_kernels.arrays.coercion import Rate
from eigenburst_kernels.noise.models import LOWEST_HZ
from eigenburst_kernels.noise.spectrum import Spectrum, as_spectrum
from eigenburst_kernels.windows import ramp, taper

MAX_DURATION_S = 20.0
MAX_STRAIN = 1e-15
"""A waveform above this is in other units, such as strain times distance."""
_FADE_S = 0.1
_START_S = 0.045
_MAX_FINE_RATE = 2**18
_CATALOGUE_S = 0.5


@dataclass(frozen=True, eq=False)
class Waveform:
    """Strain against time in seconds. The times may be uneven, repeated or out of order."""

    name: str
    time_s: Floats
    strain: Floats

    def __post_init__(self) -> None:
        time_s = coercion.numbers(self.time_s, f"{self.name}: the times", "s")
        strain = coercion.numbers(self.strain, f"{self.name}: the strain")
        object.__setattr__(self, "time_s", time_s)
        object.__setattr__(self, "strain", strain)


@dataclass(frozen=True, eq=False)
class Pulse:
    """An evenly sampled waveform that starts and ends at zero; `bounce` indexes its trough."""

    samples: Floats
    rate: int
    bounce: int

    def __post_init__(self) -> None:
        object.__setattr__(self, "rate", coercion.rate_of(self.samples, self.rate))
        object.__setattr__(self, "samples", coercion.strain(self.samples, "the samples"))
        object.__setattr__(self, "bounce", coercion.count(self.bounce, "the bounce's index"))

    def snr(self, spectrum: Spectrum | ArrayLike) -> float:
        """The optimal signal-to-noise ratio, √(4 ∫ |H|²/S df), from 10 Hz to half the rate."""
        spectrum = as_spectrum(spectrum)
        size = fft.next_fast_len(max(len(self.samples), 4 * self.rate), real=True)
        frequency = fft.rfftfreq(size, 1 / self.rate)
        power = np.abs(fft.rfft(self.samples, size) / self.rate) ** 2 / spectrum.at(frequency)
        return float(np.sqrt(4 * frequency[1] * power[frequency >= LOWEST_HZ].sum()))


def as_waveform(given: Waveform | Pulse | ArrayLike, rate: int, name: str) -> Waveform:
    """Takes a pulse or a series at its own rate too, and an array as samples at `rate`."""
    if isinstance(given, Waveform):
        return given
    if isinstance(given, Pulse):
        rate, given = given.rate, given.samples
    if isinstance(given, str | PathLike):
        raise ValueError(f"{given}: is no waveform; read files with eigenburst.read_catalogue")
    strain = coercion.strain(given, name)
    # This is how a table of time and strain arrives, whichever way round it is.
    if len(strain) < 8 or np.all(np.diff(strain) >= 0):
        raise ValueError(
            f"{name}: is no strain, which needs 8 or more samples that rise and fall; "
            "give a table of times and strain as Waveform(name, time_s, strain)"
        )
    own_rate = coercion.number(getattr(given, "sample_rate", rate), "the sample rate", "Hz")
    return Waveform(name, np.arange(len(strain)) / own_rate, strain)


def sample(waveform: Waveform | Pulse | ArrayLike, rate: Rate) -> Pulse:
    """Resample without aliasing. An end that is not at zero is faded out, never cut off."""
    return resample(waveform, rate, settle=True)[0]


def resample(
    waveform: Waveform | Pulse | ArrayLike, rate: Rate, settle: bool
) -> tuple[Pulse, float]:
    """The pulse, and the time of its first sample. To `settle` is to fade in a long lead-in."""
    from scipy.interpolate import (
        CubicSpline,
        PchipInterpolator,
    )  # slow to import, and the daemon never needs it

    rate = coercion.rate(rate)
    time, strain = _distinct_times(as_waveform(waveform, rate, "the waveform"))
    finest_rate = min(2 / float(np.quantile(np.diff(time), 0.1)), _MAX_FINE_RATE)
    factor = max(2, int(np.ceil(finest_rate / rate)))
    fade = round(_FADE_S * rate)
    # The grid is tied to the trough, so a shift of the time column changes nothing.
    trough = time[np.argmin(strain)]
    before = int(np.ceil((trough - time[0]) * rate)) + fade
    length = fft.next_fast_len(before + int(np.ceil((time[-1] - trough) * rate)) + fade, real=True)
    grid = trough + (np.arange(length * factor) / factor - before) / rate
    outside = np.maximum(time[0] - grid, grid - time[-1]).clip(0, _FADE_S)
    # A spline is the more accurate, but it swings wildly where steps are very uneven.
    steps = np.diff(time)
    uneven = np.abs(np.diff(np.log(steps))).max() > 1
    fine = (PchipInterpolator if uneven else CubicSpline)(time, strain)(
        grid.clip(time[0], time[-1])
    )
    fine *= np.cos(0.5 * np.pi * outside / _FADE_S) ** 2
    if settle and trough - time[0] > 2 * _START_S:
        # Simulations begin with a small burst, as their initial data settle.
        fine *= np.sin(0.5 * np.pi * ((grid - time[0]) / _START_S).clip(0, 1) ** 2) ** 2
    return band_limit(fine, rate, factor), float(grid[0])


def band_limit(fine: Floats, rate: int, factor: int) -> Pulse:
    """Bring a waveform that starts and ends at zero down to `rate` from `factor` times that."""
    length = len(fine) // factor
    spectrum = fft.rfft(fine)[: length // 2 + 1] / factor
    edge = len(spectrum) // 7
    spectrum[-edge:] *= ramp(edge)[::-1]
    return Pulse(fft.irfft(spectrum, length), rate, _bounce(spectrum, length, rate))


def _distinct_times(waveform: Waveform) -> tuple[Floats, Floats]:
    """Sort by time, and average the rows that (nearly) share one, where a spline would swing."""
    time, strain = waveform.time_s, waveform.strain
    if time.ndim != 1 or time.shape != strain.shape or not np.isfinite([time, strain]).all():
        raise ValueError(f"{waveform.name}: needs one finite strain for each finite time")
    distinct = np.unique(time)
    if len(distinct) < 8 or np.ptp(strain) == 0:
        raise ValueError(f"{waveform.name}: needs 8 or more times and a strain that varies")
    if np.ptp(time) > MAX_DURATION_S:
        raise ValueError(f"{waveform.name}: lasts over the limit of {MAX_DURATION_S:g} s")
    slots = np.round((time - distinct[0]) / (0.05 * np.median(np.diff(distinct))))
    _, group, counts = np.unique(slots, return_inverse=True, return_counts=True)
    return np.bincount(group, time) / counts, np.bincount(group, strain) / counts


def _bounce(spectrum: Complexes, length: int, rate: int) -> int:
    """The deepest trough, once drifts too slow for any detector are taken out."""
    frequency = fft.rfftfreq(length, 1 / rate)
    return int(np.argmin(fft.irfft(spectrum * (1 - np.exp(-((frequency / 10) ** 2))), length)))


@dataclass(frozen=True, eq=False)
class Catalogue:
    """Waveforms ready for learning: one a row, half a second long, the bounce in the middle."""

    names: tuple[str, ...]
    samples: Floats
    rate: int
    distance_kpc: float = 10.0
    """Where the sources are taken to be. Only the range depends on it."""

    @cached_property
    def spectra(self) -> Complexes:
        return fft.rfft(self.samples, axis=1)


def condition(pulses: Sequence[Pulse], names: Sequence[str]) -> Catalogue:
    """Cut pulses of one rate to the same window about their bounces."""
    rate = pulses[0].rate
    half = fft.next_fast_len(round(_CATALOGUE_S * rate / 2), real=True)
    rows = [np.pad(pulse.samples, half)[pulse.bounce : pulse.bounce + 2 * half] for pulse in pulses]
    return Catalogue(tuple(names), np.array(rows) * taper(2 * half, half // 2, half // 2), rate)
