"""The passes over the data between the transforms. Each fills the arrays that come last."""

import numpy as np

from eigenburst_kernels.arrays import Complexes, Floats
from eigenburst_kernels.loops import compiled

HALVING_TAPS = 15


@compiled
def narrow_samples(samples: Floats, narrowed: Floats) -> float:
    """Copy samples into single precision, pad them with zeros, and give their peak."""
    with np.errstate(over="ignore"):
        narrowed[: len(samples)] = samples
    narrowed[len(samples) :] = 0
    return float(np.abs(narrowed).max())


@compiled
def halve_samples(samples: Floats, taps: Floats, halved: Floats) -> float:
    """Smooth the samples, keep every other one, and give the peak of those that went in.

    They are padded with zeros to twice the length of `halved`, and taken round in a circle. The
    `HALVING_TAPS` taps are symmetric about the middle one.
    """
    count, reach = len(halved), len(taps) // 2
    padded = np.zeros(2 * count + 2 * reach, halved.dtype)
    with np.errstate(over="ignore", invalid="ignore"):
        padded[reach : reach + len(samples)] = samples
        padded[:reach], padded[-reach:] = padded[-2 * reach : -reach], padded[reach : 2 * reach]
        weights = taps.astype(halved.dtype)
        halved[:] = np.correlate(padded[::2], weights[::2])
        halved += np.correlate(padded[1:-1:2], weights[1::2])
    return float(np.maximum(padded.max(), -padded.min()))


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
