"""The results of `evaluate`."""

from pathlib import Path
from textwrap import fill
from typing import Any

from eigenburst.values import units

from .figure import figure, plain


def plot_evaluation(report: dict[str, Any], path: Path) -> None:
    title = (
        f"{report['injections']} injections of {report['waveforms']} waveform(s) into "
        f"{report['noise']}"
    )
    with figure(path, title, 2, 2, (12, 8.5)) as (by_snr, by_distance, timing, alarms):
        for index, result in enumerate(report["kernels"]):
            style = {"color": f"C{index % 10}", "label": plain(result["name"])}
            curve = result["efficiency_by_snr"]
            by_snr.errorbar(curve["snr"], curve["efficiency"], curve["error"], marker=".", **style)
            if curve := result["efficiency_by_distance"]:
                by_distance.semilogx(curve["distance_kpc"], curve["efficiency"], **style)
            if curve := result["timing"]:
                timing.semilogx(curve["within_ms"], curve["share"], **style)
            rows = [row for row in result["false_alarms"] if row["triggers"]]
            measured = [row["measured_hz"] for row in rows]
            errors = [row["measured_hz"] / row["triggers"] ** 0.5 for row in rows]
            alarms.errorbar(
                [row["requested_hz"] for row in rows], measured, errors, fmt="o", **style
            )
        ends = (
            0.5 / report["kernels"][0]["background_s"],
            2 * report["kernels"][0]["false_alarms"][0]["requested_hz"],
        )
        alarms.loglog(ends, ends, "--", color="0.5", label="equal")
        by_snr.set(title="Efficiency against SNR", xlabel="optimal SNR", ylabel="share found")
        by_distance.set(
            title="Efficiency against distance, best orientation",
            xlabel="distance (kpc)",
            ylabel="share found",
        )
        timing.set(title="Timing of those found", xlabel="error (ms)", ylabel="share within")
        alarms.set(
            title="False alarms without injections", xlabel="requested (Hz)", ylabel="measured (Hz)"
        )
        by_snr.legend(loc="lower right")


def plot_network_evaluation(report: dict[str, Any], path: Path) -> None:
    sites = "+".join(detector["name"] for detector in report["detectors"])
    far = units.format_rate(report["far_hz"])
    title = f"{sites}: {report['injections']} injections over the whole sky"
    with figure(path, title, 1, 2, (12, 5.5)) as (by_snr, by_rank):
        curve = report["efficiency_by_snr"]
        by_snr.errorbar(curve["snr"], curve["efficiency"], curve["error"], marker=".")
        for percent in 50, 90:
            if snr := report[f"snr_{percent}"]:
                error = report[f"snr_{percent}_error"]
                label = f"{percent}% at {snr:.2f}" + (f" ± {error:.2f}" if error else "")
                by_snr.errorbar(snr, percent / 100, xerr=error, fmt="s", label=label)
                by_snr.legend(loc="lower right")
        by_snr.set(title=f"Efficiency at {far}", xlabel="network SNR", ylabel="share found")
        by_snr.set_ylim(-0.05, 1.05)
        background = report["background"]
        curve, ranks = background["far_by_rank"], background["unslid_ranks"]
        by_rank.semilogy(curve["rank"], curve["far_hz"], label="time slides")
        rates = [number / background["live_time_s"] for number in range(1, len(ranks) + 1)]
        by_rank.plot(ranks, rates, ".", label="events without slides or injections")
        by_rank.axhline(report["far_hz"], linestyle="--", color="0.5", label=far)
        by_rank.set(title="Accidental events", xlabel="rank", ylabel="rate at or above (Hz)")
        by_rank.legend(loc="lower left")
        if warnings := "\n".join(fill(each, 165) for each in report["warnings"]):
            by_snr.figure.supxlabel(warnings, fontsize=9, color="C3")
