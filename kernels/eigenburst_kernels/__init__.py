"""The mathematics of eigenburst: arrays in, arrays out.

The names listed here are the library's public interface; its modules are not.
"""

from .filtering.bank import FilterBank
from .kernel import Kernel, train
from .learning.design import likelihood_weights
from .learning.recipe import Recipe
from .learning.synthetic import synthetic_waveforms
from .learning.waveform import Pulse, Waveform, sample
from .noise.models import ColouredNoise, noise_model
from .noise.spectrum import Spectrum, estimate_spectrum
from .spectrogram.kernel import SpectrogramKernel, train_spectrogram
from .spectrogram.synthetic import synthetic_explosions
from .statistics.quadratic import (
    deflection,
    deflection_kept,
    exact_eigenfilters,
    matched_filters,
    noise_autocorrelation,
    optimal_kernel,
    quadratic_statistic,
    signal_covariance,
    split_kernel,
    truncated_deflection,
)
from .statistics.tail import log_tail, rank_two_density, threshold_for_probability

__all__ = [
    "ColouredNoise",
    "FilterBank",
    "Kernel",
    "Pulse",
    "Recipe",
    "SpectrogramKernel",
    "Spectrum",
    "Waveform",
    "deflection",
    "deflection_kept",
    "estimate_spectrum",
    "exact_eigenfilters",
    "likelihood_weights",
    "log_tail",
    "matched_filters",
    "noise_autocorrelation",
    "noise_model",
    "optimal_kernel",
    "quadratic_statistic",
    "rank_two_density",
    "sample",
    "signal_covariance",
    "split_kernel",
    "synthetic_explosions",
    "synthetic_waveforms",
    "threshold_for_probability",
    "train",
    "train_spectrogram",
    "truncated_deflection",
]
