"""What a kernel file holds for the spectrogram search."""

from collections.abc import Callable
from typing import Any

import numpy as np

from eigenburst_kernels import Recipe, SpectrogramKernel, Spectrum
from eigenburst_kernels.arrays import Floats
from eigenburst_kernels.filtering.bank import MEMORY_S
from eigenburst_kernels.learning.recipe import MAX_RANK
from eigenburst_kernels.spectrogram.bank import MapBank
from eigenburst_kernels.spectrogram.catalogue import PowerCatalogue
from eigenburst_kernels.spectrogram.far import LEVELS
from eigenburst_kernels.spectrogram.pixels import FRAMES

_BANK_ARRAYS = ("whitener", "noise", "gain", "typical")
_MERGING = 1e-6, 1e3
"""Training gives factors of about 0.01 to 1."""


def arrays(kernel: SpectrogramKernel) -> dict[str, Floats]:
    return {f"maps/{name}": getattr(kernel.bank, name) for name in _BANK_ARRAYS} | {
        "maps/merging": kernel.merging,
        "catalogue/power": kernel.catalogue.power,
    }


def kernel(
    read: Callable[[str], Floats], description: dict[str, Any], recipe: Recipe, spectrum: Spectrum
) -> SpectrogramKernel:
    rate, step = int(description["rate"]), int(description["step"])
    low, high = description["band_hz"]
    if step != rate // recipe.design_rate(rate) or not 0 <= description["delay"] < rate:
        raise ValueError("its step or its delay does not suit its sample rate")
    if not 0 < low < high <= rate / step / 2:
        raise ValueError("its band does not suit its sample rate")
    bank = MapBank(
        rate=rate,
        step=step,
        delay=int(description["delay"]),
        band_hz=(low, high),
        design_snr=recipe.design_snr,
        **{name: read(f"maps/{name}") for name in _BANK_ARRAYS},
    )
    names, power, merging = description["names"], read("catalogue/power"), read("maps/merging")
    if not (
        bank.whitener.shape == (MEMORY_S * rate,)
        and bank.noise.shape == bank.gain.shape == (bank.hop,)
        and bank.typical.shape[1:] == power.shape[1:] == (FRAMES, bank.hop)
        and merging.shape == LEVELS.shape
    ):
        raise ValueError("its arrays do not agree in size")
    _check_values(bank, power, merging)
    distance_kpc, origin = float(description["distance_kpc"]), description["origin"]
    if not 0 < distance_kpc < np.inf:
        raise ValueError("its catalogue's distance is not a positive number")
    if not (
        isinstance(names, list)
        and isinstance(origin, dict)
        and all(isinstance(text, str) for text in (*names, *origin.values()))
    ):
        raise ValueError("its waveforms' names or its origin are not text")
    catalogue = PowerCatalogue(tuple(names), power, rate // step, distance_kpc)
    return SpectrogramKernel(bank, recipe, catalogue, spectrum, merging, origin)


def _check_values(bank: MapBank, power: Floats, merging: Floats) -> None:
    """The digest shows only that the bank is as it was written, and covers nothing else."""
    stored = {f"maps/{name}": getattr(bank, name) for name in _BANK_ARRAYS}
    for name, array in (stored | {"maps/merging": merging, "catalogue/power": power}).items():
        if array.dtype.kind != "f" or array.itemsize != 8 or not array.any():
            raise ValueError(f"{name} is empty, all zero or not of 64-bit floats")
        if name != "maps/whitener" and array.min() < 0:
            raise ValueError(f"{name} has negative values")
    if len(bank.typical) > MAX_RANK:
        raise ValueError(f"it has over the limit of {MAX_RANK} maps")
    if not bank.noise.all():
        raise ValueError("maps/noise has a zero")
    if not _MERGING[0] < merging.min() <= merging.max() < _MERGING[1]:
        raise ValueError("maps/merging would give absurd false-alarm rates")
    with np.errstate(all="ignore"):
        if not np.allclose(bank.shares.sum(axis=(1, 2)), 1):
            raise ValueError("maps/typical has a map with no usable weight in the band")
        if not np.isfinite(np.sum(power * bank.gain)):
            raise ValueError("catalogue/power has absurd values")


def describe(kernel: SpectrogramKernel) -> dict[str, Any]:
    bank = kernel.bank
    return {
        "method": kernel.search,
        "rank": len(bank.typical),
        "weighting": "likelihood",
        "design_snr": bank.design_snr,
        "memory_s": len(bank.whitener) / bank.rate,
        "map_s": FRAMES / bank.frame_rate,
        "pixel_s": 1 / bank.frame_rate,
        "pixel_hz": bank.frame_rate / 2,
    }
