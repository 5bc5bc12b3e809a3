"""The catalogue's waveform that best fits the whitened strain of a bounce candidate."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from scipy import fft

from eigenburst.values import gps
from eigenburst.values.reports import Snippet
from eigenburst_kernels.arrays import Complexes, Floats
from eigenburst_kernels.learning.waveform import Catalogue
from eigenburst_kernels.statistics.consistency import LATER_S
from eigenburst_kernels.windows import taper

from .whitening import Whitened

_FINER = 8
"""Lags are tried at this many to a sample."""


@dataclass(frozen=True, eq=False)
class BestWaveform:
    """`snr` is negative where the waveform is upside down. `whitened` is scaled to the strain."""

    name: str
    snr: float
    whitened: Snippet


class Matches:
    """Each waveform's best match to the strain, as near a trigger's time as the search looks."""

    def __init__(self, strain: Whitened, time_ns: int, catalogue: Catalogue) -> None:
        self.names, rate, size = catalogue.names, catalogue.rate, catalogue.samples.shape[1]
        start_ns = time_ns - gps.to_ns(size // 2, rate)
        self._cut = strain.between(start_ns, start_ns + gps.to_ns(size, rate))
        head = strain.taps[: size // 2] * taper(size // 2, 0, size // 4)
        spectra = catalogue.spectra * fft.rfft(head, size)
        norms = np.linalg.norm(fft.irfft(spectra, size), axis=1, keepdims=True)
        self._spectra: Complexes = spectra / norms
        reach = round(LATER_S * rate * _FINER)
        lags = np.arange(-reach, reach + 1) / _FINER
        overlaps = self._spectra.conj() * fft.rfft(np.nan_to_num(self._cut.samples), size)
        matches = 2 / size * (overlaps @ self._turns(lags).conj()).real
        best = np.abs(matches).argmax(axis=1)
        self.snrs: Floats = matches[np.arange(len(best)), best]
        self._lags = lags[best]

    def waveform(self, index: int) -> BestWaveform:
        cut, snr, lag = self._cut, float(self.snrs[index]), self._lags[[index]]
        samples = snr * fft.irfft(self._spectra[index] * self._turns(lag)[:, 0])
        return BestWaveform(self.names[index], snr, Snippet(cut.start_ns, cut.rate, samples))

    def _turns(self, lags: Floats) -> Complexes:
        """A column for each lag, that delays a spectrum by so many samples."""
        cycles = np.linspace(0, 0.5, self._spectra.shape[1])
        return np.exp(-2j * np.pi * np.outer(cycles, lags))


def best_waveforms(matches: Mapping[str, Matches]) -> dict[str, BestWaveform]:
    """Detectors that share a catalogue get one waveform, since they saw one source."""
    energies: defaultdict[tuple[str, ...], Floats] = defaultdict(lambda: np.zeros(1))
    for own in matches.values():
        energies[own.names] = energies[own.names] + own.snrs**2
    return {name: own.waveform(int(energies[own.names].argmax())) for name, own in matches.items()}
