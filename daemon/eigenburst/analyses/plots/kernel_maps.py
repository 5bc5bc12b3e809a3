"""The figure of a spectrogram kernel: its maps, its noise and its threshold."""

from pathlib import Path
from typing import Any

import numpy as np

from eigenburst.values.units import SECONDS
from eigenburst_kernels import SpectrogramKernel
from eigenburst_kernels.spectrogram.bank import MapBank
from eigenburst_kernels.spectrogram.far import MAX_RATE_HZ
from eigenburst_kernels.spectrogram.pixels import BEFORE, FRAMES

from .figure import figure

_SHOWN_MAPS, _COLUMNS = 32, 4
_ROW_INCHES, _LOWER_INCHES = 1.5, 3.4


def plot_maps(kernel: SpectrogramKernel, path: Path) -> None:
    bank, origin = kernel.bank, kernel.origin
    title = (
        f"spectrogram, {len(bank.typical)} map(s), {bank.rate} Hz; "
        f"catalogue: {origin.get('catalogue', '?')}; noise: {origin.get('noise', '?')}"
    )
    shown = _in_order(bank)
    rows = -(-len(shown) // _COLUMNS)
    heights = [_ROW_INCHES * rows + 1.2, _LOWER_INCHES]
    with figure(path, title, 1, 1, (12, sum(heights))) as (unused,):
        drawing = unused.figure
        unused.remove()
        upper, lower = drawing.subfigures(2, 1, height_ratios=heights)
        _maps(upper, bank, shown, rows)
        for panel, axis in zip((_noise, _threshold, _range), lower.subplots(1, 3), strict=True):
            axis.grid(alpha=0.3)
            panel(axis, kernel)


def _in_order(bank: MapBank) -> list[int]:
    """The maps to draw, evenly chosen from the briefest to the longest."""
    order = np.argsort(bank.shares.sum(axis=2) @ np.arange(FRAMES))
    return order[np.linspace(0, len(order) - 1, min(len(order), _SHOWN_MAPS)).astype(int)].tolist()


def _maps(part: Any, bank: MapBank, shown: list[int], rows: int) -> None:
    total, columns = len(bank.typical), min(len(shown), _COLUMNS)
    axes = part.subplots(rows, columns, squeeze=False).ravel()
    times_s = (np.array([0, FRAMES]) - BEFORE - 0.5) / bank.frame_rate
    for place, (axis, index) in enumerate(zip(axes, shown, strict=False)):
        image = axis.imshow(
            np.sqrt(bank.weights[index] / bank.weights[index].max()).T,
            extent=(*times_s, 0, bank.rate / bank.step / 2),
            origin="lower",
            aspect="auto",
            vmin=0,
            vmax=1,
        )
        axis.set_ylim(0, bank.band_hz[1])
        axis.text(0.98, 0.04, f"map {index}", color="white", ha="right", transform=axis.transAxes)
        axis.tick_params(labelleft=place % columns == 0, labelbottom=place + columns >= len(shown))
    for axis in axes[len(shown) :]:
        axis.remove()
    which = f"All {total} maps" if total > 1 else "The map"
    if len(shown) < total:
        which = f"{len(shown)} of {total} maps"
    part.suptitle(which + ", from the briefest to the longest" * (total > 1), fontsize=11)
    part.supxlabel("time from the bounce (s)", fontsize=10)
    part.supylabel("frequency (Hz)", fontsize=10)
    bar = part.colorbar(
        image, ax=axes[: len(shown)], aspect=10 * rows, pad=0.01, label="weight over its peak"
    )
    ticks = np.array([0, 0.1, 0.25, 0.5, 1])
    bar.set_ticks(np.sqrt(ticks), labels=[f"{tick:g}" for tick in ticks])


def _noise(axis: Any, kernel: SpectrogramKernel) -> None:
    frequency = np.geomspace(*kernel.bank.band_hz, 6000)
    axis.loglog(frequency, np.sqrt(kernel.spectrum.at(frequency)), color="black", linewidth=0.8)
    axis.set(title="The noise in the band", xlabel="frequency (Hz)", ylabel="1/√Hz")


def _threshold(axis: Any, kernel: SpectrogramKernel) -> None:
    _against_rate(axis, kernel.false_alarms.threshold)
    axis.set(title="Threshold against false-alarm rate", ylabel="statistic")


def _range(axis: Any, kernel: SpectrogramKernel) -> None:
    axis.set(title="Range for the catalogue's median signal", ylabel="kpc, best orientation")
    if kernel.range_kpc(kernel.false_alarms.threshold(MAX_RATE_HZ)) is None:
        axis.set(xticks=[], yticks=[])
        axis.text(0.5, 0.5, "The waveforms are not in units of strain.", ha="center")
    else:
        _against_rate(axis, lambda rate: kernel.range_kpc(kernel.false_alarms.threshold(rate)))


def _against_rate(axis: Any, value: Any) -> None:
    rates = np.geomspace(1e-10, MAX_RATE_HZ, 21)
    axis.semilogx(rates, [value(rate) for rate in rates])
    for period in "hour", "day", "year":
        point = 1 / SECONDS[period], value(1 / SECONDS[period])
        axis.plot(*point, "o", color="C1")
        label = f"1/{period}: {point[1]:.3g}"
        axis.annotate(label, point, xytext=(8, -3), textcoords="offset points")
    axis.set(xlabel="false triggers (Hz)")
