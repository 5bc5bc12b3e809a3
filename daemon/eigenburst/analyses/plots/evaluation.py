"""The results of `evaluate`."""

from pathlib import Path
from typing import Any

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
