"""Learn eigenvectors from a catalogue: whiten, scale to unit SNR, align, decompose."""

from dataclasses import dataclass

import numpy as np
from scipy import fft

from eigenburst_kernels.arrays import Complexes, Floats
from eigenburst_kernels.windows import taper

from .waveform import Catalogue

BEFORE_S = 0.024
AFTER_S = 0.047
"""The eigenvectors span this much before and after the bounce. `AFTER_S` costs latency."""
_MARGIN_S = 0.027
_MAX_REALIGN_S = 0.012
_REALIGN_ROUNDS = 2


@dataclass(frozen=True, eq=False)
class Aligned:
    """Whitened waveforms of unit SNR, one a row, cut to the eigenvectors' span.

    `troughs` says where in that span, in samples, each waveform has its deepest raw trough.
    """

    samples: Floats
    troughs: Floats

    @property
    def bounce(self) -> float:
        return float(np.median(self.troughs))


def span(rate: int) -> tuple[int, int]:
    """The eigenvectors' samples before the bounce, and in all."""
    return round(BEFORE_S * rate), round(BEFORE_S * rate) + round(AFTER_S * rate)


def align(catalogue: Catalogue, whitener: Floats) -> Aligned:
    """Align on the deepest whitened trough, as the paper does, then on the first eigenvector."""
    white = _whiten(catalogue, whitener)
    before, length = span(catalogue.rate)
    margin = round(_MARGIN_S * catalogue.rate)
    size = fft.next_fast_len(length + 2 * margin, real=True)
    middle = white.shape[1] // 2
    troughs = middle - margin + white[:, middle - margin : middle + margin].argmin(axis=1)
    columns = (troughs - before - margin)[:, None] + np.arange(size)
    spectra = fft.rfft(
        np.take_along_axis(white, columns, axis=1) * taper(size, margin // 2, margin // 2)
    )
    window = np.zeros(size)
    window[margin : margin + length] = taper(length, length // 12, length // 6)
    shifts: Floats = np.zeros(len(white))
    rows = fft.irfft(spectra, size) * window
    for _ in range(_REALIGN_ROUNDS):
        shifts = _best_shifts(spectra, _first_direction(rows), _MAX_REALIGN_S * catalogue.rate)
        rows = _advance(spectra, shifts, size) * window
    return Aligned(rows[:, margin : margin + length], before + middle - troughs - shifts)


def eigenvectors(aligned: Aligned) -> tuple[Floats, Floats]:
    """The eigenvalues γ, falling, and the eigenvectors (rows) of the mean of z zᵗ.

    Directions that hold nothing but rounding error are left out.
    """
    rows = aligned.samples / np.sqrt(len(aligned.samples))
    # The Gram matrix gives the thin SVD at a third of the cost, which counts in a refit.
    if len(rows) > rows.shape[1]:
        values, vectors = np.linalg.eigh(rows.T @ rows)
        vectors = vectors.T
    else:
        values, mixtures = np.linalg.eigh(rows @ rows.T)
        vectors = mixtures.T @ rows
    order = np.flatnonzero(values > 1e-10 * values[-1])[::-1]
    vectors = vectors[order] / np.linalg.norm(vectors[order], axis=1, keepdims=True)
    return values[order], vectors * np.where(vectors @ rows.sum(axis=0) < 0, -1, 1)[:, None]


def _whiten(catalogue: Catalogue, whitener: Floats) -> Floats:
    size = catalogue.samples.shape[1]
    head = whitener[: size // 2] * taper(size // 2, 0, size // 4)
    white = fft.irfft(catalogue.spectra * fft.rfft(head, size), size)
    norms = np.sqrt(np.einsum("ij,ij->i", white, white))
    if not np.all(norms > 0):
        raise ValueError(f"{catalogue.names[int(np.argmin(norms))]}: has no power in the band")
    return white / norms[:, None]


def _first_direction(rows: Floats) -> Floats:
    direction = rows.mean(axis=0) + 1e-3 * rows[0]
    for _ in range(8):
        direction = (rows @ direction) @ rows
        direction /= np.linalg.norm(direction)
    return direction


def _best_shifts(spectra: Complexes, direction: Floats, limit: float) -> Floats:
    """The lag of each row's best match to `direction`, of either sign, to a fraction
    of a sample.
    """
    size, reach = 2 * len(direction), round(2 * limit)
    match = fft.irfft(spectra * fft.rfft(direction).conj(), size)
    match = np.abs(match[:, np.arange(-reach - 1, reach + 2)])
    best = 1 + match[:, 1:-1].argmax(axis=1)
    left, peak, right = (match[np.arange(len(match)), best + side] for side in (-1, 0, 1))
    vertex = 0.5 * (right - left) / np.maximum(2 * peak - left - right, 1e-12)
    return (best - reach - 1 + vertex.clip(-1, 1)) / 2


def _advance(spectra: Complexes, shifts: Floats, size: int) -> Floats:
    turns = np.empty_like(spectra)
    turns[:, 0] = 1
    turns[:, 1:] = np.exp(2j * np.pi * shifts / size)[:, None]
    return fft.irfft(spectra * np.cumprod(turns, axis=1), size)
