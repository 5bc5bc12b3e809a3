"""Make the tables of docs/glitches.md: which transients get the `glitch` flag."""

import argparse
from collections.abc import Iterator
from itertools import product

import numpy as np
from scipy import fft

import public_data
from eigenburst.io.formats.strain.collection import open_files
from eigenburst.io.formats.strain.series import ReadOptions
from eigenburst.values import gps
from eigenburst_kernels import Kernel, Recipe, train
from fit_glitches import without_fold
from reporting import publish, table
from support.glitches import GLITCH_KINDS, glitch
from support.real_data import GLITCHES, GW150914_S, RealGlitch, real_glitches
from support.sky import RATE, search_site, varied_glitch
from support.strain import BEST, START_NS, found, injected, times

RECIPE = Recipe(rank=12, weights="likelihood")
COPIES = 10
Row = list[str]


def verdicts(triggers: list, count: int) -> list[bool]:
    """For each glitch, 8 s apart, that made a trigger: were all of its triggers flagged?"""
    slots = np.floor(np.array(times(triggers)) / 8 - 0.5)
    flagged = np.array(["glitch" in trigger.flags for trigger in triggers])
    return [bool(flagged[slots == slot].all()) for slot in range(count) if slot in slots]


def as_recorded(glitches: list[RealGlitch], kernel: Kernel, seed: int) -> list[bool]:
    """Each glitch in its own four seconds of real noise, with Gaussian noise between them."""
    white = np.random.default_rng(seed).standard_normal(8 * RATE * (len(glitches) + 1))
    for index, each in enumerate(glitches):
        white[(8 * index + 6) * RATE : (8 * index + 10) * RATE] = each.whitened
    psd = kernel.spectrum.at(fft.rfftfreq(len(white), 1 / RATE))
    strain = fft.irfft(fft.rfft(white) * np.sqrt(psd * RATE / 2))
    return verdicts(found(strain, kernel).triggers, len(glitches))


def varied(glitches: list[RealGlitch], kernel: Kernel, seed: int) -> list[bool]:
    random = np.random.default_rng(seed)
    added = [
        varied_glitch(each, kernel.spectrum, START_NS + 8 * index * gps.NS, random)
        for index, each in enumerate(COPIES * glitches, 1)
    ]
    return verdicts(search_site("X1", kernel, 8 * len(added) + 8, seed, added).triggers, len(added))


def real_glitch_rows() -> Iterator[Row]:
    everyone = real_glitches(public_data.folder())
    catalogues = {"`_ls`": public_data.dimmelmeier("ls"), "built-in": None}
    for (name, waveforms), site in product(catalogues.items(), ("H1", "L1")):
        kernel = train(waveforms, public_data.o3_curve(site), RATE, RECIPE if waveforms else BEST)
        results: list[list[bool]] = [[], []]
        for fold in range(3):
            own = [each for each in everyone if (each.detector, each.fold) == (site, fold)]
            with without_fold(fold):
                results[0] += as_recorded(own, kernel, fold)
                results[1] += varied(own, kernel, fold)
        yield [f"{site}; {name}", *(f"{sum(each)} / {len(each)}" for each in results)]


def flag_rows() -> Iterator[Row]:
    shape, shen, snrs = public_data.o3_h1(), public_data.dimmelmeier("shen"), (8, 15, 30, 100, 1000)
    built_in, random = train(None, shape, 4096, BEST), np.random.default_rng(3)
    cases = {
        "`_shen` bounces, kernel from `_ls`": (
            shen * 3,
            train(public_data.dimmelmeier("ls"), shape, 4096, BEST),
        ),
        "`_shen` bounces, built-in kernel": (shen * 3, built_in),
    } | {kind: ([glitch(kind, random) for _ in range(40)], built_in) for kind in GLITCH_KINDS}
    for name, (waveforms, kernel) in cases.items():
        by_snr = [
            [group for group in injected(waveforms, [snr] * len(waveforms), kernel, shape) if group]
            for snr in snrs
        ]
        cells = [
            f"{sum('glitch' in max(g, key=lambda t: t['snr'])['flags'] for g in groups)} / "
            f"{len(groups)}"
            for groups in by_snr
        ]
        yield [name, *cells, str(max(len(group) for groups in by_snr for group in groups))]


def real_transient_rows() -> Iterator[Row]:
    events = [
        (f"{site}_GWOSC_16KHZ_R1-1126259447-32.hdf5", None, GW150914_S) for site in ("H-H1", "L-L1")
    ]
    for name, channel, at_s in *GLITCHES, *events:
        triggers = found(
            open_files([public_data.folder() / "strain" / name], ReadOptions(channel)).blocks()
        ).triggers
        close = [t for t in triggers if abs(t.gps_ns / 1e9 - at_s) < 4]
        best, kind = (
            max(close, key=lambda t: t.snr),
            "GW150914" if at_s == GW150914_S else "glitch",
        )
        yield [
            f"{kind}, {best.channel[:2]}",
            f"{best.gps_ns / 1e9:.3f}",
            str(len(close)),
            f"{best.snr:.1f}",
            f"{best.consistency:.2f}",
            f"{best.log_odds:.1f}",
            "yes" if best.flags else "no",
        ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--write", action="store_true", help="update docs/glitches.md")
    tables = {
        "real": (["Detector; catalogue", "As recorded", "Varied"], real_glitch_rows()),
        "flags": (
            ["Injected", "SNR 8", "15", "30", "100", "1000", "Most triggers from one"],
            flag_rows(),
        ),
        "transients": (
            ["Transient", "GPS", "Triggers", "SNR", "`consistency`", "`log_odds`", "Flagged"],
            real_transient_rows(),
        ),
    }
    for name, (header, rows) in tables.items():
        publish("glitches.md", name, table(header, rows), parser.parse_args().write)


if __name__ == "__main__":
    main()
