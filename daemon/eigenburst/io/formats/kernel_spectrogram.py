"""What a kernel file holds for the spectrogram search."""

from collections.abc import Callable
from typing import Any

from eigenburst_kernels import Recipe, SpectrogramKernel, Spectrum
from eigenburst_kernels.arrays import Floats
from eigenburst_kernels.filtering.bank import MEMORY_S
from eigenburst_kernels.spectrogram.bank import MapBank
from eigenburst_kernels.spectrogram.catalogue import PowerCatalogue
from eigenburst_kernels.spectrogram.far import LEVELS
from eigenburst_kernels.spectrogram.pixels import FRAMES

_BANK_ARRAYS = ("whitener", "noise", "gain", "typical")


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
    catalogue = PowerCatalogue(
        tuple(names), power, rate // step, float(description["distance_kpc"])
    )
    return SpectrogramKernel(bank, recipe, catalogue, spectrum, merging, description["origin"])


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
