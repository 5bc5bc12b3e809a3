"""The paper's two rivals, excess power and ALF, as directions in whitened data."""

import numpy as np
from scipy import fft

from eigenburst_kernels.arrays import Floats

from .eigenvectors import span
from .recipe import MAX_RANK, Recipe

EXCESS_POWER_WINDOW_S = 512 / 20000
ALF_WINDOW_S = 40 / 20000
_OVERSAMPLING = 32


def rival_directions(recipe: Recipe, rate: int, top_hz: float) -> Floats:
    """The directions (rows) whose energies the recipe's method adds with equal weights."""
    before, length = span(rate)
    default = ALF_WINDOW_S if recipe.method == "alf" else EXCESS_POWER_WINDOW_S
    window_s = recipe.window_s or default
    # The window is no whole number of samples, so it is drawn finely and then band-limited.
    time = (np.arange(length * _OVERSAMPLING) / _OVERSAMPLING - before) / rate - window_s / 4
    if recipe.method == "alf":
        fine = np.array([np.ones_like(time), time / window_s])
    else:
        fine = _fourier_directions(time, window_s, recipe.tile_hz, top_hz)
    spectra = fft.rfft(fine * (np.abs(time) < window_s / 2))
    return fft.irfft(spectra[:, : length // 2 + 1], length)


def _fourier_directions(
    time: Floats, window_s: float, tile_hz: tuple[float, float], top_hz: float
) -> Floats:
    """A cosine and a sine for each bin in the tile: a complex bin is two real directions."""
    first = int(np.ceil(tile_hz[0] * window_s - 1e-9))
    last = int(np.floor(min(tile_hz[1], top_hz) * window_s + 1e-9))
    if not 1 <= last - first + 1 <= MAX_RANK // 2:
        raise ValueError(
            f"the tile must hold 1 to {MAX_RANK // 2} bins below {top_hz:.0f} Hz, and they lie "
            f"{1 / window_s:.0f} Hz apart; change the tile or the window"
        )
    phase = 2 * np.pi * np.outer(np.arange(first, last + 1), time / window_s)
    return np.concatenate([np.cos(phase), np.sin(phase)])
