"""The results of `evaluate`. Bars and bands are intervals of one standard deviation."""

from pathlib import Path
from textwrap import fill
from typing import Any

import numpy as np
from scipy.special import gammaincinv, ndtr

from eigenburst.analyses.evaluation.report import described
from eigenburst.values import units

from .figure import figure, plain

Report = dict[str, Any]
_SHARES = (-0.03, 1.03)
_UPPER_LIMIT = -np.log(0.1)
"""Nine times in ten, a mean count above this would give at least one."""


def plot_evaluation(report: Report, path: Path) -> None:
    far, results = units.format_rate(report["far_hz"]), report["kernels"]
    title = (
        f"{described(report)} into "
        f"{report['noise']}, with the threshold set for a false-alarm rate of {far}"
    )
    with figure(path, title, 2, 2, (12, 8.5)) as (by_snr, by_distance, timing, alarms):
        for index, result in enumerate(results):
            color = f"C{index % 10}"
            _efficiency(by_snr, result["efficiency_by_snr"], color, plain(result["name"]))
            if curve := result["efficiency_by_distance"]:
                kpc = curve["distance_kpc"]
                by_distance.semilogx(kpc, curve["efficiency"], color=color)
                by_distance.fill_between(
                    kpc, curve["low"], curve["high"], color=color, alpha=0.2, linewidth=0
                )
            if curve := result["timing"]:
                timing.semilogx(curve["within_ms"], curve["share"], color=color)
        _false_alarms(alarms, results)
        by_snr.set(title=f"Efficiency at {far} against SNR", xlabel="optimal SNR")
        by_distance.set(
            title=f"Efficiency at {far} against distance, best orientation", xlabel="distance (kpc)"
        )
        for axis in by_snr, by_distance:
            axis.set(ylabel="share found", ylim=_SHARES)
        timing.set(
            title="Timing of those found", xlabel="error (ms)", ylabel="share within", ylim=_SHARES
        )
        _explain_if_empty(by_distance, "The waveforms are not in units of strain.")
        _explain_if_empty(timing, "No injection was found.")
        by_snr.legend(loc="best")
        _footnotes(by_snr.figure, report["warnings"])


def plot_network_evaluation(report: Report, path: Path) -> None:
    sites = "+".join(detector["name"] for detector in report["detectors"])
    far = units.format_rate(report["far_hz"])
    title = f"{sites}: {report['injections']} injections over the whole sky"
    with figure(path, title, 1, 2, (12, 5.5)) as (by_snr, by_rank):
        _efficiency(by_snr, report["efficiency_by_snr"], "C0")
        for percent, color in (50, "C1"), (90, "C2"):
            if snr := report[f"snr_{percent}"]:
                error = report[f"snr_{percent}_error"]
                label = f"{percent}% at {snr:.2f}" + (f" ± {error:.2f}" if error else "")
                by_snr.errorbar(snr, percent / 100, xerr=error, fmt="s", color=color, label=label)
                by_snr.legend(loc="lower right")
        by_snr.set(
            title=f"Efficiency at a false-alarm rate of {far}",
            xlabel="network SNR",
            ylabel="share found",
            ylim=_SHARES,
        )
        background = report["background"]
        curve, ranks = background["far_by_rank"], background["unslid_ranks"]
        by_rank.semilogy(curve["rank"], curve["far_hz"], label="time slides")
        rates = [number / background["live_time_s"] for number in range(1, len(ranks) + 1)]
        by_rank.plot(ranks, rates, ".", label=f"{len(ranks)} event(s) without slides or injections")
        by_rank.axhline(report["far_hz"], linestyle="--", color="0.5", label=far)
        by_rank.set(title="Accidental events", xlabel="rank", ylabel="rate at or above (Hz)")
        by_rank.legend(loc="best")
        _footnotes(by_snr.figure, report["warnings"])


def _efficiency(axis: Any, curve: Report, color: str, label: str | None = None) -> None:
    share = np.array(curve["efficiency"])
    bars = share - curve["low"], curve["high"] - share
    axis.errorbar(curve["snr"], share, bars, marker=".", color=color, label=label)


def _false_alarms(axis: Any, results: list[Report]) -> None:
    """Each count has Garwood's Poisson interval, or an upper limit if it is zero."""
    requested = np.array([row["requested_hz"] for row in results[0]["false_alarms"]])
    for index, result in enumerate(results):
        color, seconds = f"C{index % 10}", max(result["background_s"], 1)
        # Side by side, since kernels often have the same count.
        x = requested * 1.6 ** ((index - (len(results) - 1) / 2) / max(len(results) - 1, 2))
        counts = np.array([row["triggers"] for row in result["false_alarms"]])
        seen = counts[counts > 0]
        bars = seen - gammaincinv(seen, ndtr(-1)), gammaincinv(seen + 1, ndtr(1)) - seen
        axis.errorbar(
            x[counts > 0], seen / seconds, np.array(bars) / seconds, fmt="o", ms=4, color=color
        )
        none = x[counts == 0]
        axis.plot(none, np.full(len(none), _UPPER_LIMIT / seconds), "v", color=color, mfc="none")
    ends = requested.min() / 2, 2 * requested.max()
    axis.loglog(ends, ends, "--", color="0.5", label="as requested")
    axis.plot([], [], "o", color="0.3", ms=4, label="counted")
    axis.plot([], [], "v", color="0.3", mfc="none", label="none counted: 90% upper limit")
    axis.set(
        title=f"False alarms in {min(r['background_s'] for r in results):.0f} s without injections",
        xlabel="requested (Hz)",
        ylabel="measured (Hz)",
    )
    axis.legend(loc="lower right")


def _explain_if_empty(axis: Any, text: str) -> None:
    if not axis.lines:
        axis.set(xticks=[], yticks=[])
        axis.text(0.5, 0.5, text, ha="center", transform=axis.transAxes)


def _footnotes(drawing: Any, warnings: list[str]) -> None:
    if text := "\n".join(fill(each, 165) for each in warnings):
        drawing.supxlabel(plain(text), fontsize=9, color="C3")
