"""Neutrino-driven signals, kernels for them, and trials of the spectrogram search."""

from functools import cache
from typing import NamedTuple

import numpy as np

from eigenburst.io.formats.kernel_file import save_kernel
from eigenburst.io.formats.waveforms import read_catalogue
from eigenburst_kernels import Waveform, synthetic_explosions, train_spectrogram
from eigenburst_kernels.spectrogram.catalogue import sample_explosion

from .strain import found, kernel_for, noise, spectrum, times

SPACING_S = 12
"""Between injections: then none lies in the noise that is measured for the next."""


class Model(NamedTuple):
    """A public simulation. `bounce_s` is None where its source does not say."""

    family: str
    waveform: Waveform
    bounce_s: float | None
    distance_kpc: float


_MODELS = {
    "gw_s11.2--LS220--GravA.dat": ("2D", 0.134, 10),
    "gw_s15.0--GShen--GravA.dat": ("2D", 0.254, 10),
    "gw_s15.0--LS220--GravA.dat": ("2D", 0.242, 10),
    "gw_s15.0--SFHo--GravA.dat": ("2D", 0.243, 10),
    "gw_s20.0--LS220--GravA.dat": ("2D", 0.185, 10),
    "gw_s25.0--LS220--GravA.dat": ("2D", 0.398, 10),
    "yakunin_test.dat": ("Yakunin, 2D", None, 10),
    "And1815fr1kpc_equ.txt": ("Andresen, 3D", None, 1),
    "And1815nr1kpc_equ.txt": ("Andresen, 3D", None, 1),
    "KURODA_TM1_H_resampled.dat": ("Kuroda, 3D", 0, 10),
    "9a_strains_x.txt": ("Fornax, 3D", 0, 10),
    "gw_s15--3D_eqtr_cor.dat": ("s15, 3D", 0.2152, 10),
}


@cache
def models(data):
    return [
        Model(family, read_catalogue(list(data.glob(f"*/neutrino/{name}")), "s")[0], *rest)
        for name, (family, *rest) in _MODELS.items()
    ]


@cache
def map_kernel(rate=4096):
    """Small at any rate but the usual one, so that it is quick to train."""
    if rate == 4096:
        return train_spectrogram(None, spectrum(), rate)
    return train_spectrogram(synthetic_explosions(8), spectrum(), rate, maps=4)


def save_both_kernels(folder):
    """Under the names that the example settings give them."""
    paths = folder / "H1-bounce.h5", folder / "H1-spectrogram.h5"
    for kernel, path in zip((kernel_for(4096), map_kernel(4096)), paths, strict=True):
        save_kernel(kernel, path)
    return paths


@cache
def unit_pulse(waveform, rate, shape):
    """Samples of SNR 1, and the index of the bounce."""
    pulse = sample_explosion(waveform or synthetic_explosions(3, seed=1)[2], rate)
    return pulse.samples / pulse.snr(shape or spectrum()), pulse.bounce


def add_explosion(strain, rate, at_s, snr, waveform=None, shape=None):
    """Add a signal in place, with its bounce at `at_s`."""
    samples, bounce = unit_pulse(waveform, rate, shape)
    part = strain[round(at_s * rate) - bounce :][: len(samples)]
    part += snr * samples[: len(part)]
    return strain


def by_slot(triggers, count, earliest_s=-0.75, latest_s=0.75):
    """The triggers near each multiple of `SPACING_S`, from the first multiple on."""
    slots = [[] for _ in range(count)]
    for trigger, at in zip(triggers, times(triggers), strict=True):
        slot = round(at / SPACING_S)
        if 1 <= slot <= count and earliest_s < at - slot * SPACING_S < latest_s:
            slots[slot - 1].append(trigger)
    return slots


def with_explosions(trials, shape=None, seed=0):
    """Gaussian noise with each (waveform, SNR) in a slot of its own."""
    strain = noise(SPACING_S * (len(trials) + 1), seed=seed, shape=shape)
    for slot, (waveform, snr) in enumerate(trials, 1):
        add_explosion(strain, 4096, slot * SPACING_S, snr, waveform, shape)
    return strain


def glitch_trials(glitches, kernel, shape):
    """The triggers of each real glitch, when its 4 s of whitened data are coloured as `shape`."""
    white = np.random.default_rng(0).standard_normal(4096 * SPACING_S * (len(glitches) + 1))
    for slot, glitch in enumerate(glitches, 1):
        count = len(glitch.whitened)
        fade = (np.minimum(np.arange(count), np.arange(count)[::-1]) / 400).clip(0, 1)
        part = white[4096 * SPACING_S * slot - count // 2 :][:count]
        part[:] = np.sqrt(1 - fade**2) * part + fade * glitch.whitened
    amplitude = np.sqrt(2048 * shape.at(np.fft.rfftfreq(len(white), 1 / 4096)))
    strain = np.fft.irfft(np.fft.rfft(white) * amplitude)
    return by_slot(found(strain, kernel).triggers, len(glitches), -3.5, 2)


def unflagged(triggers):
    return [trigger for trigger in triggers if not trigger.flags]
