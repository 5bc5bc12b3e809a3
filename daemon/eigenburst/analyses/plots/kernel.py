"""The paper's figures, for one kernel."""

from pathlib import Path
from typing import Any

import numpy as np
from scipy import fft

from eigenburst.values.units import SECONDS
from eigenburst_kernels import Kernel, SpectrogramKernel, deflection_kept, threshold_for_probability
from eigenburst_kernels.learning.design import search_band
from eigenburst_kernels.learning.eigenvectors import align
from eigenburst_kernels.learning.waveform import MAX_STRAIN
from eigenburst_kernels.noise.whitening import whitening_filter

from .figure import figure
from .kernel_maps import plot_maps

_SHOWN_FILTERS = 16
_SHOWN_WAVEFORMS = 40
_SHOWN_RANKS = 40


def plot_kernel(kernel: Kernel | SpectrogramKernel, path: Path) -> None:
    if isinstance(kernel, SpectrogramKernel):
        plot_maps(kernel, path)
        return
    bank, origin = kernel.bank, kernel.origin
    title = (
        f"{kernel.recipe.method}, rank {len(bank.taps)}, {bank.rate} Hz; "
        f"catalogue: {origin.get('catalogue', '?')}; noise: {origin.get('noise', '?')}"
    )
    panels = (
        _aligned,
        _against_noise,
        _eigenvalues,
        _deflection,
        _in_time,
        _in_frequency,
        _by_probability,
        _by_rate,
    )
    with figure(path, title, 4, 2, (12, 14)) as axes:
        axes[0].get_gridspec().set_height_ratios([1, 0.8, 1.6, 0.8])
        for panel, axis in zip(panels, axes, strict=True):
            panel(axis, kernel)


def _some(rows: Any) -> Any:
    return rows[:: len(rows) // _SHOWN_WAVEFORMS + 1]


def _waveforms_shown(kernel: Kernel) -> str:
    total = len(kernel.catalogue.samples)
    shown = len(_some(kernel.catalogue.samples))
    return f"{shown} of {total} waveforms" if shown < total else f"{total} waveform(s)"


def _aligned(axis: Any, kernel: Kernel) -> None:
    rate = kernel.catalogue.rate
    noise = search_band(kernel.recipe, kernel.spectrum, rate)
    aligned = align(
        kernel.catalogue, whitening_filter(noise.filled, rate, kernel.bank.band_hz, rate)
    )
    time_ms = 1e3 * (np.arange(aligned.samples.shape[1]) - aligned.bounce) / rate
    axis.plot(time_ms, _some(aligned.samples).T, color="C0", alpha=0.3, linewidth=0.7)
    axis.plot(time_ms, kernel.bank.shapes[0], color="black", label="first eigenvector")
    axis.set(
        title=f"{_waveforms_shown(kernel)}, whitened, aligned and of unit SNR",
        xlabel="time from the bounce (ms)",
        xlim=(-10, 25),
    )
    axis.legend()


def _against_noise(axis: Any, kernel: Kernel) -> None:
    catalogue, (low, high) = kernel.catalogue, kernel.bank.band_hz
    frequency = fft.rfftfreq(catalogue.samples.shape[1], 1 / catalogue.rate)
    band = (frequency >= low) & (frequency <= high)
    height = 2 * np.sqrt(frequency) * np.abs(_some(catalogue.spectra)) / catalogue.rate
    lines = axis.loglog(frequency[band], height[:, band].T, color="C0", alpha=0.25, linewidth=0.7)
    is_strain = np.abs(catalogue.samples).max() <= MAX_STRAIN
    scale = f"at {catalogue.distance_kpc:g} kpc" if is_strain else "not in units of strain"
    lines[0].set_label(f"waveforms {scale}, 2√f |H|")
    fine = np.geomspace(low, high, 6000)
    asd = np.sqrt(kernel.spectrum.at(fine))
    axis.loglog(fine, asd, color="black", linewidth=0.8, label="noise")
    axis.set(
        title=f"{_waveforms_shown(kernel)} against the noise",
        xlabel="frequency (Hz)",
        ylabel="1/√Hz",
    )
    axis.set_ylim(bottom=min(asd.min(), height.max()) / 5)
    axis.legend()


def _eigenvalues(axis: Any, kernel: Kernel) -> None:
    total = len(kernel.bank.eigenvalues)
    values = kernel.bank.eigenvalues[: max(_SHOWN_RANKS, len(kernel.bank.weights))]
    which = f"The first {len(values)} of {total}" if len(values) < total else "The"
    axis.semilogy(values, "o", markersize=4, label="eigenvalue γ")
    axis.semilogy(kernel.bank.weights, "x", label="weight in use")
    axis.set(title=f"{which} eigenvalues of the catalogue", xlabel="index k")
    axis.locator_params(axis="x", integer=True)
    axis.legend()


def _deflection(axis: Any, kernel: Kernel) -> None:
    kept = 100 * deflection_kept(kernel.bank.eigenvalues)[: max(12, kernel.recipe.rank)]
    axis.plot(np.arange(1, len(kept) + 1), kept, "o-", markersize=4)
    if kernel.recipe.method == "eigenfilters":
        rank = kernel.recipe.rank
        axis.plot(
            rank, kept[rank - 1], "o", color="C1", label=f"this kernel: {kept[rank - 1]:.1f}%"
        )
        axis.legend(loc="lower right")
    axis.set(title="Deflection kept by eigenfilters", xlabel="rank", ylabel="%")
    axis.locator_params(axis="x", integer=True)


def _filters_shown(kernel: Kernel) -> str:
    total = len(kernel.bank.taps)
    if total > _SHOWN_FILTERS:
        return f"The first {_SHOWN_FILTERS} of {total} filters"
    return f"All {total} filters" if total > 1 else "The filter"


def _stack(axis: Any, x: Any, rows: Any, symbol: str, spacing: float) -> None:
    """One below another, each scaled to its own peak."""
    offsets = -spacing * np.arange(len(rows))
    axis.plot(x, rows.T / np.abs(rows).max(axis=1) + offsets, linewidth=0.9)
    axis.set_yticks(offsets, [f"{symbol}{index}" for index in range(len(rows))], fontsize=9)


def _in_time(axis: Any, kernel: Kernel) -> None:
    bank = kernel.bank
    time_ms = 1e3 * (bank.delay - np.arange(bank.taps.shape[1])) / bank.rate
    near = (time_ms > -10) & (time_ms < 25)
    _stack(axis, time_ms[near], bank.taps[:_SHOWN_FILTERS, near], "u", 1.8)
    axis.set(
        title=f"{_filters_shown(kernel)} in time, near the bounce (each lasts 2 s)",
        xlabel="time from the bounce (ms)",
    )


def _in_frequency(axis: Any, kernel: Kernel) -> None:
    bank = kernel.bank
    frequency = fft.rfftfreq(bank.taps.shape[1], 1 / bank.rate)
    band = (frequency > bank.band_hz[0] / 1.5) & (frequency < 1.2 * bank.band_hz[1])
    gains = np.abs(fft.rfft(bank.taps[:_SHOWN_FILTERS]))
    _stack(axis, frequency[band], gains[:, band], "U", 1.1)
    axis.set(
        title=f"{_filters_shown(kernel)} in frequency",
        xlabel="frequency (Hz)",
        ylabel="gain, relative to each one's peak",
        xscale="log",
    )


def _by_probability(axis: Any, kernel: Kernel) -> None:
    probability = np.geomspace(1e-15, 1e-2, 27)
    axis.semilogx(
        probability, [threshold_for_probability(p, kernel.bank.weights) for p in probability]
    )
    axis.set(
        title="Threshold against probability",
        xlabel="false-alarm probability per sample",
        ylabel="η",
    )


def _by_rate(axis: Any, kernel: Kernel) -> None:
    rates = np.geomspace(1e-10, 1, 21)
    axis.semilogx(rates, [kernel.false_alarms.threshold(rate) for rate in rates])
    for period in "hour", "day", "year", "century":
        point = 1 / SECONDS[period], kernel.false_alarms.threshold(1 / SECONDS[period])
        axis.plot(*point, "o", color="C1")
        axis.annotate(f"1/{period}", point, xytext=(5, 3), textcoords="offset points")
    axis.set(title="Threshold against false-alarm rate", xlabel="false triggers (Hz)", ylabel="η")
