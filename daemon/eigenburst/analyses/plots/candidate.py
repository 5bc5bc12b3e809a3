"""A candidate and the time about it: whitened strain, its power, and the background.

Each function draws on one small panel. Times are counted from `origin_ns`.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from scipy import fft

from eigenburst.values import gps, units
from eigenburst.values.answers import Background
from eigenburst.values.evidence import HEIGHT, LAG_S
from eigenburst.values.reports import Snippet, Trigger
from eigenburst_kernels.arrays import Floats
from eigenburst_kernels.spectrogram.pixels import cell_power, hop_length

from .figure import plain

_STRAIN = "whitened strain (σ)"
_FINER = 4
_COLUMNS = 400
_FRAMES, _BINS = 8, 2
"""The pixels in a cell of a long spectrogram."""
_FULL_POWER = (4, 10)
_NO_STRAIN = "0.85"


def draw_bounce(
    axis: Any,
    strain: Snippet,
    waveform: Snippet | None,
    origin_ns: int,
    span_ms: tuple[float, float],
) -> None:
    """The strain should reach well beyond the span, since it is interpolated."""
    lines = (strain, "strain", "0.45", 0.9), (waveform, "best waveform", "C3", 1.7)
    top = 3.0
    for series, label, colour, width in lines:
        if series:
            times_s, values = _smooth(series, origin_ns)
            shown = (1e3 * times_s >= span_ms[0]) & (1e3 * times_s <= span_ms[1])
            axis.plot(1e3 * times_s[shown], values[shown], c=colour, lw=width, label=label)
            top = float(np.nanmax(np.abs(values[shown]), initial=top))
    axis.set(xlim=span_ms, ylim=(-1.1 * top, 1.35 * top), ylabel=_STRAIN)
    axis.legend(loc="upper right", ncols=2, frameon=False, borderaxespad=0)


def _smooth(series: Snippet, origin_ns: int) -> tuple[Floats, Floats]:
    """Straight lines between samples would misshape a ringing of a few samples a cycle."""
    count = _FINER * len(series.samples)
    values = _FINER * fft.irfft(fft.rfft(np.nan_to_num(series.samples)), count)
    values[np.repeat(np.isnan(series.samples), _FINER)] = np.nan
    return _start_s(series, origin_ns) + np.arange(count) / (_FINER * series.rate), values


def _start_s(series: Snippet, origin_ns: int) -> float:
    return (series.start_ns - origin_ns) / gps.NS


def draw_long_strain(axis: Any, strain: Snippet, origin_ns: int) -> None:
    """The highest and lowest sample in each short step, with gaps shaded."""
    step = max(len(strain.samples) // _COLUMNS, 1)
    starts = np.arange(0, len(strain.samples), step)
    times = _start_s(strain, origin_ns) + starts / strain.rate
    low, high = (each.reduceat(strain.samples, starts) for each in (np.fmin, np.fmax))
    axis.fill_between(times, low, high, color="0.45", linewidth=0.6)
    across = axis.get_xaxis_transform()
    axis.fill_between(times, 0, 1, np.isnan(low), color=_NO_STRAIN, lw=0, transform=across)
    top = 1.1 * np.nanmax(np.abs(strain.samples), initial=5)
    axis.set(xlim=(times[0], times[-1]), ylim=(-top, top), ylabel=_STRAIN)


def draw_power(axis: Any, strain: Snippet, origin_ns: int, top_hz: float) -> None:
    """A spectrogram of many seconds, in cells of an eighth of a second by 64 Hz."""
    hop = hop_length(strain.rate)
    means = cell_power(strain.samples, hop, _FRAMES, _BINS)
    rows, columns = means.shape
    first_s = _start_s(strain, origin_ns) + hop / 2 / strain.rate
    last_s = first_s + rows * _FRAMES * hop / strain.rate
    axis.grid(False)
    axis.set_facecolor(_NO_STRAIN)
    image = axis.imshow(
        means.T,
        origin="lower",
        aspect="auto",
        interpolation="nearest",
        extent=(first_s, last_s, 0, columns * _BINS * strain.rate / (2 * hop)),
        cmap="magma",
        vmin=0,
        vmax=np.clip(np.nanmax(means, initial=0), *_FULL_POWER),
    )
    axis.figure.colorbar(image, ax=axis, label="power, where noise is 1", extend="max", pad=0.01)
    axis.set(ylim=(0, top_hz), ylabel="frequency (Hz)")


def mark_time(axis: Any, seconds: float) -> None:
    """An arrow on the top edge, where it hides nothing."""
    across = axis.get_xaxis_transform()
    axis.plot(seconds, 1.02, "vC3", markersize=8, transform=across, clip_on=False, scalex=False)


def draw_matches(axis: Any, triggers: Mapping[str, Trigger], origin_ns: int) -> None:
    """What the triggers' evidence holds: when, and how strongly, each waveform matched best."""
    for (name, trigger), marker in zip(triggers.items(), "os^Dv" * len(triggers), strict=False):
        if evidence := trigger.evidence:
            lags_s = (trigger.gps_ns - origin_ns) / gps.NS + evidence.table["lags"][:, 0] * LAG_S
            snrs = evidence.table["heights"][:, 0] * HEIGHT / evidence.scale
            axis.plot(1e3 * lags_s, snrs, marker, markersize=3.5, alpha=0.6, label=plain(name))
    axis.axhline(0, color="0.3", linewidth=0.8)
    axis.set(ylabel="signed SNR")
    axis.legend()


def draw_background(axis: Any, background: Background, p_value: float | None) -> None:
    """The share of windows of background whose best candidate reached each score."""
    scores, shares = np.array([background.scores, background.shares], float)
    shown = np.isfinite(scores) & (shares > 0)
    axis.step(scores[shown], shares[shown], where="pre", color="C0", label="background")
    if background.score is not None and p_value:
        axis.plot(background.score, p_value, "*C3", markersize=14, label="the candidate")
    axis.set(xlabel="score", ylabel="share of windows as high", yscale="log")
    axis.set_ylim(min([*shares[shown], p_value or 1, 0.1]) / 2, 1.5)
    axis.legend()


def draw_rates(axis: Any, rates_hz: Sequence[float], livetime_s: float, own_hz: float) -> None:
    """The count of events against their FAR, and the count that chance would give."""
    day_s = units.SECONDS["day"]
    rates, own, days = day_s * np.sort(rates_hz), day_s * own_hz, livetime_s / day_s
    ends = np.array([min(own, 0.1 / days, *rates[:1]) / 3, 3 * max(own, 3 / days, *rates[-1:])])
    axis.loglog(ends, ends * days, "--", color="0.4", label="by chance")
    counts = np.arange(1, len(rates) + 1)
    axis.step([*rates, ends[1]], [*counts, len(rates)], where="post", color="C0", label="counted")
    axis.plot(own, max(np.sum(rates <= own), 1), "*C3", markersize=14, label="this event")
    axis.set(xlabel="false alarms a day", ylabel="events", xlim=ends)
    axis.legend(loc="lower right")
