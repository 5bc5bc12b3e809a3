"""Make the tables of docs/network.md: two simulated detectors, each with the real engine."""

import argparse
from collections.abc import Sequence

import numpy as np

import public_data
from eigenburst.analyses.evaluation.efficiency import snr_at_with_error
from eigenburst.analyses.simulation import Injection, Template, inject, noise_blocks
from eigenburst.network.background import Background
from eigenburst.network.events import find_coincidences
from eigenburst.network.singles import Single
from eigenburst.network.sites import TIMING_ERROR_MS, Windows
from eigenburst.values import gps
from eigenburst_kernels import Kernel, train
from reporting import publish, table
from support.strain import BEST, START_NS, found

RATE = 4096
FAR_HZ = 1 / 86400
SINGLE_FAR_HZ = 0.1
SITES = ("H1", "L1")


def singles_of(
    site: str, kernel: Kernel, seconds: float, seed: int, injections: Sequence[Injection] = ()
) -> tuple[list[Single], list]:
    stream = noise_blocks(
        kernel.spectrum,
        channel=f"{site}:A",
        rate=RATE,
        start_ns=START_NS,
        seconds=seconds,
        block_s=16,
        seed=seed,
    )
    findings = found(inject(stream, injections), kernel, far_hz=SINGLE_FAR_HZ, track=False)
    return [*map(Single.of, findings.triggers)], findings.analysed


def best_near(injections: Sequence[Injection], candidates: list[tuple[int, float]]) -> np.ndarray:
    """For each injection, the lowest rate among the (time, rate) candidates within 50 ms."""
    at, rates = (
        np.array([time for time, _ in candidates]),
        np.array([rate for _, rate in candidates]),
    )
    return np.array(
        [rates[np.abs(at - each.gps_ns) < gps.NS // 20].min(initial=np.inf) for each in injections]
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--hours", type=float, default=48)
    parser.add_argument("--injections", type=int, default=6000)
    parser.add_argument("--write", action="store_true", help="update docs/network.md")
    arguments = parser.parse_args()
    shape, windows, random = public_data.o3_h1(), Windows(), np.random.default_rng(0)
    kernel = train(public_data.dimmelmeier("ls"), shape, RATE, BEST)

    quiet = {
        site: singles_of(site, kernel, 3600 * arguments.hours, seed)
        for seed, site in enumerate(SITES)
    }
    background = Background(
        {site: quiet[site][0] for site in SITES}, {site: quiet[site][1] for site in SITES}, windows
    )
    rates = np.array(
        [
            background.rated(event).far_hz
            for event in find_coincidences(quiet["H1"][0] + quiet["L1"][0], windows)
        ]
    )
    rows = [
        [f"{rate:g}", f"{rate * background.livetime_s:.1f}", str(np.sum(rates <= rate))]
        for rate in (2.5e-4, 1e-4, 3e-5, 1e-5)
    ]
    publish(
        "network.md",
        "accidents",
        table(["Rate from the slides (Hz), at most", "Predicted", "Found"], rows),
        arguments.write,
    )

    templates = [Template.of(waveform, RATE, shape) for waveform in public_data.dimmelmeier("shen")]
    snrs = 3 * 4 ** random.random(arguments.injections)
    delays = np.round(random.uniform(-0.01, 0.01, len(snrs)) * RATE).astype(int)
    plans = [
        [
            Injection(
                START_NS + (5 + 4 * i) * gps.NS + gps.to_ns(int(far * delays[i]), RATE),
                templates[i % len(templates)],
                snr,
            )
            for i, snr in enumerate(snrs)
        ]
        for far in (0, 1)
    ]
    first, second = (
        singles_of(site, kernel, 4 * len(snrs) + 10, 10 + i, plans[i])[0]
        for i, site in enumerate(SITES)
    )
    events = [
        (event.members[0].gps_ns, background.rated(event).far_hz)
        for event in find_coincidences(first + second, windows)
    ]
    searches = {
        "one detector": [(single.gps_ns, single.trigger.far_hz) for single in first],
        "two in coincidence": events,
    }
    results = {
        name: [
            snr_at_with_error(
                share, snrs, (best_near(plans[0], candidates) <= FAR_HZ).astype(float), 0
            )
            for share in (0.5, 0.9)
        ]
        for name, candidates in searches.items()
    }
    rows = [
        [name, *(f"{value:.2f} ± {error:.2f}" for value, error in pair)]
        for name, pair in results.items()
    ]
    gain = results["one detector"][0][0] / results["two in coincidence"][0][0]
    publish(
        "network.md",
        "gain",
        f"{table(['Search', 'SNR at 50%', 'SNR at 90%'], rows)}\n\nTwo detectors see "
        f"{gain:.2f} times as far.",
        arguments.write,
    )

    errors_ms = np.abs(timing_errors(first, plans[0]) - timing_errors(second, plans[1])) / 1e6
    errors_ms = errors_ms[np.isfinite(errors_ms) & (snrs > 5) & (snrs < 8)]
    shares = [f"{np.mean(errors_ms <= limit):.1%}" for limit in (1, 2, TIMING_ERROR_MS, 10, 20)]
    publish(
        "network.md",
        "timing",
        table(
            ["Within", "1 ms", "2 ms", f"{TIMING_ERROR_MS:g} ms", "10 ms", "20 ms"],
            [["Share of pairs", *shares]],
        ),
        arguments.write,
    )


def timing_errors(singles: list[Single], injections: Sequence[Injection]) -> np.ndarray:
    at = np.array([single.gps_ns for single in singles])
    nearest = np.array(
        [(at - each.gps_ns)[np.abs(at - each.gps_ns).argmin()] for each in injections]
    )
    return np.where(np.abs(nearest) < gps.NS // 20, nearest, np.nan)


if __name__ == "__main__":
    main()
