"""The passes over the data between the transforms. Each fills the arrays that come last."""

import numpy as np

from eigenburst_kernels.arrays import Complexes, Floats, Integers
from eigenburst_kernels.loops import compiled

TILE = 16
"""Columns of outputs that are interpolated together."""


@compiled
def deal_samples(samples: Floats, rows: Complexes) -> float:
    """Deal samples in turn to the rows, two to each complex64, and then zeros; give their peak."""
    padded = np.zeros(2 * rows.size, np.float32)
    with np.errstate(over="ignore"):
        padded[: len(samples)] = samples
    rows[:] = padded.view(np.complex64).reshape(-1, len(rows)).T
    return float(np.abs(padded).max())


@compiled
def gather_spectrum(rows: Complexes, factors: Complexes, spectrum: Complexes) -> None:
    """Sum over the rows Z of Z[k] times one factor, and of Z[−k]* times the other."""
    bins = len(spectrum)
    around = np.hstack([rows, rows[:, :1]])
    direct, mirrored = around[:, :bins], around[:, : -bins - 1 : -1].conj()
    spectrum[:] = (direct * factors[:, 0] + mirrored * factors[:, 1]).sum(axis=0)


def paired(responses: Complexes) -> Complexes:
    """From the half spectra of filters U₀, U₁, ..., the whole ones of U₀ + iU₁, U₂ + iU₃, ...

    One complex transform then gives two filters' outputs, as its real and imaginary parts.
    """
    bins = responses.shape[1]
    even, odd = responses[0::2], 1j * responses[1::2]
    pairs = np.empty((len(even), 2 * bins - 2), responses.dtype)
    pairs[:, :bins], pairs[:, bins:] = even, even[:, -2:0:-1]
    pairs[: len(odd), :bins] += odd
    pairs[: len(odd), bins:] -= odd[:, -2:0:-1]
    np.conjugate(pairs[:, bins:], out=pairs[:, bins:])
    return pairs


@compiled
def multiply_pairs(spectrum: Complexes, responses: Complexes, products: Complexes) -> None:
    """Multiply a real series' half spectrum by each row, at negative frequencies too."""
    bins = len(spectrum)
    np.multiply(spectrum, responses[:, :bins], out=products[:, :bins])
    mirrored = spectrum[responses.shape[1] - bins : 0 : -1].conj()
    np.multiply(mirrored, responses[:, bins:], out=products[:, bins:])


@compiled
def split_pair(outputs: Complexes, values: Floats) -> None:
    """Fill two rows of float32 with the first real and imaginary parts."""
    outputs = outputs[: values.shape[1]]
    values[0], values[1] = outputs.real, outputs.imag


@compiled
def measure_energy(values: Floats, weights: Floats, energy: Floats) -> tuple[float, float]:
    """Fill in Σ w y². Give its highest value, and the highest √(Σ w (Δ²y)²). All are float32."""
    np.matmul(weights, np.square(values), out=energy)
    bends = values[:, 2:] + values[:, :-2]
    bends *= 0.5
    bends -= values[:, 1:-1]
    bends *= bends
    return float(energy.max()), 2 * float((weights @ bends).max(initial=0)) ** 0.5


@compiled
def interpolate_tiles(
    values: Floats,
    starts: Integers,
    taps: Floats,
    weights: Floats,
    level: float,
    offsets: Integers,
    loud: Floats,
) -> int:
    """Interpolate the tiles that begin at `starts`, and keep the samples with Σ w y² ≥ `level`.

    `taps` are an `Interpolator`'s. The last arrays need room for every sample of the tiles, and
    get the offsets and the outputs of those that are kept. Their number is given back.
    """
    step, length = taps.shape
    matrix = np.zeros((TILE + length - 1, TILE, step), np.float32)
    for column in range(TILE):
        matrix[column : column + length, column] = taps.T
    neighbours = starts[:, None] + np.arange(1 - length // 2, TILE + length // 2)
    rows = values[:, neighbours.clip(0, values.shape[1] - 1)].reshape(-1, len(matrix))
    fine = (rows @ matrix.reshape(len(matrix), -1)).reshape(len(values), -1)
    kept = np.flatnonzero(weights @ np.square(fine) >= level)
    offsets[: len(kept)] = step * starts[kept // (TILE * step)] + kept % (TILE * step)
    loud[:, : len(kept)] = fine[:, kept]
    return len(kept)
