"""Make the tables of docs/ranking.md: H1 and L1 with real glitches, each with the real engine."""

import argparse
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, replace
from itertools import chain

import numpy as np

import public_data
from eigenburst.analyses.evaluation.efficiency import snr_at_with_error
from eigenburst.analyses.simulation import Injection
from eigenburst.network.background import Background
from eigenburst.network.events import find_coincidences
from eigenburst.network.singles import Single
from eigenburst.network.sites import TIMING_ERROR_MS, Windows
from eigenburst.values import gps
from eigenburst.values.reports import Trigger
from eigenburst.values.segments import Segment, subtract
from eigenburst.values.units import parse_rate
from eigenburst_kernels import Kernel, Recipe, train
from eigenburst_kernels.arrays import Floats
from fit_glitches import without_fold
from reporting import publish, table
from support.real_data import real_glitches
from support.sky import RATE, search_site, sky_injections, varied_glitch
from support.strain import START_NS

SITES, WINDOWS = ("H1", "L1"), Windows()
SINGLE_RATES_HZ, RECOMMENDED_HZ = (0.1, 0.3, 1, 2), 2
FARS = ("1/day", "1/month", "1/year")
SNRS, EVERY_S = (6, 14), 3
GLITCH_EVERY_S, FOLDS = 120, 3
Row = list[str]


@dataclass
class Run:
    triggers: list[Trigger]
    analysed: list[Segment]
    added_ns: list[int]
    """The times of what was added to the noise."""

    def singles(self, far_hz: float, evidence: bool = True) -> list[Single]:
        kept = [trigger for trigger in self.triggers if trigger.far_hz <= far_hz]
        return [Single.of(each if evidence else replace(each, evidence=None)) for each in kept]

    def without_glitches(self) -> list[Segment]:
        return subtract(self.analysed, [(at - 3 * gps.NS, at + 4 * gps.NS) for at in self.added_ns])


def kernel_of(site: str) -> Kernel:
    recipe = Recipe(rank=12, weights="likelihood")
    return train(public_data.dimmelmeier("ls"), public_data.o3_curve(site), RATE, recipe)


def search(site: str, seconds: int, seed: int, added: list[Injection], start_ns: int) -> Run:
    far_hz = max(SINGLE_RATES_HZ)
    found = search_site(site, kernel_of(site), seconds, seed, added, start_ns, far_hz=far_hz)
    triggers = [replace(trigger, snippet=None) for trigger in found.triggers]
    return Run(triggers, found.analysed, [each.gps_ns for each in added])


def background_run(site: str, hours: float) -> Run:
    """Each third of the time has one fold's glitches, and a catalogue fitted without them."""
    whole, seconds = Run([], [], []), round(3600 * hours / FOLDS)
    shape, glitches = public_data.o3_curve(site), real_glitches(public_data.folder())
    for fold in range(FOLDS):
        seed = FOLDS * SITES.index(site) + fold
        own = [each for each in glitches if (each.detector, each.fold) == (site, fold)]
        random, start_ns = np.random.default_rng(seed), START_NS + fold * seconds * gps.NS
        slots = GLITCH_EVERY_S * np.arange(seconds // GLITCH_EVERY_S)
        samples = RATE * (slots + random.uniform(3, GLITCH_EVERY_S - 3, len(slots)))
        added = [
            varied_glitch(own[i % len(own)], shape, start_ns + gps.to_ns(int(at), RATE), random)
            for i, at in enumerate(samples)
        ]
        with without_fold(fold):
            part = search(site, seconds, seed, added, start_ns)
        whole.triggers += part.triggers
        whole.analysed += part.analysed
        whole.added_ns += part.added_ns
    return whole


def plan(count: int) -> tuple[Floats, dict[str, list[Injection]]]:
    random, shapes = np.random.default_rng(0), {site: public_data.o3_curve(site) for site in SITES}
    snrs = np.exp(random.uniform(*np.log(SNRS), count))
    return snrs, sky_injections(public_data.dimmelmeier("shen"), shapes, snrs, random, EVERY_S)


def injection_run(site: str, count: int) -> Run:
    return search(
        site, EVERY_S * count + 10, 10 + SITES.index(site), plan(count)[1][site], START_NS
    )


def best_rates(added_ns: list[int], candidates: list[tuple[int, float]]) -> Floats:
    """For each injection, the lowest rate among the (time, rate) candidates within 75 ms."""
    at, rates = (np.array(column) for column in zip(*candidates, strict=True))
    return np.array([rates[np.abs(at - each) < 75e6].min(initial=np.inf) for each in added_ns])


def needed(snrs: Floats, rates: Floats, far: str) -> str:
    value, error = snr_at_with_error(0.5, snrs, 1.0 * (rates <= parse_rate(far)), 0)
    return f"{value:.2f} ± {error:.2f}" if value and error else f"over {SNRS[1]}"


def sensitivity_rows(quiet: list[Run], loud: list[Run], snrs: Floats) -> Iterator[Row]:
    for evidence, far_hz in *((True, each) for each in SINGLE_RATES_HZ), (False, 0.1):
        singles = dict(zip(SITES, (run.singles(far_hz, evidence) for run in quiet), strict=True))
        events = find_coincidences(chain(*(run.singles(far_hz, evidence) for run in loud)), WINDOWS)
        cells = []
        for glitches in False, True:
            times = [run.analysed if glitches else run.without_glitches() for run in quiet]
            background = Background(singles, dict(zip(SITES, times, strict=True)), WINDOWS)
            rated = [(each.members[0].gps_ns, background.rated(each).far_hz) for each in events]
            rates = best_rates(loud[0].added_ns, rated)
            cells += [needed(snrs, rates, far) for far in FARS[:: 1 if glitches else 2]]
        yield [f"{'`rank`' if evidence else '`statistic`'}; {far_hz:g} Hz", *cells]
    either = [(each.gps_ns, 2 * each.far_hz) for run in loud for each in run.triggers]
    rates = best_rates(loud[0].added_ns, either)
    yield ["either detector alone", *(needed(snrs, rates, far) for far in FARS[::2]), "", "", ""]


def accident_rows(quiet: list[Run]) -> Iterator[Row]:
    singles = {site: run.singles(RECOMMENDED_HZ) for site, run in zip(SITES, quiet, strict=True)}
    analysed = {site: run.analysed for site, run in zip(SITES, quiet, strict=True)}
    background = Background(singles, analysed, WINDOWS)
    events = find_coincidences(chain(*singles.values()), WINDOWS)
    rates = np.array([background.rated(event).far_hz or np.inf for event in events])
    for rate in 1e-2, 3e-3, 1e-3, 3e-4, 1e-4:
        yield [f"{rate:g}", f"{rate * background.livetime_s:.1f}", str(np.sum(rates <= rate))]


def timing_row(loud: list[Run]) -> Row:
    errors = []
    for run in loud:
        at = np.array([single.gps_ns for single in run.singles(RECOMMENDED_HZ)])
        nearest = np.array([(at - each)[np.abs(at - each).argmin()] for each in run.added_ns])
        errors.append(np.where(np.abs(nearest) < gps.NS // 20, nearest / 1e6, np.nan))
    apart = np.abs(errors[0] - errors[1])
    apart = apart[np.isfinite(apart)]
    return [
        "Share of pairs",
        *(f"{np.mean(apart <= ms):.1%}" for ms in (1, 2, TIMING_ERROR_MS, 10)),
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--hours", type=float, default=6)
    parser.add_argument("--injections", type=int, default=2720)
    parser.add_argument("--write", action="store_true", help="update docs/ranking.md")
    arguments = parser.parse_args()
    with ProcessPoolExecutor(len(SITES)) as pool:
        quiet = list(pool.map(background_run, SITES, [arguments.hours] * len(SITES)))
        loud = list(pool.map(injection_run, SITES, [arguments.injections] * len(SITES)))
    columns = [f"Gaussian, {far}" for far in FARS[::2]] + [f"Glitches, {far}" for far in FARS]
    tables = {
        "sensitivity": (
            ["Ranked by; each detector's FAR", *columns],
            sensitivity_rows(quiet, loud, plan(arguments.injections)[0]),
        ),
        "accidents": (["FAR (Hz), at most", "Predicted", "Found"], accident_rows(quiet)),
        "timing": (
            ["Within", "1 ms", "2 ms", f"{TIMING_ERROR_MS:g} ms", "10 ms"],
            [timing_row(loud)],
        ),
    }
    for name, (header, rows) in tables.items():
        publish("ranking.md", name, table(header, rows), arguments.write)


if __name__ == "__main__":
    main()
