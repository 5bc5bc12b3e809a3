"""The statistic, the threshold and the triggers of a scan."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from math import ceil
from typing import TYPE_CHECKING, Any, Protocol

import numpy as np

from eigenburst.analyses.scan.progress import progress_bar, with_progress
from eigenburst.engine.bounce.search import bounce_search
from eigenburst.engine.engine import Engine
from eigenburst.engine.findings import Findings
from eigenburst.engine.search import Trace
from eigenburst.engine.settings import SearchSettings
from eigenburst.engine.sharing import Kernels, by_search, shared_settings
from eigenburst.engine.spectrogram.search import spectrogram_search
from eigenburst.values import gps, units
from eigenburst.values.block import Block
from eigenburst.values.reports import Trigger
from eigenburst.values.searches import BOUNCE, SPECTROGRAM
from eigenburst.values.segments import Reason, total_ns

from .figure import new_figure
from .spectrogram import draw_spectrogram

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_BINS = 2000
_MOST_LABELS = 8
_LEGEND = {"ncols": 5, "frameon": False, "borderaxespad": 0, "columnspacing": 1, "fontsize": 8}
_STATISTICS = {BOUNCE: "weighted energy", SPECTROGRAM: "−ln of the chance in noise"}
_TICKS = [0, 5, *(digit * 10**power for power in range(1, 7) for digit in (1, 2, 5))]
_LABEL_PLACES = ((7, 0, "left"), (-7, 0, "right"), (0, 11, "center"))
"""In order of preference: points to the right of a trigger, points above it, and the alignment."""


class Strain(Protocol):
    """One channel's strain, such as a `Collection` of files."""

    @property
    def channel(self) -> str: ...

    @property
    def segments(self) -> Sequence[tuple[int, int]]: ...

    def blocks(self) -> Iterable[Block]: ...


class Envelope:
    """The highest statistic in each of a fixed number of bins, however long the scan."""

    def __init__(self, start_ns: int, end_ns: int) -> None:
        self.start_ns = start_ns // gps.NS * gps.NS
        self.bin_s = (end_ns - self.start_ns) / gps.NS / _BINS
        self.peaks, self.thresholds = np.full((2, _BINS), np.nan)

    def seconds(self, time_ns: int) -> float:
        return (time_ns - self.start_ns) / gps.NS

    def add(self, trace: Trace) -> None:
        # A value that lasts longer than a bin must fill each of its bins, or the line would break.
        step_s = trace.stride / trace.rate
        copies = ceil(step_s / self.bin_s)
        statistic = np.repeat(trace.statistic, copies)
        times = self.seconds(trace.start_ns) + np.arange(len(statistic)) * (step_s / copies)
        bins = (times / self.bin_s).astype(int).clip(0, _BINS - 1)
        starts = np.flatnonzero(np.diff(bins, prepend=-1))
        if len(starts):
            self.peaks[bins[starts]] = np.fmax(
                self.peaks[bins[starts]], np.fmax.reduceat(statistic, starts)
            )
            self.thresholds[bins[starts]] = trace.threshold


@dataclass(frozen=True)
class TracedScan:
    """All that the figure needs. It holds no strain. `far_hz` is each threshold's rate."""

    channel: str
    far_hz: dict[str, float]
    findings: Findings
    envelopes: dict[str, Envelope]


def scan_with_trace(files: Strain, settings: SearchSettings, kernels: Kernels) -> TracedScan:
    """Search in one piece, working out the statistic at every sample. Needs no matplotlib."""
    searches = by_search(kernels)
    envelopes = {name: Envelope(files.segments[0][0], files.segments[-1][1]) for name in searches}
    rates: list[float] = []

    def record_bounce(trace: Trace) -> None:
        envelopes[BOUNCE].add(trace)
        # A probability per sample gives a rate only for given filters.
        if settings.pfa is not None and (in_force := engine.condition(BOUNCE).kernel):
            rates.append(np.exp(in_force.false_alarms.log_rate(trace.threshold)))

    makers = {
        BOUNCE: bounce_search(tap=record_bounce, exact=True),
        SPECTROGRAM: spectrogram_search(tap=lambda trace: envelopes[SPECTROGRAM].add(trace)),
    }
    engine = Engine(settings, kernels, search=makers)
    with progress_bar(total_ns(files.segments)) as bar:
        findings = engine.run(with_progress(files.blocks(), bar))
    far_hz = {name: own.far_hz for name, own in shared_settings(settings, searches)[0].items()}
    if rates:
        far_hz[BOUNCE] = float(np.median(rates))
    return TracedScan(files.channel, far_hz, findings, envelopes)


def scan_figure(scan: TracedScan) -> "Figure":
    """A panel for each search, and one more for the loudest trigger of the spectrogram search."""
    triggers = {
        search: [trigger for trigger in scan.findings.triggers if trigger.search == search]
        for search in scan.envelopes
    }
    loudest = max(triggers.get(SPECTROGRAM, ()), key=lambda t: t.statistic, default=None)
    rows = len(triggers) + bool(loudest)
    title = f"{scan.channel}: {len(scan.findings.triggers)} trigger(s)"
    with new_figure(title, rows, 1, (12, 1.5 + 3 * rows)) as (drawing, axes):
        panels = list(zip(axes, scan.envelopes.items(), strict=False))
        for axis, (search, envelope) in panels:
            _draw_statistic(axis, envelope, scan.far_hz[search])
            _draw_triggers(axis, envelope, triggers[search])
            _draw_gaps(axis, envelope, scan.findings)
            axis.set(
                xlabel=f"seconds from GPS {envelope.start_ns // gps.NS}",
                ylabel=_STATISTICS[search],
                xlim=(0, _BINS * envelope.bin_s),
            )
            if search == SPECTROGRAM:
                _scale_from_zero(axis)
            axis.margins(y=0.09)
        if list(triggers) == [BOUNCE]:
            drawing.legend(loc="outside lower center", ncols=5, frameon=False)
        else:
            for axis, (search, _) in panels:
                axis.set_title(f"The {search} search", loc="left")
                axis.legend(loc="lower right", bbox_to_anchor=(1, 0.98), **_LEGEND)
        if loudest:
            draw_spectrogram(axes[-1], loudest)
            axes[-1].set_title(_caption(loudest), loc="left")
        drawing.draw_without_rendering()
        for axis, (search, envelope) in panels:
            _label_loudest(axis, envelope, triggers[search])
    return drawing


def _scale_from_zero(axis: Any) -> None:
    """In noise the spectrogram search's statistic comes close to 0."""
    from matplotlib.ticker import FixedLocator

    axis.set_yscale("symlog", linthresh=10, linscale=1.5, subs=range(2, 10))
    axis.yaxis.set_major_locator(FixedLocator(_TICKS))
    axis.yaxis.set_major_formatter("{x:g}")


def _caption(trigger: Trigger) -> str:
    flags = "".join(f" [{flag}]" for flag in trigger.flags)
    return f"The most significant trigger of the spectrogram search: SNR {trigger.snr:.1f}{flags}"


def _draw_statistic(axis: Any, envelope: Envelope, far_hz: float) -> None:
    times = (np.arange(_BINS) + 0.5) * envelope.bin_s
    # A line does not show a bin whose neighbours are empty, as when files lie far apart.
    filled = np.pad(np.isfinite(envelope.peaks), 1)
    lone_bins = np.flatnonzero(filled[1:-1] & ~filled[:-2] & ~filled[2:])
    alone = {"marker": "_", "markevery": lone_bins.tolist()}
    label = f"statistic, highest in each {float(f'{envelope.bin_s:.2g}'):g} s"
    axis.semilogy(times, envelope.peaks, linewidth=0.6, color="C0", label=label, **alone)
    label = f"threshold: {units.format_rate(far_hz)} in Gaussian noise"
    axis.plot(times, envelope.thresholds, "--", color="C3", label=label, **alone)


def _draw_triggers(axis: Any, envelope: Envelope, triggers: list[Trigger]) -> None:
    size = 6 if len(triggers) <= 100 else 3
    for glitch, style, label in (False, "oC1", "trigger"), (True, "xk", "flagged as a glitch"):
        if chosen := [t for t in triggers if ("glitch" in t.flags) == glitch]:
            times = [envelope.seconds(t.gps_ns) for t in chosen]
            axis.plot(times, [t.statistic for t in chosen], style, markersize=size, label=label)


def _draw_gaps(axis: Any, envelope: Envelope, findings: Findings) -> None:
    bars = [
        (envelope.seconds(span.start_ns), (span.end_ns - span.start_ns) / gps.NS)
        for span in findings.spans
        if span.reason != Reason.ANALYSED
    ]
    axis.broken_barh(
        bars, (0, 1), transform=axis.get_xaxis_transform(), color="0.88", label="not analysed"
    )


def _label_loudest(axis: Any, envelope: Envelope, triggers: list[Trigger]) -> None:
    """Loudest first. A label that finds no free place is left out."""
    points = [(envelope.seconds(t.gps_ns), t.statistic) for t in triggers]
    marks = axis.transData.transform(np.reshape(points, (-1, 2)))
    frame = axis.get_window_extent()
    taken: list[Any] = []
    for index in np.argsort([-t.statistic for t in triggers])[:_MOST_LABELS]:
        for right, up, side in _LABEL_PLACES:
            label = axis.annotate(
                f"SNR {triggers[index].snr:.1f}",
                points[index],
                xytext=(right, up),
                textcoords="offset points",
                fontsize=9,
                ha=side,
                va="center",
                in_layout=False,
            )
            box = label.get_window_extent().padded(3)
            inside = frame.count_contains(box.corners()) == 4
            if inside and not box.count_overlaps(taken) and not box.count_contains(marks):
                taken.append(box)
                break
            label.remove()
