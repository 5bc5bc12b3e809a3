"""Fit the families of the synthetic glitch catalogue to the public glitches, and print them.

Each glitch is given the model's three numbers that match it best, and each family the normal law
of those numbers. Whistles are left out: they are long, and excess power is their model.
"""

from collections.abc import Sequence
from contextlib import AbstractContextManager
from functools import cache, partial
from unittest import mock

import numpy as np
from scipy import fft

import public_data
from eigenburst.engine.bounce import odds
from eigenburst_kernels.arrays import Floats
from eigenburst_kernels.learning.glitches import Family, amplitudes, glitch_catalogue
from eigenburst_kernels.noise.whitening import band_gain
from support.real_data import RealGlitch, real_glitches

RATE, LENGTH = 4096, 1024
GENERATED = 60
"""Generated blips for each detector. Together they count as much as the real blips."""
_FREQUENCY = fft.rfftfreq(LENGTH, 1 / RATE)
_BAND = band_gain(_FREQUENCY, (30, 1700))
_HZ, _WIDTH = map(np.ravel, np.meshgrid(np.geomspace(15, 900, 45), np.geomspace(0.15, 1.8, 14)))


def best_match(shape: Floats) -> tuple[float, float, float, float]:
    """The match, then the logarithms of the frequency and the width, and the phase."""
    models = amplitudes(_FREQUENCY, _HZ, _WIDTH) * _BAND
    peak = int(np.abs(shape).argmax())
    cut = np.pad(shape, LENGTH // 2)[peak : peak + LENGTH] * np.hanning(LENGTH) ** 0.3
    spectrum = fft.rfft(cut) * _BAND
    matches = fft.ifft(models * spectrum / np.linalg.norm(spectrum), 2 * LENGTH, norm="forward")
    matches /= np.linalg.norm(models, axis=1, keepdims=True)
    row, lag = np.unravel_index(np.abs(matches).argmax(), matches.shape)
    best = matches[row, lag]
    return abs(best), np.log(_HZ[row]), np.log(_WIDTH[row]), np.angle(best**2) / 2


@cache
def generated_blips() -> Floats:
    folder = public_data.folder() / "glitches"
    sets = [np.load(folder / f"generated_blips_{site}.npy")[:GENERATED] for site in ("H1", "L1")]
    return np.array([best_match(shape) for shape in np.vstack(sets)])


def family(fits: Floats, weights: Floats) -> Family:
    weights = weights * (fits[:, 0] > 0.6)
    mean = np.average(fits[:, 1:3], axis=0, weights=weights)
    covariance = np.cov(fits[:, 1:3].T, aweights=weights)
    spread = np.sqrt(covariance.diagonal())
    # A few phases are wild, so their spread is taken from the median.
    phase = 1.48 * np.quantile(np.abs(fits[:, 3]), 0.5, weights=weights, method="inverted_cdf")
    values = np.exp(mean[0]), spread[0], np.exp(mean[1]), spread[1]
    values += covariance[0, 1] / spread.prod(), phase
    return Family(*(float(f"{value:.3g}") for value in values))


def fit(glitches: Sequence[RealGlitch]) -> tuple[Family, ...]:
    blips = np.array([best_match(each.shape) for each in glitches if each.label == "Blip"])
    slower = np.array(
        [best_match(each.shape) for each in glitches if each.label not in ("Blip", "Whistle")]
    )
    sets = blips, generated_blips()
    weights = np.concatenate([np.full(len(each), 1 / len(each)) for each in sets])
    return family(np.vstack(sets), weights), family(slower, np.ones(len(slower)))


def without_fold(fold: int) -> AbstractContextManager[object]:
    """Within this, the engine's built-in catalogue has not been fitted to that fold's glitches."""
    families = fit([each for each in real_glitches(public_data.folder()) if each.fold != fold])
    return mock.patch.object(odds, "glitch_catalogue", partial(glitch_catalogue, families=families))


if __name__ == "__main__":
    print(f"FAMILIES = {fit(real_glitches(public_data.folder()))}")
