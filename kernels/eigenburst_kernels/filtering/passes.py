"""The passes over the data between the transforms. Each fills the arrays that come last."""

import numpy as np

from eigenburst_kernels.arrays import Complexes, Floats
from eigenburst_kernels.loops import compiled


@compiled
def deal_samples(samples: Floats, rows: Complexes) -> float:
    """Deal samples in turn to the rows, two to each complex64, and then zeros; give their peak."""
    padded = np.zeros(2 * rows.size, np.float32)
    with np.errstate(over="ignore"):
        padded[: len(samples)] = samples
    rows[:] = padded.view(np.complex64).reshape(-1, len(rows)).T
    return float(np.abs(padded).max())


@compiled
def gather_spectrum(rows: Complexes, turns: Complexes, spectrum: Complexes) -> None:
    """The first bins of the samples' transform, from the transforms of the rows they were dealt to.

    Each row holds two phases of the samples. `turns` are the factors that delay by one sample.
    """
    bins, spectrum[:] = len(spectrum), 0
    for row in rows[::-1]:
        around = np.append(row, row[0]) / 2
        direct, mirrored = around[:bins], around[: -bins - 1 : -1].conj()
        spectrum[:] = (spectrum * turns - 1j * (direct - mirrored)) * turns + direct + mirrored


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
def split_pairs(outputs: Complexes, values: Floats) -> None:
    """Fill two rows of float32 from each, with its first real and imaginary parts."""
    outputs = outputs[:, : values.shape[1]]
    values[0::2], values[1::2] = outputs.real, outputs.imag


@compiled
def measure_energy(
    values: Floats, weights: Floats, energy: Floats, bends: Floats
) -> tuple[float, float]:
    """Fill in Σ w y² and, but at the two ends, √(Σ w (Δ²y)²). Give the highest of each."""
    np.matmul(weights, np.square(values), out=energy)
    halves = values[:, 2:] + values[:, :-2]
    halves *= 0.5
    halves -= values[:, 1:-1]
    halves *= halves
    np.sqrt(4 * weights @ halves, out=bends[1:-1])
    return float(energy.max()), float(bends[1:-1].max(initial=0))
