"""A network campaign's results, as JSON and as text."""

from collections.abc import Iterator, Sequence
from textwrap import fill

import numpy as np

from eigenburst.io.logs import printable
from eigenburst.network.events import Coincidence
from eigenburst.network.singles import Single
from eigenburst.values import units
from eigenburst.values.reports import Event, Trigger
from eigenburst.values.searches import SPECTROGRAM

from . import efficiency
from .network_campaign import NetworkCampaign, NetworkOutcome
from .report import Report, aligned, described, warn_of_few, with_error

ORIENTATION = "the whole sky and all polarisations, weighted by the network's gain cubed"
_ENOUGH = 10
"""A rate that rests on fewer triggers or glitches than this is uncertain by over a third."""
_TOP_RANK = 1000.0


def make_report(
    campaign: NetworkCampaign, names: Sequence[str], far_hz: float, cautions: Sequence[str] = ()
) -> Report:
    """Run the campaign. `names` are the kernels', and `far_hz` is the network's threshold."""
    outcome = campaign.run()
    found = (outcome.fars_hz <= far_hz).astype(float)
    report: Report = {
        "v": 1,
        "detectors": [
            {
                "name": detector.site,
                "kernel": name,
                "digest": kernel.bank.digest,
                "noise": detector.noise.label,
                "sample_rate": detector.noise.rate,
                "background_triggers": len(outcome.quiet.singles[detector.site]),
                "background_glitches": outcome.quiet.glitches[detector.site],
            }
            for detector, kernel, name in zip(
                campaign.detectors, campaign.kernels, names, strict=True
            )
        ],
        "search": campaign.search,
        "signals": campaign.detectors[0].templates[0].kind,
        "far_hz": far_hz,
        "single_far_hz": campaign.settings.far_hz,
        "glitch_hz": campaign.glitch_hz,
        "track": campaign.settings.track,
        "waveforms": len(campaign.detectors[0].templates),
        "injections": campaign.count,
        "seed": campaign.seed,
        "orientation": ORIENTATION,
    }
    for percent in 50, 90:
        snr, error = efficiency.snr_at_with_error(percent / 100, outcome.snrs, found, campaign.seed)
        report |= {f"snr_{percent}": snr, f"snr_{percent}_error": error}
    report["efficiency_by_snr"] = efficiency.by_snr(outcome.snrs, found)
    report["background"] = _background(outcome, far_hz)
    shortfalls = list(_shortfalls(report))
    report["background"]["too_short"] = bool(shortfalls)
    return report | {"warnings": [*shortfalls, *_caveats(report), *cautions]}


def _rated(outcome: NetworkOutcome, rank: float) -> Event:
    """An imaginary event of this rank in the first two detectors, of triggers like their own."""
    singles = outcome.quiet.singles
    first, second = sorted(list(singles)[:2])
    members = []
    for site in first, second:
        evidence = singles[site][0].trigger.evidence if singles[site] else None
        members.append(
            Single.of(
                Trigger(
                    channel=site,
                    gps_ns=0,
                    statistic=0,
                    snr=0,
                    evidence=evidence,
                    search=outcome.search,
                )
            )
        )
    return outcome.background.rated(Coincidence(tuple(members), rank, (first, second)))


def _background(outcome: NetworkOutcome, far_hz: float) -> Report:
    background = outcome.background

    def rate_at(rank: float) -> float:
        return _rated(outcome, rank).far_hz or np.inf

    def rank_at(rate_hz: float) -> float:
        low, high = -_TOP_RANK, _TOP_RANK
        while high - low > 1e-6:
            middle = (low + high) / 2
            low, high = (low, middle) if rate_at(middle) <= rate_hz else (middle, high)
        return high

    least_hz, most_hz = rate_at(_TOP_RANK), rate_at(-_TOP_RANK)
    threshold = _rated(outcome, rank_at(far_hz)) if least_hz <= far_hz < most_hz else None
    unslid = sorted((event.rank for event in outcome.accidents), reverse=True)
    ends = [rank_at(rate) for rate in (least_hz, 0.99 * most_hz) if least_hz <= rate < most_hz]
    ranks = np.linspace(min([*ends, *unslid], default=0), max(ends, default=0) + 1, 100).tolist()
    rates = [10.0**power for power in range(0, -9, -1) if least_hz <= 10.0**power < most_hz][:2]
    return {
        "live_time_s": background.livetime_s,
        "least_far_hz": least_hz,
        "threshold_rank": threshold and threshold.rank,
        "threshold_triggers": threshold and threshold.far_triggers,
        "far_by_rank": {"rank": ranks, "far_hz": [*map(rate_at, ranks)]},
        "unslid_ranks": unslid,
        "false_alarms": [
            {
                "requested_hz": rate,
                "expected": min(rate, most_hz) * background.livetime_s,
                "events": sum((event.far_hz or np.inf) <= rate for event in outcome.accidents),
            }
            for rate in sorted({*rates, far_hz}, reverse=True)
        ],
    }


def _shortfalls(report: Report) -> Iterator[str]:
    """The ways in which the background is too short."""
    background = report["background"]
    opening = f"The background is too short for {units.format_rate(report['far_hz'])}"
    triggers = background["threshold_triggers"]
    glitches = min(detector["background_glitches"] for detector in report["detectors"])
    if background["least_far_hz"] > report["far_hz"]:
        least = units.format_rate(background["least_far_hz"])
        yield (
            f"{opening}: its slides can show no rate below {least}, so nothing counts as found. "
            "Lengthen --background, or raise --far."
        )
    elif triggers is not None and triggers < _ENOUGH:
        yield (
            f"{opening}: the threshold rests on about {triggers:.0f} trigger(s), so the SNRs are "
            "less certain than their errors say. Lengthen --background."
        )
    elif report["glitch_hz"] and glitches < _ENOUGH:
        yield (
            f"{opening}: one detector had only {glitches} glitch(es) in it, so it may lack those "
            "that would set the threshold. Lengthen --background."
        )


def _caveats(report: Report) -> Iterator[str]:
    reached = report["background"]["least_far_hz"] <= report["far_hz"]
    if reached:
        yield from warn_of_few(report["injections"])
    if reached and None in (report["snr_50"], report["snr_90"]):
        yield (
            "An SNR is missing because the injections did not bracket it. Widen --snr-range; but "
            "a source that only one detector sees never makes an event."
        )
    if report["glitch_hz"] and report["search"] == SPECTROGRAM:
        yield "The glitches are synthetic, and all brief: expect real noise to cost more."
    elif report["glitch_hz"]:
        yield (
            "The glitches are synthetic. They come from the same model as the built-in glitch "
            "catalogue, and so flatter it: expect real glitches to cost more."
        )


def as_text(report: Report) -> str:
    background, detectors = report["background"], report["detectors"]
    sites = "+".join(detector["name"] for detector in detectors)
    snrs = [with_error(report[f"snr_{p}"], report[f"snr_{p}_error"]) for p in (50, 90)]
    result = [
        ["network", "false alarms", "network SNR at 50%", "network SNR at 90%"],
        [sites, units.format_rate(report["far_hz"]), *snrs],
    ]
    keys = "name", "kernel", "noise", "background_triggers", "background_glitches"
    members = [
        ["detector", "kernel", "noise", "background triggers", "background glitches"],
        *([printable(str(detector[key])) for key in keys] for detector in detectors),
    ]
    rows = background["false_alarms"]
    alarms = [
        ["false alarms", *(f"at {units.format_rate(row['requested_hz'])}" for row in rows)],
        ["found/expected", *(f"{row['events']}/{row['expected']:.3g}" for row in rows)],
    ]
    summary = (
        f"{described(report)} from {report['orientation']}. Each detector triggers "
        f"at {units.format_rate(report['single_far_hz'])}. The time slides are of "
        f"{background['live_time_s']:.0f} s with no injections. The errors are those of the "
        "injections alone."
    )
    tables = ["\n".join(aligned(table)) for table in (result, members, alarms)]
    return "\n\n".join([*tables, *(fill(note, 100) for note in (summary, *report["warnings"]))])
