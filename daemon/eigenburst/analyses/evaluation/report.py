"""A campaign's results, as JSON and as a table."""

from collections.abc import Iterator, Sequence
from textwrap import fill
from typing import Any

import numpy as np

from eigenburst.analyses.signal_kinds import NEUTRINO
from eigenburst.io.logs import printable
from eigenburst.values import gps, units
from eigenburst.values.segments import total_ns
from eigenburst_kernels.learning.waveform import MAX_STRAIN

from . import distance, efficiency
from .campaign import BACKGROUND_FAR_HZ, Campaign, Outcome, match_window_ns

ORIENTATION = "best: the source seen as the catalogue gives it, overhead, and aligned with the arms"
Report = dict[str, Any]
_FEW = 200
_TAIL = 0.05
"""At the ends of the range of SNR, the efficiency should be this near to 0 and to 1."""
_BY_CHANCE = 0.02


def make_report(
    campaign: Campaign, names: Sequence[str], distance_kpc: float, cautions: Sequence[str] = ()
) -> Report:
    """Run the campaign. `distance_kpc` is the distance for which the waveforms are given.

    `cautions` are the caller's own warnings, to be shown with the results.
    """
    outcomes = zip(names, campaign.kernels, campaign.run(), strict=True)
    report: Report = {
        "v": 1,
        "noise": campaign.noise.label,
        "sample_rate": campaign.noise.rate,
        "far_hz": campaign.settings.far_hz,
        "track": campaign.settings.track,
        "signals": campaign.signals,
        "waveforms": len(campaign.templates),
        "injections": campaign.count,
        "seed": campaign.seed,
        "orientation": ORIENTATION,
        "catalogue_distance_kpc": distance_kpc,
        "kernels": [
            {"name": name, "digest": kernel.bank.digest, "search": kernel.search}
            | _summary(campaign, outcome, distance_kpc)
            for name, kernel, outcome in outcomes
        ],
    }
    return report | {"warnings": [*_warnings(report), *_warn_of_chance(campaign), *cautions]}


def _summary(campaign: Campaign, outcome: Outcome, distance_kpc: float) -> Report:
    kinds, snrs = (np.array(column) for column in zip(*campaign.plan, strict=True))
    found = np.isfinite(outcome.errors_s).astype(float)
    is_strain = all(
        np.abs(template.pulse.samples).max() < MAX_STRAIN for template in campaign.templates
    )
    reach_kpc = distance_kpc * np.array([template.snr for template in campaign.templates])
    curve = (
        distance.by_distance(snrs, found, reach_kpc[kinds], reach_kpc, campaign.seed)
        if is_strain
        else None
    )
    summary: Report = {}
    for percent in 50, 90:
        value, error = efficiency.snr_at_with_error(percent / 100, snrs, found, campaign.seed)
        kpc, error_kpc = curve.at(percent / 100) if curve and value else (None, None)
        summary |= {
            f"snr_{percent}": value,
            f"snr_{percent}_error": error,
            f"distance_{percent}_kpc": kpc,
            f"distance_{percent}_error_kpc": error_kpc,
        }
    livetime_s = total_ns(outcome.background.analysed) / gps.NS
    return summary | {
        "efficiency_by_snr": efficiency.by_snr(snrs, found),
        "efficiency_by_distance": curve and curve.as_lists(),
        "timing": _timing(1e3 * np.abs(outcome.errors_s[found > 0]), campaign.is_all_brief),
        "background_s": livetime_s,
        "false_alarms": _false_alarms(campaign.settings.far_hz, outcome, livetime_s),
    }


def _timing(errors_ms: Any, is_brief: bool) -> Report | None:
    if not len(errors_ms):
        return None
    limits = np.geomspace(0.1, 100, 31) if is_brief else np.geomspace(0.1, 10**3.5, 46)
    return {
        "median_ms": float(np.median(errors_ms)),
        "p90_ms": float(np.quantile(errors_ms, 0.9)),
        "within_ms": limits.tolist(),
        "share": [float(np.mean(errors_ms <= limit)) for limit in limits],
    }


def _false_alarms(far_hz: float, outcome: Outcome, livetime_s: float) -> list[Report]:
    rows = []
    for rate in sorted(
        {far_hz, *(BACKGROUND_FAR_HZ / 10**power for power in range(3))}, reverse=True
    ):
        count = sum(trigger.far_hz <= rate for trigger in outcome.background.triggers)
        rows.append(
            {
                "requested_hz": rate,
                "expected": rate * livetime_s,
                "triggers": count,
                "measured_hz": count / max(livetime_s, 1),
            }
        )
    return rows


def _warn_of_chance(campaign: Campaign) -> Iterator[str]:
    widest_ns = max(
        np.mean([np.ptp(match_window_ns(each, kernel.search)) for each in campaign.templates])
        for kernel in campaign.kernels
    )
    if (chance := -np.expm1(-campaign.settings.far_hz * widest_ns / gps.NS)) > _BY_CHANCE:
        yield (
            f"At this rate, noise alone gives a matching trigger to up to {chance:.0%} of the "
            "injections, which flatters the figures. Lower --far."
        )


def described(report: Report) -> str:
    kind = "neutrino-driven " if report["signals"] == NEUTRINO else ""
    return f"{report['injections']} injections of {report['waveforms']} {kind}waveform(s)"


def _warnings(report: Report) -> Iterator[str]:
    results = report["kernels"]
    yield from warn_of_few(report["injections"])
    if any(None in (result["snr_50"], result["snr_90"]) for result in results):
        yield "An SNR is missing because the injections did not bracket it. Widen --snr-range."
    if not results[0]["efficiency_by_distance"]:
        yield "There are no distances, because not all of the waveforms are in units of strain."
        return
    for result in results:
        faintest, *_, loudest = result["efficiency_by_snr"]["efficiency"]
        if result["snr_50"] and max(faintest, 1 - loudest) > _TAIL:
            yield (
                f"{printable(result['name'])} found {faintest:.0%} of the faintest injections and "
                f"{loudest:.0%} of the loudest. Its distances assume that it finds none of much "
                "fainter ones and all of much louder ones. Widen --snr-range to test that."
            )


def warn_of_few(count: int) -> Iterator[str]:
    if count < _FEW:
        yield (
            f"With only {count} injections, the figures at 90% rest on a miss or two, and may be "
            f"further off than their errors say. Give --injections {_FEW} or more."
        )


def as_table(report: Report) -> str:
    rows = [["kernel", "SNR at 50%", "SNR at 90%", "kpc at 50%", "kpc at 90%", "timing, 90%"]]
    rates = [row["requested_hz"] for row in report["kernels"][0]["false_alarms"]]
    alarms = [
        ["false alarms, found/expected", *(f"at {units.format_rate(rate)}" for rate in rates)]
    ]
    for result in report["kernels"]:
        name = printable(result["name"])
        snrs = [with_error(result[f"snr_{p}"], result[f"snr_{p}_error"]) for p in (50, 90)]
        distances = [
            _kpc(result[f"distance_{p}_kpc"], result[f"distance_{p}_error_kpc"]) for p in (50, 90)
        ]
        rows.append(
            [
                name,
                *snrs,
                *distances,
                f"{result['timing']['p90_ms']:.1f} ms" if result["timing"] else "-",
            ]
        )
        alarms.append(
            [name, *(f"{row['triggers']}/{row['expected']:.3g}" for row in result["false_alarms"])]
        )
    notes = [
        f"{described(report)} into "
        f"{printable(report['noise'])}, at {units.format_rate(report['far_hz'])}. "
        "The errors are one standard deviation.",
        f"The waveforms are taken to be for {report['catalogue_distance_kpc']:g} kpc. "
        f"Orientation {report['orientation']}.",
        *report["warnings"],
    ]
    return "\n".join([*aligned(rows), "", *aligned(alarms), "", *(fill(n, 100) for n in notes)])


def _kpc(value: float | None, error: float | None) -> str:
    """To the second figure of the error."""
    if not (value and error):
        return f"{value:.3g}" if value else "-"
    places = max(1 - int(np.floor(np.log10(error))), 0)
    return f"{value:.{places}f} ± {error:.{places}f}"


def with_error(value: float | None, error: float | None) -> str:
    return "-" if value is None else f"{value:.2f}" + ("" if error is None else f" ± {error:.2f}")


def aligned(rows: list[list[str]]) -> list[str]:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return [
        "   ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)).rstrip()
        for row in rows
    ]
