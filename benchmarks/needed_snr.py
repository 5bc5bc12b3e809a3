"""The SNR that waveforms need, worked out from filter outputs without running the engine.

Outputs are linear in the signal, so each pairing of a waveform with a piece of noise has an exact
least SNR at which the threshold is crossed. This is quick enough to tune with, and it also covers
matched filters, which the engine does not run.
"""

import numpy as np
from scipy import fft
from scipy.signal import fftconvolve
from scipy.special import ndtr

from eigenburst.analyses.simulation import Template
from eigenburst_kernels import ColouredNoise, Kernel, Spectrum
from eigenburst_kernels.arrays import Floats
from eigenburst_kernels.noise.whitening import whitening_filter

REACH = 400
"""Lags searched on each side of the bounce."""


class Trials:
    def __init__(self, spectrum: Spectrum, rate: int, far_hz: float) -> None:
        self.spectrum, self.rate, self.far_hz = spectrum, rate, far_hz
        self._noise = fft.rfft(ColouredNoise(spectrum, rate, seed=5).read(128 * rate))

    def quadratic(self, kernel: Kernel, templates: list[Template], draws: int = 20) -> Floats:
        bank, threshold = kernel.bank, kernel.false_alarms.threshold(self.far_hz)
        noise, needed = self._noise_outputs(bank.taps), []
        for index, signal in enumerate(self._signal_outputs(bank.taps, bank.delay, templates)):
            pieces = noise.take(index * draws + np.arange(draws), axis=0, mode="wrap")
            a, b, c = (
                bank.weights @ (p * q)
                for p, q in ((signal, signal), (signal, pieces), (pieces, pieces))
            )
            needed.append(
                ((np.sqrt(np.maximum(b**2 - a * (c - threshold), 0)) - b) / a).min(axis=1)
            )
        return np.concatenate(needed)

    def matched(
        self, taps: Floats, delay: int, templates: list[Template], draws: int = 60
    ) -> Floats:
        """For a bank of matched filters of unit variance, whose largest output is thresholded."""
        noise, threshold, needed = self._noise_outputs(taps), self._bank_threshold(taps), []
        random = np.random.default_rng(len(templates[0].pulse.samples))
        for signal in self._signal_outputs(taps, delay, templates):
            pieces = noise[random.choice(len(noise), draws, replace=False)]
            needed.append(
                ((threshold - np.sign(signal) * pieces) / np.abs(signal)).min(axis=(1, 2))
            )
        return np.concatenate(needed)

    def ideal_filter(self, template: Template) -> tuple[Floats, int]:
        """The taps and delay of the filter that knows the whole waveform, over the whole band."""
        whitener = whitening_filter(self.spectrum, self.rate, (12, 0.45 * self.rate), 2 * self.rate)
        white = fftconvolve(template.pulse.samples, whitener)
        taps, size = fftconvolve(whitener, white[::-1]), 64 * self.rate
        psd = self.spectrum.binned(self.rate / size, size // 2 + 1)
        taps /= np.sqrt(np.sum(np.abs(fft.rfft(taps, size)) ** 2 * psd) * self.rate / size)
        padded = np.pad(taps, (0, fft.next_fast_len(len(taps), real=True) - len(taps)))
        return padded[None], len(white) - 1 - template.pulse.bounce

    def _signal_outputs(self, taps: Floats, delay: int, templates: list[Template]) -> list[Floats]:
        size = 2 * taps.shape[1]
        responses, outputs = fft.rfft(taps, size), []
        for template in templates:
            centre = template.pulse.bounce + delay
            output = fft.irfft(responses * fft.rfft(template.pulse.samples / template.snr, size))
            outputs.append(output[:, centre - REACH : centre + REACH].copy())
        return outputs

    def _noise_outputs(self, taps: Floats) -> Floats:
        """Pieces of the outputs in noise, as [piece, filter, lag]."""
        size = 2 * (len(self._noise) - 1)
        pieces = (size - taps.shape[1]) // (2 * REACH)
        rows = [fft.irfft(self._noise * fft.rfft(row, size))[-pieces * 2 * REACH :] for row in taps]
        return np.reshape(rows, (len(taps), pieces, -1)).swapaxes(0, 1)

    def _bank_threshold(self, taps: Floats) -> float:
        """The level at which the whole bank gives `far_hz` clusters.

        The rate of (filter, sample) pairs above a level is known exactly. Excursions drawn about
        such a pair show how many pairs share a cluster.
        """
        size, random = 2 * taps.shape[1], np.random.default_rng(6)
        gains = fft.rfft(taps, size) * np.sqrt(
            self.spectrum.binned(self.rate / size, size // 2 + 1) * self.rate / 2
        )
        noise, level = self._noise_outputs(taps), 6.0
        lags = np.arange(-REACH, REACH)
        covariances = [fft.irfft(gains * gain.conj())[:, lags] for gain in gains]
        for _ in range(3):
            shares = []
            for draw, piece in enumerate(noise):
                chosen = draw % len(taps)
                height = np.sqrt(level**2 + 2 * random.exponential())
                excursion = (
                    piece
                    + covariances[chosen]
                    * (height - piece[chosen, REACH])
                    / covariances[chosen][chosen, REACH]
                )
                shares.append(1 / max(np.sum(np.abs(excursion) >= level), 1))
            rate = self.rate * len(taps) * 2 * ndtr(-level) * np.mean(shares)
            level = float(np.sqrt(level**2 + 2 * np.log(rate / self.far_hz)))
        return level
