"""What a kernel file holds for the bounce search."""

from collections.abc import Callable
from typing import Any

import numpy as np

from eigenburst_kernels import FilterBank, Kernel, Recipe, Spectrum, deflection_kept
from eigenburst_kernels.arrays import Floats
from eigenburst_kernels.filtering.bank import MEMORY_S
from eigenburst_kernels.learning.eigenvectors import span
from eigenburst_kernels.learning.glitches import glitch_catalogue, glitch_length
from eigenburst_kernels.learning.waveform import Catalogue
from eigenburst_kernels.statistics.own_glitches import MAX_SHAPES

GLITCHES = "glitches/shapes"
_BANK_ARRAYS = (
    "taps",
    "weights",
    "eigenvalues",
    "lag_covariance",
    "frequency_form",
    "whitener",
    "shapes",
    "members",
    "troughs",
)


def arrays(kernel: Kernel) -> dict[str, Floats]:
    own = {} if kernel.glitches is None else {GLITCHES: kernel.glitches}
    return {f"filters/{name}": getattr(kernel.bank, name) for name in _BANK_ARRAYS} | {
        "filters/merging": kernel.merging,
        "catalogue/samples": kernel.catalogue.samples,
        **own,
    }


def kernel(
    read: Callable[[str], Floats],
    description: dict[str, Any],
    recipe: Recipe,
    spectrum: Spectrum,
    glitches_shape: tuple[int, ...] | None,
) -> Kernel:
    rate, step = int(description["rate"]), int(description["step"])
    low, high = description["band_hz"]
    bank = FilterBank(
        rate=rate,
        step=step,
        delay=int(description["delay"]),
        shape_delay=int(description["shape_delay"]),
        band_hz=(low, high),
        **{name: read(f"filters/{name}") for name in _BANK_ARRAYS},
    )
    rank, length = len(bank.weights), MEMORY_S * rate
    shapes = bank.taps.shape, bank.whitener.shape, bank.lag_covariance.shape, bank.shapes.shape[1:]
    if shapes != ((rank, length), (length,), (rank, rank), span(rate // step)[1:]):
        raise ValueError("its arrays do not agree in size")
    names, samples = tuple(description["names"]), read("catalogue/samples")
    return Kernel(
        bank,
        recipe,
        Catalogue(names, samples, rate // step, float(description["distance_kpc"])),
        spectrum,
        read("filters/merging"),
        description["origin"],
        None if glitches_shape is None else _glitches(read, glitches_shape, rate // step),
    )


def describe(kernel: Kernel) -> dict[str, Any]:
    bank, recipe = kernel.bank, kernel.recipe
    rank, learnt = len(bank.taps), recipe.method == "eigenfilters"
    return {
        "method": recipe.method,
        "rank": rank,
        "weighting": recipe.weights if learnt else "equal",
        "weights": bank.weights.tolist(),
        "eigenvalues": bank.eigenvalues.tolist(),
        "deflection_kept": float(deflection_kept(bank.eigenvalues)[rank - 1]) if learnt else None,
        "memory_s": bank.taps.shape[1] / bank.rate,
        "delay_s": bank.delay / bank.rate,
        "synthetic_glitches": len(glitch_catalogue(kernel.catalogue.rate)),
        "own_glitches": 0 if kernel.glitches is None else len(kernel.glitches),
    }


def _glitches(read: Callable[[str], Floats], size: tuple[int, ...], rate: int) -> Floats:
    length = glitch_length(rate)
    if size[1:] != (length,) or not 1 <= size[0] <= MAX_SHAPES:
        raise ValueError(f"{GLITCHES} is not 1 to {MAX_SHAPES} rows of {length} samples")
    shapes = read(GLITCHES)
    if shapes.dtype.kind != "f" or not np.allclose(np.hypot.reduce(shapes, axis=1), 1, atol=1e-3):
        raise ValueError(f"{GLITCHES} has a row that is not of unit norm")
    return shapes
