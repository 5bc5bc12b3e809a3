"""The paper's quadratic detectors on a finite window, with dense matrices.

Notation: x is a window of N samples, R the noise covariance, C = E[s sᵗ] the signal's
(non-central) covariance, and A a kernel. Waveforms are the rows of an array.
"""

import numpy as np
from scipy import fft

from eigenburst_kernels.arrays import Floats
from eigenburst_kernels.noise.spectrum import Spectrum


def quadratic_statistic(kernel: Floats, windows: Floats) -> Floats:
    """Λ = xᵗAx, for one window or for each row of `windows`."""
    return np.sum((windows @ kernel) * windows, axis=-1)


def deflection(kernel: Floats, signal_covariance: Floats, noise_covariance: Floats) -> float:
    """d² = tr²(AC) / (2 tr((AR)²)): the squared shift of Λ's mean over its variance in noise."""
    product = kernel @ noise_covariance
    return float(np.sum(kernel * signal_covariance.T) ** 2 / (2 * np.sum(product * product.T)))


def signal_covariance(waveforms: Floats) -> Floats:
    """C = E[s sᵗ], estimated by the mean over the waveforms."""
    return waveforms.T @ waveforms / len(waveforms)


def noise_autocorrelation(spectrum: Spectrum, rate: int, length: int) -> Floats:
    """The first column of the Toeplitz matrix R, for noise sampled at `rate`."""
    size = 2 * max(8 * length, 4 * rate)
    return fft.irfft(spectrum.binned(rate / size, size // 2 + 1))[:length] * rate / 2


def optimal_kernel(signal_covariance: Floats, noise_covariance: Floats) -> Floats:
    """H = R⁻¹CR⁻¹, the kernel of greatest deflection."""
    half = np.linalg.solve(noise_covariance, signal_covariance)
    return np.linalg.solve(noise_covariance, half.T)


def matched_filters(waveforms: Floats, autocorrelation: Floats) -> Floats:
    """R⁻¹s for each waveform, by Levinson's recursion. (R⁻¹s)ᵗx is the matched filter's output."""
    from scipy.linalg import solve_toeplitz

    return solve_toeplitz(autocorrelation, waveforms.T).T


def exact_eigenfilters(waveforms: Floats, autocorrelation: Floats) -> tuple[Floats, Floats]:
    """Solve Cu = γRu for waveforms scaled to unit SNR: γ, falling, and the u (rows), uᵗRu = 1.

    Every u with γ > 0 is a mixture of the waveforms' matched filters, so Levinson's recursion
    and one small eigenproblem are enough. The optimal kernel is then Σ γ u uᵗ.
    """
    filters = matched_filters(waveforms, autocorrelation)
    scale = np.sqrt(len(waveforms) * np.sum(filters * waveforms, axis=1))[:, None]
    eigenvalues, mixtures = np.linalg.eigh((filters / scale) @ (waveforms / scale).T)
    order = np.flatnonzero(eigenvalues > 1e-12 * eigenvalues[-1])[::-1]
    return eigenvalues[order], (mixtures[:, order] / np.sqrt(eigenvalues[order])).T @ (
        filters / scale
    )


def split_kernel(waveforms: Floats, noise_covariance: Floats) -> tuple[Floats, Floats]:
    """The deterministic and the random part of the optimal kernel; they add up to it.

    The first gives the square of the mean waveform's matched filter. The second weighs the
    matched filters of the ways in which waveforms differ from the mean.
    """
    mean = waveforms.mean(axis=0, keepdims=True)
    return (
        optimal_kernel(signal_covariance(mean), noise_covariance),
        optimal_kernel(signal_covariance(waveforms - mean), noise_covariance),
    )


def truncated_deflection(eigenvalues: Floats) -> Floats:
    """½ Σ γ²: the deflection at rank 1, 2, ..."""
    return np.cumsum(np.square(eigenvalues)) / 2


def deflection_kept(eigenvalues: Floats) -> Floats:
    """The share of the optimal deflection kept at rank 1, 2, ..."""
    by_rank = truncated_deflection(eigenvalues)
    return by_rank / by_rank[-1]


def rank_for_deflection(eigenvalues: Floats, share: float) -> int:
    """The least rank that keeps `share` of the optimal deflection."""
    if not 0 < share <= 1:
        raise ValueError(f"the share of deflection must be above 0 and at most 1, not {share}")
    return int(np.searchsorted(deflection_kept(eigenvalues), share)) + 1
