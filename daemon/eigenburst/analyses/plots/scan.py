"""The statistic, the threshold and the triggers of a scan."""

from pathlib import Path

import numpy as np

from eigenburst.analyses.scan.progress import progress_bar, with_progress
from eigenburst.engine.bounce.search import bounce_search
from eigenburst.engine.engine import Engine
from eigenburst.engine.findings import Findings
from eigenburst.engine.search import Trace
from eigenburst.engine.settings import SearchSettings
from eigenburst.io.formats.strain.collection import Collection
from eigenburst.values import gps
from eigenburst.values.segments import Reason, total_ns
from eigenburst_kernels import Kernel

from .figure import figure

_BINS = 2000
_MOST_LABELS = 8


class Envelope:
    """The highest statistic in each of a fixed number of bins, however long the scan."""

    def __init__(self, start_ns: int, end_ns: int) -> None:
        self.start_ns = start_ns // gps.NS * gps.NS
        self.bin_s = (end_ns - self.start_ns) / gps.NS / _BINS
        self.peaks, self.thresholds = np.full((2, _BINS), np.nan)

    def seconds(self, time_ns: int) -> float:
        return (time_ns - self.start_ns) / gps.NS

    def add(self, trace: Trace) -> None:
        times = self.seconds(trace.start_ns) + np.arange(len(trace.statistic)) * (
            trace.stride / trace.rate
        )
        bins = (times / self.bin_s).astype(int).clip(0, _BINS - 1)
        starts = np.flatnonzero(np.diff(bins, prepend=-1))
        if len(starts):
            self.peaks[bins[starts]] = np.fmax(
                self.peaks[bins[starts]], np.fmax.reduceat(trace.statistic, starts)
            )
            self.thresholds[bins[starts]] = trace.threshold


def scan_and_plot(
    files: Collection, settings: SearchSettings, kernel: Kernel | None, path: Path
) -> Findings:
    """Search in one piece, working out the statistic at every sample, and draw it."""
    envelope = Envelope(files.segments[0][0], files.segments[-1][1])
    engine = Engine(settings, kernel, search=bounce_search(tap=envelope.add, exact=True))
    with progress_bar(total_ns(files.segments)) as bar:
        findings = engine.run(with_progress(files.blocks(), bar))
    if findings.analysed:
        _draw(envelope, findings, files.channel, path)
    return findings


def _draw(envelope: Envelope, findings: Findings, channel: str, path: Path) -> None:
    times = (np.arange(_BINS) + 0.5) * envelope.bin_s
    with figure(path, f"{channel}: {len(findings.triggers)} trigger(s)", 1, 1, (12, 4.5)) as (
        axis,
    ):
        axis.semilogy(
            times,
            envelope.peaks,
            linewidth=0.6,
            label=f"statistic, highest in each {envelope.bin_s:.2g} s",
        )
        axis.plot(times, envelope.thresholds, "--", color="C3", label="threshold")
        for glitch, style, label in (
            (False, "oC1", "trigger"),
            (True, "xk", "trigger flagged as a glitch"),
        ):
            if chosen := [t for t in findings.triggers if ("glitch" in t.flags) == glitch]:
                axis.plot(
                    [envelope.seconds(t.gps_ns) for t in chosen],
                    [t.statistic for t in chosen],
                    style,
                    label=label,
                )
        for trigger in sorted(findings.triggers, key=lambda t: -t.statistic)[:_MOST_LABELS]:
            point = envelope.seconds(trigger.gps_ns), trigger.statistic
            axis.annotate(
                f"SNR {trigger.snr:.1f}",
                point,
                xytext=(6, 0),
                textcoords="offset points",
                fontsize=9,
            )
        gaps = [span for span in findings.spans if span.reason != Reason.ANALYSED]
        bars = [
            (envelope.seconds(span.start_ns), (span.end_ns - span.start_ns) / gps.NS)
            for span in gaps
        ]
        axis.broken_barh(
            bars, (0, 1), transform=axis.get_xaxis_transform(), color="0.88", label="not analysed"
        )
        axis.set(
            xlabel=f"seconds from GPS {envelope.start_ns // gps.NS}",
            ylabel="weighted energy",
            xlim=(0, times[-1]),
        )
        axis.figure.legend(loc="outside lower center", ncols=5, frameon=False)
