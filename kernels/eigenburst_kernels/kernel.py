"""A kernel: filters, and all that is needed to fit them again to other noise."""

import hashlib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import fft

from .arrays import Floats, coercion
from .arrays.coercion import Rate
from .filtering.bank import FilterBank
from .filtering.passes import measure_energy, multiply_pairs, paired, split_pairs
from .filtering.plans import thread_plans
from .learning.design import design, search_band
from .learning.recipe import MAX_RANK, Recipe
from .learning.synthetic import synthetic_catalogue
from .learning.waveform import (
    MAX_STRAIN,
    Catalogue,
    Pulse,
    Waveform,
    as_waveform,
    condition,
    sample,
)
from .noise.spectrum import Spectrum, as_spectrum
from .statistics.far import FalseAlarms, triggers_per_crossing
from .statistics.quadratic import rank_for_deflection


@dataclass(frozen=True, eq=False)
class Kernel:
    """A trained detector.

    Attributes
    ----------
    bank
        The filters and weights.
    recipe, catalogue, spectrum
        What they were made from.
    merging
        Triggers per threshold crossing, from `statistics.far.triggers_per_crossing`.
    origin
        Free text on where the catalogue and the noise came from.
    glitches
        The detector's own glitches, if any, beside the built-in ones: one shape a row, a quarter
        of a second at the catalogue's rate, whitened with zero phase and of unit norm.
    """

    search: ClassVar[str] = "bounce"

    bank: FilterBank
    recipe: Recipe
    catalogue: Catalogue
    spectrum: Spectrum
    merging: Floats
    origin: Mapping[str, str] = field(default_factory=dict)
    glitches: Floats | None = None

    @cached_property
    def fingerprint(self) -> str:
        """The bank's digest, followed by one of the own glitches if there are any."""
        if self.glitches is None:
            return self.bank.digest
        content = hashlib.sha256(np.ascontiguousarray(self.glitches, "<f8").data)
        return f"{self.bank.digest}+{content.hexdigest()[:16]}"

    @cached_property
    def false_alarms(self) -> FalseAlarms:
        """The link between the statistic and the trigger rate in Gaussian noise."""
        return FalseAlarms(self.bank, self.merging)

    def range_kpc(self, threshold: float) -> float | None:
        """The distance at which the catalogue's median waveform just reaches `threshold`.

        The source is taken as the catalogue gives it, and the detector as best placed for it.
        None if the catalogue is not in units of strain.
        """
        room = coercion.number(threshold, "the threshold") - self.bank.weights.sum()
        if room <= 0 or np.abs(self.catalogue.samples).max() > MAX_STRAIN:
            return None
        return float(np.sqrt(np.median(self.ranges_kpc(threshold) ** 2)))

    def ranges_kpc(self, threshold: float) -> Floats:
        """As `range_kpc`, for each waveform. They mean nothing where that gives None."""
        room = coercion.number(threshold, "the threshold") - self.bank.weights.sum()
        return self.catalogue.distance_kpc * np.sqrt(self._peaks / room)

    def prepare(self) -> None:
        """Do now, off the live path, the slow work that a search would ask for at once."""
        _ = self.false_alarms, self._peaks, self.bank.short_taps

    @cached_property
    def _peaks(self) -> Floats:
        """Each waveform's highest statistic. Every refit needs them, hence single precision."""
        samples, bank = self.catalogue.samples, self.bank
        size, scale = 2 * samples.shape[1], np.abs(samples).max()
        pairs = paired((scale / size * _slow_filters(bank, size)).astype(np.complex64))
        plans, weights = thread_plans(), bank.weights.astype(np.float32)
        forward = plans.forward_rows(1, size, "f4")
        inverse = plans.inverse_pairs(len(pairs), size, "c8")
        values, measures = (np.empty((rows, size), np.float32) for rows in (2 * len(pairs), 2))
        peaks, forward.input_array[:] = [], 0
        for waveform in samples:
            np.divide(waveform, scale, out=forward.input_array[0, : len(waveform)])
            forward.execute()
            multiply_pairs(forward.output_array[0], pairs, inverse.input_array)
            inverse.execute()
            split_pairs(inverse.output_array, values)
            peaks.append(measure_energy(values[: len(weights)], weights, *measures)[0])
        return np.array(peaks)

    def refit(self, spectrum: Spectrum | ArrayLike) -> "Kernel":
        """The same catalogue and recipe, fitted to other noise."""
        spectrum = as_spectrum(spectrum)
        bank = design(self.recipe, self.catalogue, spectrum, self.bank.rate)
        return replace(self, bank=bank, spectrum=spectrum)


def typical_response(kernel: Kernel) -> Floats:
    """The outputs at the peak for the catalogue's waveform of median depth, with Σ w y² of 1."""
    samples = kernel.catalogue.samples
    typical = np.argsort(samples.min(axis=1))[len(samples) // 2]
    (response,) = _peak_responses(kernel.bank, samples[[typical]])
    return response / np.sqrt(response**2 @ kernel.bank.weights)


def _peak_responses(bank: FilterBank, waveforms: Floats) -> Floats:
    """For each waveform of a catalogue, the filters' outputs where its statistic peaks."""
    size = 2 * waveforms.shape[1]
    filters = _slow_filters(bank, size)
    outputs = (fft.irfft(filters * fft.rfft(row, size), size) for row in waveforms)
    return np.array([each[:, np.argmax(bank.weights @ each**2)].copy() for each in outputs])


def _slow_filters(bank: FilterBank, size: int) -> NDArray[np.complex128]:
    """The filters' transforms, at the catalogue's rate."""
    taps = bank.step * bank.taps[:, : size * bank.step // 2 : bank.step]
    return np.asarray(fft.rfft(taps, size))


def train(
    waveforms: Iterable[Waveform | Pulse | ArrayLike] | Waveform | Pulse | None,
    spectrum: Spectrum | ArrayLike,
    rate: Rate,
    recipe: Recipe | None = None,
    *,
    keep_deflection: float | None = None,
) -> Kernel:
    """Learn a kernel for strain at `rate` Hz.

    Parameters
    ----------
    waveforms
        The catalogue, or None for the built-in synthetic one. An array is taken as samples at
        `rate`, one waveform a row.
    recipe
        By default the paper's: two filters, weighted by their eigenvalues.
    keep_deflection
        Take the least rank that keeps this share of the deflection, not the recipe's.

    Examples
    --------
    >>> from . import noise_model, train
    >>> train(None, noise_model("aligo"), 4096).bank.taps.shape
    (2, 8192)
    """
    recipe, spectrum, rate = recipe or Recipe(), as_spectrum(spectrum), coercion.rate(rate)
    if not isinstance(recipe, Recipe):
        raise ValueError(f"the recipe must be a Recipe, such as Recipe(rank=8), not {recipe!r}")
    design_rate = recipe.design_rate(rate)
    if waveforms is None:
        catalogue = synthetic_catalogue(design_rate)
    elif given := coercion.several(waveforms):
        named = [as_waveform(each, rate, f"waveform {at}") for at, each in enumerate(given)]
        pulses = [sample(waveform, design_rate) for waveform in named]
        catalogue = condition(pulses, [str(waveform.name) for waveform in named])
    else:
        raise ValueError("the catalogue holds no waveform")
    if keep_deflection is not None:
        eigenvalues = design(replace(recipe, rank=1), catalogue, spectrum, rate).eigenvalues
        recipe = replace(
            recipe, rank=min(rank_for_deflection(eigenvalues, keep_deflection), MAX_RANK)
        )
    spectrum = search_band(recipe, spectrum, design_rate).spectrum
    bank = design(recipe, catalogue, spectrum, rate)
    return Kernel(bank, recipe, catalogue, spectrum, triggers_per_crossing(bank, spectrum))
