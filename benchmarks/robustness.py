"""Make the tables of docs/real-data.md: false alarms and lost bounces in all kinds of noise."""

import argparse
from collections.abc import Iterator
from itertools import pairwise

import numpy as np

import public_data
from eigenburst.analyses.simulation import noise_blocks
from eigenburst.engine.findings import Findings
from eigenburst.values.reports import Trigger
from eigenburst_kernels import Recipe, train
from reporting import publish, table
from support.glitches import GLITCH_KINDS, glitch
from support.real_data import SPELLS, background, real_strain
from support.strain import (
    BEST,
    START_NS,
    add,
    drifting_noise,
    found,
    kernel_for,
    noise,
    spectrum,
    spells,
    times,
    with_bounces,
)

RECIPES = {"rank 2, deflection": Recipe(), "rank 8, likelihood": BEST}
RATES_HZ = (0.1, 0.01, 0.001, 0.0001)
Row = list[str]


def counts(name: str, triggers: list[Trigger], live_s: float) -> Row:
    cells = [
        f"{sum(t.far_hz <= rate for t in triggers)} / "
        f"{rate * live_s:.{1 if rate * live_s < 10 else 0}f}"
        for rate in RATES_HZ
    ]
    return [name, f"{live_s:.0f}", *cells]


def pooled(name: str, searches: list[Findings]) -> Row:
    parts = [background(findings) for findings in searches]
    return counts(
        name, [t for triggers, _ in parts for t in triggers], sum(seconds for _, seconds in parts)
    )


def false_alarm_rows(hours: float) -> Iterator[Row]:
    for name, recipe in RECIPES.items():
        for rate in 4096, 16384:
            stream = noise_blocks(
                spectrum(),
                channel="H1:A",
                rate=rate,
                start_ns=START_NS,
                seconds=3600 * hours,
                block_s=16,
                seed=rate,
            )
            yield pooled(
                f"Gaussian, {rate} Hz; {name}",
                [found(stream, kernel_for(rate, recipe), far_hz=0.1)],
            )
    for name, recipe in RECIPES.items():
        yield pooled(
            f"drifting; {name}",
            [
                found(drifting_noise(seed), kernel_for(4096, recipe), far_hz=0.1)
                for seed in range(10, 26)
            ],
        )
    for name, recipe in RECIPES.items():
        searches = [
            found(spells(seed), kernel_for(4096, recipe), far_hz=0.1) for seed in range(30, 38)
        ]
        yield pooled(f"spells; {name}", searches)
    for name, recipe in RECIPES.items():
        real = [
            (file, found(stream, far_hz=0.1, recipe=recipe))
            for file, stream in real_strain(public_data.folder())
        ]
        yield pooled(f"real; {name}", [findings for _, findings in real])
        yield pooled(f"real, Virgo's spells alone; {name}", [dict(real)[SPELLS]])


def cost_rows() -> Iterator[Row]:
    """What measuring each peak against the noise before it takes from a bounce's SNR."""
    strain = with_bounces(2400, np.arange(4, 2399, 2.0), seed=5, snr=12)
    for name, recipe in RECIPES.items():
        kernel = kernel_for(4096, recipe)
        plain, bank = kernel.bank.statistic(strain), kernel.bank
        triggers = found(strain, kernel, track=False).triggers
        peaks = (
            np.round(np.array(times(triggers)) * 4096).astype(int) + bank.delay - bank.taps.shape[1]
        )
        kept = [
            t.statistic / plain[at - 200 : at + 200].max()
            for t, at in zip(triggers, peaks, strict=True)
        ]
        yield [name, str(len(kept)), f"{1 - np.mean(np.sqrt(kept)):.2%}"]


def ringing_rows() -> Iterator[Row]:
    """Bounces of SNR 20 after glitches, by how high the glitch's own statistic still is."""
    shape, random, shen = (
        public_data.o3_h1(),
        np.random.default_rng(4),
        public_data.dimmelmeier("shen"),
    )
    for name, recipe in RECIPES.items():
        kernel, results = train(None, shape, 4096, recipe), []
        at = 2 * 4096 - 1 - kernel.bank.delay
        for trial in range(700):
            after_s, snr = random.uniform(0.5, 1.2), 10 ** random.uniform(2, 4)
            strain = noise(12, seed=trial, shape=shape)
            add(strain, 4096, 8, snr, glitch(GLITCH_KINDS[trial % 7], random), shape)
            bounce = add(0 * strain, 4096, 8 + after_s, 20, shen[trial % 68], shape)
            ringing = kernel.bank.statistic(strain)[round((7.95 + after_s) * 4096) - at :][
                :410
            ].max()
            errors = np.array(times(found(strain + bounce, kernel).triggers)) - 8 - after_s
            results.append(
                (ringing / kernel.bank.statistic(bounce).max(), np.any(np.abs(errors) < 0.05))
            )
        bins = [
            [good for ratio, good in results if low <= ratio < high]
            for low, high in pairwise([0, 0.25, 0.5, 1, 4])
        ]
        yield [name, *(f"{sum(each)} / {len(each)}" for each in bins)]


def step_rows() -> Iterator[Row]:
    edges = np.array([0, 5, 10, 30, 120, 300])
    for factor in 3, 1 / 3:
        at = []
        for seed in range(10, 40):
            strain = noise(400, seed=seed)
            strain[100 * 4096 :] *= factor
            at += times(found(strain, kernel_for(4096, BEST), far_hz=0.1).triggers)
        yield [
            f"× {factor:.2g}",
            *(
                f"{ratio:.2f}"
                for ratio in np.histogram(at, 100 + edges)[0] / (30 * 0.1 * np.diff(edges))
            ),
        ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--hours", type=float, default=8)
    parser.add_argument("--write", action="store_true", help="update docs/real-data.md")
    arguments = parser.parse_args()
    tables = {
        "steps": (
            [
                "Step in amplitude",
                "0 to 5 s",
                "5 to 10 s",
                "10 to 30 s",
                "30 to 120 s",
                "120 to 300 s",
            ],
            step_rows(),
        ),
        "cost": (["Filters", "Bounces", "SNR lost"], cost_rows()),
        "ringing": (["Filters", "Under ¼", "¼ to ½", "½ to 1", "1 to 4"], ringing_rows()),
        "rates": (
            ["Noise; filters", "Livetime (s)", *(f"{rate:g} Hz" for rate in RATES_HZ)],
            false_alarm_rows(arguments.hours),
        ),
    }
    for name, (header, rows) in tables.items():
        publish("real-data.md", name, table(header, rows), arguments.write)


if __name__ == "__main__":
    main()
