"""A kernel for neutrino-driven signals, and its training."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft

from eigenburst_kernels.arrays import Floats, coercion
from eigenburst_kernels.arrays.coercion import Rate
from eigenburst_kernels.filtering import interpolation
from eigenburst_kernels.filtering.bank import MEMORY_S
from eigenburst_kernels.learning.design import search_band, slow_length, upsample, upsampling_delay
from eigenburst_kernels.learning.recipe import Recipe
from eigenburst_kernels.learning.waveform import MAX_STRAIN, Pulse, Waveform, as_waveform
from eigenburst_kernels.noise.spectrum import Spectrum, as_spectrum
from eigenburst_kernels.noise.whitening import whitening_filter

from .artefacts import Odds
from .bank import MapBank
from .catalogue import PowerCatalogue, power_catalogue
from .far import MapFalseAlarms, triggers_per_step
from .learning import typical_power
from .pixels import frequencies_hz, hop_length, pixel_means
from .synthetic import synthetic_explosions

MAPS, DESIGN_SNR = 32, 13.0
_BUILT_IN = 128
_FEWEST_BINS = 6
_KEPT = 32
"""A kernel keeps this many of the catalogue's spectrograms, evenly chosen, for its range."""
_NOTCH_HZ = 0.5
"""A line is taken to reach this much further on each side than the spectrum says."""
_POINTS = 256
"""Frequencies in each pixel at which the noise is worked out."""


@dataclass(frozen=True, eq=False)
class SpectrogramKernel:
    """A trained search for neutrino-driven signals.

    Attributes
    ----------
    bank
        The whitening filter and the weight maps.
    recipe, catalogue, spectrum
        What they were made from. Of the recipe, only the band, the design SNR and the rank count.
    merging
        From `far.triggers_per_step`.
    origin
        Free text on where the catalogue and the noise came from.
    """

    search: ClassVar[str] = "spectrogram"

    bank: MapBank
    recipe: Recipe
    catalogue: PowerCatalogue
    spectrum: Spectrum
    merging: Floats
    origin: Mapping[str, str] = field(default_factory=dict)

    @property
    def fingerprint(self) -> str:
        return self.bank.digest

    @cached_property
    def false_alarms(self) -> MapFalseAlarms:
        """The link between the statistic and the trigger rate in Gaussian noise."""
        return MapFalseAlarms(self.bank.frame_rate, self.merging)

    @cached_property
    def odds(self) -> Odds:
        return Odds(self.bank)

    def range_kpc(self, threshold: float) -> float | None:
        """The distance at which the catalogue's median waveform just reaches `threshold`.

        The source is taken as the catalogue gives it, and the detector as best placed for it.
        None if the catalogue is not in units of strain.
        """
        if self.catalogue.power.max() > MAX_STRAIN**2:
            return None
        return float(np.sqrt(np.median(self.ranges_kpc(threshold) ** 2)))

    def ranges_kpc(self, threshold: float) -> Floats:
        """As `range_kpc`, for each waveform. They mean nothing where that gives None."""
        # A signal lifts about one map in three near to the best, and the statistic is their mean.
        needed = self.bank.significance.sums_at(threshold + np.log(min(3, len(self.bank.typical))))
        return self.catalogue.distance_kpc * np.sqrt(np.max(self._catalogue_sums / needed, axis=1))

    @cached_property
    def _catalogue_sums(self) -> Floats:
        return np.tensordot(self.catalogue.power * self.bank.gain, self.bank.weights, ((1, 2),) * 2)

    def prepare(self) -> None:
        """Work out now what the search would otherwise wait for when this kernel takes over."""
        bank = self.bank
        _ = bank.significance, bank.responses, bank.importance, bank.timeline, bank.digest
        _ = self._catalogue_sums

    def refit(self, spectrum: Spectrum | ArrayLike) -> "SpectrogramKernel":
        """The same maps, fitted to other noise."""
        spectrum = as_spectrum(spectrum)
        bank = _fit(self.recipe, self.bank.typical, spectrum, self.bank.rate, self.bank.step)
        return replace(self, bank=bank, spectrum=spectrum)


def train_spectrogram(
    waveforms: Iterable[Waveform | Pulse | ArrayLike] | Waveform | Pulse | None,
    spectrum: Spectrum | ArrayLike,
    rate: Rate,
    *,
    maps: int = MAPS,
    design_snr: float = DESIGN_SNR,
    band_hz: tuple[float, float] = Recipe.band_hz,
) -> SpectrogramKernel:
    """Learn a bank of weight maps for strain at `rate` Hz.

    Parameters
    ----------
    waveforms
        Neutrino-driven signals, or None for the built-in synthetic ones. An array is taken as
        samples at `rate`, one waveform a row.
    maps
        The most maps to learn.
    design_snr
        The SNR for which the weights are best.
    """
    recipe = Recipe(rank=maps, weights="likelihood", design_snr=design_snr, band_hz=band_hz)
    spectrum, rate = as_spectrum(spectrum), coercion.rate(rate)
    slow_rate = recipe.design_rate(rate)
    given = synthetic_explosions(_BUILT_IN) if waveforms is None else coercion.several(waveforms)
    if not given:
        raise ValueError("the catalogue holds no waveform")
    named = [as_waveform(each, rate, f"waveform {at}") for at, each in enumerate(given)]
    catalogue = power_catalogue(named, slow_rate)
    spectrum = search_band(recipe, spectrum, slow_rate).spectrum
    bank = _fit(recipe, catalogue.power[:1], spectrum, rate, rate // slow_rate)
    bank = replace(bank, typical=typical_power(catalogue.power, bank.gain, recipe.rank))
    kept = np.unique(np.linspace(0, len(catalogue.power) - 1, _KEPT).round().astype(int))
    catalogue = replace(catalogue, power=catalogue.power[kept])
    return SpectrogramKernel(bank, recipe, catalogue, spectrum, triggers_per_step(bank))


def _fit(recipe: Recipe, typical: Floats, spectrum: Spectrum, rate: int, step: int) -> MapBank:
    slow_rate = rate // step
    band = search_band(recipe, spectrum, slow_rate)
    taps = whitening_filter(
        _with_wide_lines(band.filled, slow_rate), slow_rate, band.band_hz, slow_length(rate, step)
    )
    count = hop_length(slow_rate) * _POINTS
    response = np.abs(fft.rfft(taps, 2 * count)[:-1]) ** 2
    response *= interpolation.lowpass_gain(step, np.arange(count) / (2 * count)) ** 2
    variance = response * band.spectrum.binned(slow_rate / (2 * count), count) * slow_rate / 2
    noise, gain = (pixel_means(each, hop_length(slow_rate)) for each in (variance, response))
    middles = frequencies_hz(slow_rate)
    inside = (middles > band.band_hz[0]) & (middles < band.band_hz[1]) & (noise > 0.05)
    if np.count_nonzero(inside) < _FEWEST_BINS:
        low, high = band.band_hz
        raise ValueError(
            f"the band from {low:g} to {high:g} Hz is too narrow for a spectrogram kernel; "
            "it must be about 200 Hz wide or more"
        )
    return MapBank(
        rate=rate,
        step=step,
        delay=upsampling_delay(step),
        band_hz=band.band_hz,
        whitener=upsample(taps[None], step, MEMORY_S * rate)[0],
        noise=np.where(inside, noise, 1),
        gain=np.where(inside, gain / noise, 0),
        typical=typical,
        design_snr=recipe.design_snr,
    )


def _with_wide_lines(spectrum: Spectrum, rate: int) -> Spectrum:
    """What leaks past the notch for a line swells and fades slowly, which is just what a map sums.

    So the notches are made generous. A signal is hundreds of hertz wide, and loses little.
    """
    step_hz, reach = _NOTCH_HZ / 2, 2
    psd = spectrum.binned(step_hz, int(rate / 2 / step_hz) + 2)
    near = np.pad(psd, reach, mode="edge")
    highest = np.maximum.reduce([near[at:][: len(psd)] for at in range(2 * reach + 1)])
    # The scatter of an estimated spectrum is no line.
    psd = np.where(highest > 2 * psd, highest, psd)
    return Spectrum(step_hz * np.arange(1, len(psd)), psd[1:])
