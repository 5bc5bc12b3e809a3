"""The paper's quadratic detectors on a finite window, with dense matrices.

Notation: x is a window of N samples, R the noise covariance, C = E[s sᵗ] the signal's
(non-central) covariance, and A a kernel. Waveforms are the rows of an array.
"""

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft

from eigenburst_kernels.arrays import Floats, coercion
from eigenburst_kernels.arrays.coercion import Rate
from eigenburst_kernels.noise.spectrum import Spectrum, as_spectrum


def quadratic_statistic(kernel: ArrayLike, windows: ArrayLike) -> Floats:
    """Λ = xᵗAx, for one window or for each row of `windows`."""
    kernel, windows = coercion.square(kernel, "the kernel"), coercion.finite(windows, "the windows")
    if windows.shape[-1:] != kernel.shape[1:]:
        raise ValueError(f"each window must have {len(kernel)} samples, as the kernel's rows do")
    return np.sum((windows @ kernel) * windows, axis=-1)


def deflection(
    kernel: ArrayLike, signal_covariance: ArrayLike, noise_covariance: ArrayLike
) -> float:
    """d² = tr²(AC) / (2 tr((AR)²)): the squared shift of Λ's mean over its variance in noise."""
    kernel = coercion.square(kernel, "the kernel")
    signal_covariance = coercion.square(signal_covariance, "the signal's covariance", len(kernel))
    noise_covariance = coercion.square(noise_covariance, "the noise's covariance", len(kernel))
    product = kernel @ noise_covariance
    return float(np.sum(kernel * signal_covariance.T) ** 2 / (2 * np.sum(product * product.T)))


def signal_covariance(waveforms: ArrayLike) -> Floats:
    """C = E[s sᵗ], estimated by the mean over the waveforms."""
    waveforms = coercion.rows(waveforms, "the waveforms")
    return waveforms.T @ waveforms / len(waveforms)


def noise_autocorrelation(spectrum: Spectrum | ArrayLike, rate: Rate, length: int) -> Floats:
    """The first column of the Toeplitz matrix R, for noise sampled at `rate`."""
    spectrum, rate = as_spectrum(spectrum), coercion.rate(rate)
    length = coercion.count(length, "the length")
    size = 2 * max(8 * length, 4 * rate)
    return fft.irfft(spectrum.binned(rate / size, size // 2 + 1))[:length] * rate / 2


def optimal_kernel(signal_covariance: ArrayLike, noise_covariance: ArrayLike) -> Floats:
    """H = R⁻¹CR⁻¹, the kernel of greatest deflection."""
    signal_covariance = coercion.square(signal_covariance, "the signal's covariance")
    size = len(signal_covariance)
    noise_covariance = coercion.square(noise_covariance, "the noise's covariance", size)
    half = np.linalg.solve(noise_covariance, signal_covariance)
    return np.linalg.solve(noise_covariance, half.T)


def matched_filters(waveforms: ArrayLike, autocorrelation: ArrayLike) -> Floats:
    """R⁻¹s for each waveform, by Levinson's recursion. (R⁻¹s)ᵗx is the matched filter's output."""
    from scipy.linalg import solve_toeplitz

    autocorrelation = coercion.vector(autocorrelation, "the autocorrelation")
    rows = coercion.rows(waveforms, "the waveforms", len(autocorrelation))
    return solve_toeplitz(autocorrelation, rows.T).T.reshape(np.shape(waveforms))


def exact_eigenfilters(waveforms: ArrayLike, autocorrelation: ArrayLike) -> tuple[Floats, Floats]:
    """Solve Cu = γRu for waveforms scaled to unit SNR: γ, falling, and the u (rows), uᵗRu = 1.

    Every u with γ > 0 is a mixture of the waveforms' matched filters, so Levinson's recursion
    and one small eigenproblem are enough. The optimal kernel is then Σ γ u uᵗ.
    """
    waveforms = coercion.rows(waveforms, "the waveforms")
    if not waveforms.any(axis=1).all():
        raise ValueError("a waveform is all zeros, so it cannot be scaled to unit SNR")
    filters = matched_filters(waveforms, autocorrelation)
    scale = np.sqrt(len(waveforms) * np.sum(filters * waveforms, axis=1))[:, None]
    eigenvalues, mixtures = np.linalg.eigh((filters / scale) @ (waveforms / scale).T)
    order = np.flatnonzero(eigenvalues > 1e-12 * eigenvalues[-1])[::-1]
    return eigenvalues[order], (mixtures[:, order] / np.sqrt(eigenvalues[order])).T @ (
        filters / scale
    )


def split_kernel(waveforms: ArrayLike, noise_covariance: ArrayLike) -> tuple[Floats, Floats]:
    """The deterministic and the random part of the optimal kernel; they add up to it.

    The first gives the square of the mean waveform's matched filter. The second weighs the
    matched filters of the ways in which waveforms differ from the mean.
    """
    waveforms = coercion.rows(waveforms, "the waveforms")
    mean = waveforms.mean(axis=0, keepdims=True)
    return (
        optimal_kernel(signal_covariance(mean), noise_covariance),
        optimal_kernel(signal_covariance(waveforms - mean), noise_covariance),
    )


def truncated_deflection(eigenvalues: ArrayLike) -> Floats:
    """½ Σ γ²: the deflection at rank 1, 2, ..."""
    return np.cumsum(coercion.weights(eigenvalues, "the eigenvalues") ** 2) / 2


def deflection_kept(eigenvalues: ArrayLike) -> Floats:
    """The share of the optimal deflection kept at rank 1, 2, ..."""
    by_rank = truncated_deflection(eigenvalues)
    return by_rank / by_rank[-1]


def rank_for_deflection(eigenvalues: Floats, share: float) -> int:
    """The least rank that keeps `share` of the optimal deflection."""
    share = coercion.number(share, "the share of deflection")
    if not 0 < share <= 1:
        raise ValueError(f"the share of deflection must be above 0 and at most 1, not {share}")
    return int(np.searchsorted(deflection_kept(eigenvalues), share)) + 1
