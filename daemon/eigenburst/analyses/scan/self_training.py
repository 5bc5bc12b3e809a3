"""The kernel that a scan starts with, when it is given none."""

from collections.abc import Sequence
from dataclasses import replace
from typing import cast

from eigenburst.analyses.training import Noise, train_kernel
from eigenburst.engine.engine import Engine
from eigenburst.engine.selection import TRAINING_S, built_in_kernel
from eigenburst.engine.settings import SearchSettings
from eigenburst.io.formats.strain.collection import Collection
from eigenburst.values import gps
from eigenburst.values.errors import InputError
from eigenburst.values.segments import intersect, subtract
from eigenburst_kernels import Kernel, Recipe, Waveform
from eigenburst_kernels.learning.design import widest_band

from .times import Times


def first_kernel(files: Collection, settings: SearchSettings, times: Times) -> Kernel | None:
    """Trained on the first strain that is to be searched, or on some before it if that is short."""
    usable = subtract(files.segments, times.vetoed)
    first_ns = min(intersect(usable, times.chosen), default=(0, 0))[0]
    low, high = next((each for each in usable if each.end_ns > first_ns), (0, 0))
    start_ns = max(low, min(first_ns, high - TRAINING_S * gps.NS)) if times.is_partial else 0
    engine = Engine(replace(settings, track=False))
    for block in times.unvetoed(files.blocks(start_ns)):
        engine.push(block)
        if engine.kernel:
            break
    else:
        engine.flush()
    return cast("Kernel | None", engine.kernel)


def catalogue_kernel(
    waveforms: Sequence[Waveform], files: Collection, settings: SearchSettings, times: Times
) -> Kernel | None:
    """Fitted to the same noise as the built-in catalogue would be. None if no strain is usable."""
    if not (first := first_kernel(files, settings, times)):
        return None
    noise = Noise(first.spectrum, first.bank.rate, files.channel)
    return train_kernel(waveforms, "the catalogue", noise, settings.recipe)


def check_band(recipe: Recipe, files: Collection) -> list[str]:
    """Refuse a band that the strain's rate cannot carry, and give notice if it is narrowed."""
    notices = []
    for rate in {file.rate for file in files.files} if recipe.band_hz != Recipe.band_hz else ():
        try:
            built_in_kernel(recipe, rate)
        except ValueError as error:
            raise InputError(f"--band: {error}; choose a lower or wider one") from error
        if (top_hz := widest_band(recipe, recipe.design_rate(rate))[1]) < recipe.band_hz[1]:
            notices.append(f"--band: strain at {rate} Hz is searched only up to {top_hz:.0f} Hz")
    return notices
