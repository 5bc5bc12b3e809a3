"""What learning a detector's own glitches does to other glitches, and to true bounces."""

from dataclasses import replace

import numpy as np
from scipy import fft

import public_data
from eigenburst.engine.settings import SELF_TRAINING
from eigenburst_kernels import Waveform, train
from eigenburst_kernels.learning.denoising import denoise
from eigenburst_kernels.statistics import own_glitches
from eigenburst_kernels.statistics.evidence import whitening_phase
from support.glitches import glitch
from support.real_data import real_glitches
from support.strain import START_NS, add, found, noise


def triggers_of(waveforms, snrs, kernel, spectrum, seed):
    """The loudest trigger of each transient that makes one."""
    strain = noise(2 * len(waveforms) + 8, shape=spectrum, seed=seed)
    for index, (waveform, snr) in enumerate(zip(waveforms, snrs, strict=True)):
        add(strain, 4096, 5 + 2 * index, snr, waveform, spectrum)
    triggers = sorted(found(strain, kernel, track=False).triggers, key=lambda each: each.snr)
    return [*{round((each.gps_ns - START_NS) / 2e9 - 2.5): each for each in triggers}.values()]


def flagged(triggers):
    return f"{sum('glitch' in each.flags for each in triggers)}/{len(triggers)}"


def learn(kernel, triggers, clean=True):
    maker, shapes = own_glitches.ShapeMaker(kernel.bank), []
    for trigger in triggers:
        shape, snr, _ = maker.example(trigger.snippet.samples)
        if not clean:
            spectrum = fft.rfft(trigger.snippet.samples, len(shape))
            shape = fft.irfft(spectrum * whitening_phase(kernel.bank).conj())
        if snr >= own_glitches.LEAST_SNR:
            shapes.append(shape / np.linalg.norm(shape))
    chosen = own_glitches.representatives(np.array(shapes)) if shapes else None
    return replace(kernel, glitches=chosen), f"{len(shapes)}/{len(triggers)} learnt"


def in_strain(shape, spectrum):
    frequency = fft.rfftfreq(len(shape), 1 / 4096)
    asd = np.interp(frequency.clip(25, 1800), spectrum.frequency_hz, spectrum.psd) ** 0.5
    samples = fft.irfft(fft.rfft(shape) * asd) * np.hanning(len(shape))
    return Waveform("glitch", (np.arange(len(shape)) - len(shape) // 2) / 4096, samples)


def denoising(real, random):
    shapes = [each.shape[np.abs(each.shape).argmax() - 512 :][:1024] for each in real]
    shapes = np.array([shape / np.linalg.norm(shape) for shape in shapes])
    for snr in 8, 12, 20, 50:
        noisy = snr * shapes
        noisy[:, 256:768] += random.standard_normal((len(shapes), 512))
        raw, clean = (
            np.median(np.vecdot(rows, shapes) / np.linalg.norm(rows, axis=1).clip(1e-9))
            for rows in (noisy, np.array([denoise(row, 4096) for row in noisy]))
        )
        print(f"SNR {snr}: median match to the true shape {raw:.2f} raw, {clean:.2f} denoised")


def main():
    random, real = np.random.default_rng(1), real_glitches(public_data.folder())
    denoising(real, random)
    spectrum = public_data.o3_h1()
    seen, unseen = map(public_data.dimmelmeier, ("ls", "shen"))
    kernel = train(seen, spectrum, 4096, SELF_TRAINING)

    def search(waveforms, kernel, seed, snrs=(10, 40)):
        snrs = np.random.default_rng(seed).permutation(np.geomspace(*snrs, len(waveforms)))
        return triggers_of(waveforms, snrs, kernel, spectrum, seed)

    families = {"blip": [[glitch("blip", random) for _ in range(40)] for _ in range(2)]}
    families["real O3a"] = [
        [in_strain(each.shape, spectrum) for each in real if (each.fold == 0) == held] * 3
        for held in (False, True)
    ]
    print("bounces flagged with the built-in catalogue:", flagged(search(unseen, kernel, 3)))
    for name, (known, others) in families.items():
        snrs = (10, 40) if name == "blip" else (20, 150)
        examples = search(known, kernel, 1, snrs)
        (own, count), (raw, _) = learn(kernel, examples), learn(kernel, examples, clean=False)
        scores = [flagged(search(others, each, 2, snrs)) for each in (kernel, raw, own)]
        print(f"{name}: {count}; others flagged (built-in, raw, denoised):", *scores, end="; ")
        print("bounces flagged:", flagged(search(unseen, own, 3)))
    for name, models in {"1 unseen": unseen[5:6], "68 unseen": unseen, "68 known": seen}.items():
        examples = search(models, kernel, 4, (40, 10))
        own, count = learn(kernel, examples)
        print(f"{name} bounces as glitches: {count}; flagged:", flagged(search(unseen, own, 3)))


if __name__ == "__main__":
    main()
