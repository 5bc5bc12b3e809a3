"""Fold the whitening into learnt directions, giving filters that run on raw strain."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike
from scipy import fft

from eigenburst_kernels.arrays import Complexes, Floats, coercion
from eigenburst_kernels.filtering import interpolation
from eigenburst_kernels.filtering.bank import MEMORY_S, FilterBank
from eigenburst_kernels.noise.passband import Passband, passband
from eigenburst_kernels.noise.spectrum import Spectrum
from eigenburst_kernels.noise.whitening import whitening_filter

from .eigenvectors import Aligned, align, eigenvectors, span
from .recipe import USABLE_BAND, Recipe
from .rivals import rival_directions
from .waveform import Catalogue

_SHAPES = 24
_PIECE = 32


def likelihood_weights(eigenvalues: ArrayLike, snr: float) -> Floats:
    """γρ²/(1 + γρ²): the likelihood ratio's weights for Gaussian signals of SNR ρ."""
    eigenvalues = coercion.finite(eigenvalues, "the eigenvalues")
    snr = coercion.number(snr, "the SNR")
    return eigenvalues * snr**2 / (1 + eigenvalues * snr**2)


def widest_band(recipe: Recipe, design_rate: int) -> tuple[float, float]:
    """The recipe's band, narrowed to what the rate can carry."""
    return recipe.band_hz[0], min(recipe.band_hz[1], USABLE_BAND * design_rate)


def search_band(recipe: Recipe, spectrum: Spectrum, design_rate: int) -> Passband:
    """The widest band, narrowed to where the spectrum has noise."""
    found = passband(spectrum, widest_band(recipe, design_rate))
    low, high = found.band_hz
    if high < 2 * low:
        raise ValueError(
            f"less than an octave of the band {recipe.band_hz[0]:g} to {recipe.band_hz[1]:g} Hz is "
            f"left at this rate and in this noise, from {low:g} to {high:g} Hz"
        )
    return found


def design(recipe: Recipe, catalogue: Catalogue, spectrum: Spectrum, rate: int) -> FilterBank:
    """Make the filters for strain at `rate`. The work is done at the catalogue's lower rate."""
    step = rate // catalogue.rate
    noise = search_band(recipe, spectrum, catalogue.rate)
    band, spectrum = noise.band_hz, noise.spectrum
    length = span(catalogue.rate)[1]
    room = slow_length(rate, step) - length
    whitener = whitening_filter(noise.filled, catalogue.rate, band, room)
    aligned = align(catalogue, whitener)
    eigenvalues, shapes = eigenvectors(aligned)
    directions, weights, bounce = _directions(
        recipe, aligned, eigenvalues, shapes, catalogue.rate, band
    )
    size = _grid_size(spectrum, catalogue.rate, band)
    responses = fft.rfft(directions[:, ::-1], size) * fft.rfft(whitener, size)
    frequency = fft.rfftfreq(size, 1 / catalogue.rate)
    power = spectrum.binned(frequency[1], len(frequency)) * frequency[1]
    power *= interpolation.lowpass_gain(step, frequency / catalogue.rate) ** 2
    mixing = np.linalg.inv(np.linalg.cholesky(_form(responses, power)))
    responses = mixing @ responses
    slow_taps = np.vstack(
        [fft.irfft(responses, size)[:, : room + length], np.pad(whitener, (0, length))]
    )
    taps = upsample(slow_taps, step, MEMORY_S * rate)
    lead_in = upsampling_delay(step)
    members = aligned.samples @ shapes[:_SHAPES].T
    return FilterBank(
        rate=rate,
        taps=taps[:-1],
        weights=weights,
        eigenvalues=eigenvalues,
        delay=lead_in + round((length - 1 - bounce) * step),
        shape_delay=lead_in + round((length - 1 - aligned.bounce) * step),
        band_hz=band,
        lag_covariance=_form(responses, power * np.exp(2j * np.pi * frequency / rate)),
        frequency_form=_form(responses, power * frequency),
        whitener=taps[-1],
        shapes=shapes[:_SHAPES],
        step=step,
        members=members / np.linalg.norm(members, axis=1, keepdims=True),
        troughs=aligned.troughs - aligned.bounce,
    )


def _directions(
    recipe: Recipe,
    aligned: Aligned,
    eigenvalues: Floats,
    shapes: Floats,
    rate: int,
    band: tuple[float, float],
) -> tuple[Floats, Floats, float]:
    """The directions in whitened data, their weights, and where the bounce lies at their peak."""
    if recipe.method != "eigenfilters":
        directions = rival_directions(recipe, rate, band[1])
        return directions, np.ones(len(directions)), aligned.bounce - _peak_lag(directions, aligned)
    if recipe.rank > len(eigenvalues):
        raise ValueError(
            f"the catalogue spans only {len(eigenvalues)} direction(s), too few for rank "
            f"{recipe.rank}; lower the rank or add waveforms"
        )
    weights = eigenvalues[: recipe.rank]
    if recipe.weights == "likelihood":
        weights = likelihood_weights(weights, recipe.design_snr)
    return shapes[: recipe.rank], weights, aligned.bounce


def _peak_lag(directions: Floats, aligned: Aligned) -> float:
    """The median lag at which the energy along `directions` peaks for a waveform."""
    length = directions.shape[1]
    basis = fft.rfft(np.linalg.qr(directions.T)[0].T, 2 * length).conj()
    waveforms = fft.rfft(aligned.samples[:: len(aligned.samples) // 32 + 1], 2 * length)
    energy = np.sum(fft.irfft(waveforms[:, None] * basis) ** 2, axis=1)
    return float(np.median((energy.argmax(axis=1) + length) % (2 * length) - length))


def _grid_size(spectrum: Spectrum, rate: int, band: tuple[float, float]) -> int:
    """A transform fine enough to see the narrowest feature: a coarse grid hides variance."""
    knots = spectrum.frequency_hz
    spacing = np.diff(knots)[(knots[1:] > band[0]) & (knots[:-1] < band[1])].min()
    return rate * (2 * MEMORY_S if spacing >= 1 / MEMORY_S else 32 * MEMORY_S)


def _form(responses: Complexes, power: Floats | Complexes) -> Floats:
    """Re Σ Uⱼ Uₖ* `power`: the covariance of the outputs, where `power` is S(f) df."""
    return ((responses * power) @ responses.conj().T).real


def slow_length(rate: int, step: int) -> int:
    """The most taps at the design rate that still fit in a filter after `upsample`."""
    edges = 2 * interpolation.guard(step) + len(interpolation.lowpass(step))
    return (MEMORY_S * rate - edges) // step


def upsampling_delay(step: int) -> int:
    """In samples at the full rate."""
    return interpolation.guard(step) + len(interpolation.lowpass(step)) // 2


def upsample(slow_taps: Floats, step: int, length: int) -> Floats:
    """Take filters (rows) from the design rate to the full rate."""
    lowpass, guard = interpolation.lowpass(step), interpolation.guard(step)
    # As a matrix product: each piece of slow taps, with those just before it, makes one of output.
    reach = -(-len(lowpass) // step)
    pieces, width = -(-(slow_taps.shape[1] + reach) // _PIECE), _PIECE + reach - 1
    matrix = np.zeros((width, (_PIECE + 2 * reach) * step))
    for at in range(width):
        matrix[at, at * step :][: len(lowpass)] = lowpass
    matrix = matrix[:, (reach - 1) * step :][:, : _PIECE * step]
    padded = np.zeros((len(slow_taps), pieces * _PIECE + reach - 1))
    padded[:, reach - 1 :][:, : slow_taps.shape[1]] = slow_taps
    taps = np.zeros((len(slow_taps), length))
    for row, slow in zip(taps, padded, strict=True):
        fine = (sliding_window_view(slow, width)[::_PIECE].copy() @ matrix).ravel()
        row[guard:][: len(fine)] = fine[: length - guard]
    return taps
