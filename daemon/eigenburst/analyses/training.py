"""From the files and names that users give to spectra and kernels."""

import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from eigenburst.engine.cleaning import Cleaner
from eigenburst.io.formats.curves import read_curve
from eigenburst.io.formats.strain.collection import Collection, open_files
from eigenburst.io.formats.strain.series import NoStrain, ReadOptions
from eigenburst.values import gps
from eigenburst.values.errors import InputError
from eigenburst_kernels import (
    Kernel,
    Recipe,
    SpectrogramKernel,
    Spectrum,
    Waveform,
    estimate_spectrum,
    noise_model,
    train,
    train_spectrogram,
)
from eigenburst_kernels.arrays import Floats

DEFAULT_RATE = 16384
_MOST_S = 256
"""A longer noise file is read only this far: more would add nothing to the spectrum."""


@dataclass(frozen=True)
class Noise:
    """`strain` is the data that the spectrum was estimated from, if it was."""

    spectrum: Spectrum
    rate: int
    label: str
    strain: Collection | None = None


def load_noise(
    *,
    strain: Path | None,
    asd: Path | None,
    psd: Path | None,
    model: str | None,
    reading: ReadOptions,
    default_model: str | None = None,
) -> Noise:
    given = sum(source is not None for source in (strain, asd, psd, model))
    if given > 1 or not (given or default_model):
        raise InputError("the noise: give exactly one of --noise, --asd, --psd and --noise-model")
    rate = reading.rate or DEFAULT_RATE
    if strain:
        try:
            files = open_files([strain], reading)
        except NoStrain as error:
            raise InputError(f"{error}; a noise curve goes with --asd or --psd") from error
        return Noise(_spectrum_of(files), reading.rate or files.files[0].rate, strain.name, files)
    if curve := asd or psd:
        return Noise(read_curve(curve, "asd" if asd else "psd"), rate, curve.name)
    name = model or default_model or ""
    return Noise(noise_model(name), rate, f"the {name} model")


def train_kernel(
    waveforms: Sequence[Waveform] | None,
    catalogue_label: str,
    noise: Noise,
    recipe: Recipe,
    keep_deflection: float | None = None,
    distance_kpc: float = 10.0,
) -> Kernel:
    with _naming_faults(catalogue_label, noise):
        kernel = train(
            waveforms, noise.spectrum, noise.rate, recipe, keep_deflection=keep_deflection
        )
    catalogue = replace(kernel.catalogue, distance_kpc=distance_kpc)
    return replace(kernel, origin=_origin(catalogue_label, noise), catalogue=catalogue)


def train_spectrogram_kernel(
    waveforms: Sequence[Waveform] | None,
    catalogue_label: str,
    noise: Noise,
    recipe: Recipe,
    distance_kpc: float = 10.0,
) -> SpectrogramKernel:
    """Of the recipe, only the band, the design SNR and the rank count."""
    with _naming_faults(catalogue_label, noise):
        kernel = train_spectrogram(
            waveforms,
            noise.spectrum,
            noise.rate,
            maps=recipe.rank,
            design_snr=recipe.design_snr,
            band_hz=recipe.band_hz,
        )
    catalogue = replace(kernel.catalogue, distance_kpc=distance_kpc)
    return replace(kernel, origin=_origin(catalogue_label, noise), catalogue=catalogue)


@contextmanager
def _naming_faults(catalogue_label: str, noise: Noise) -> Iterator[None]:
    try:
        with np.errstate(over="raise", invalid="raise", divide="raise"):
            yield
    except ValueError as error:
        raise InputError(
            f"cannot train on {catalogue_label} with {noise.label}: {error}"
        ) from error
    except FloatingPointError as error:
        raise InputError(
            f"{catalogue_label} or {noise.label}: holds absurd values; check the units"
        ) from error


def _origin(catalogue_label: str, noise: Noise) -> dict[str, str]:
    return {
        "catalogue": catalogue_label,
        "noise": noise.label,
        "made": time.strftime("%Y-%m-%dT%H:%M:%SZ", time.gmtime()),
    }


def _spectrum_of(files: Collection) -> Spectrum:
    rate, cleaner = files.files[0].rate, Cleaner()
    stretches: list[list[Floats]] = []
    next_ns, total = 0, 0
    for block in files.blocks():
        if block.rate != rate or (block.state is not None and not block.state & 1):
            continue
        samples, start = block.samples.astype(float), 0
        for end, reason in cleaner.split(samples, rate):
            if reason is None and end > start:
                if (
                    abs(block.gps_ns + gps.to_ns(start, rate) - next_ns) > gps.NS // (2 * rate)
                    or not stretches
                ):
                    stretches.append([])
                stretches[-1].append(samples[start:end])
                next_ns, total = block.gps_ns + gps.to_ns(end, rate), total + end - start
            start = end
        if total >= _MOST_S * rate:
            break
    try:
        return estimate_spectrum([np.concatenate(parts) for parts in stretches], rate)
    except ValueError as error:
        raise InputError(
            f"{files.files[0].path}: {error}; give a longer or cleaner file"
        ) from error
