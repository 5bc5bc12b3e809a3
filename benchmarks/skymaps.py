"""Make the table of docs/skymaps.md: how often the true direction is in a map's regions."""

import argparse
from collections.abc import Iterator
from functools import cache

import numpy as np

import public_data
from eigenburst.network.skymap import places_in, sky_map
from eigenburst_kernels import Kernel, Recipe, train
from reporting import publish, table
from support.sky import RATE, placed_events

NETWORKS = ("H1", "L1"), ("H1", "L1", "V1")
SNRS = 10, 20, 60
SOURCES = {3: "fill space", 0: "all directions alike"}
"""By the power of the network's gain with which directions are weighted."""


@cache
def kernel_of(site: str, catalogue: str) -> Kernel:
    waveforms = public_data.dimmelmeier("ls") if catalogue == "`_ls`" else None
    recipe = Recipe(rank=12, weights="likelihood")
    return train(waveforms, public_data.o3_curve(site), RATE, recipe)


def rows(count: int) -> Iterator[list[str]]:
    cases = [("`_ls`", 3, [snr]) for snr in SNRS] + [("built-in", 3, SNRS), ("`_ls`", 0, SNRS)]
    for seed, (sites, (catalogue, power, snrs)) in enumerate(
        (sites, case) for sites in NETWORKS for case in cases
    ):
        kernels = {site: kernel_of(site, catalogue) for site in sites}
        waveforms, each_snr = public_data.dimmelmeier("shen"), np.repeat(snrs, count // len(snrs))
        levels, areas = np.transpose(
            [
                (found.levels()[places_in(found, ra, dec)], found.area_deg2())
                for event, ra, dec in placed_events(waveforms, kernels, each_snr, seed, power)
                if event and (found := sky_map(event))
            ]
        )
        row = [", ".join(sites), catalogue, SOURCES[power], ", ".join(map(str, snrs))]
        row += [str(len(levels)), *(f"{np.mean(levels <= level):.0%}" for level in (0.5, 0.9))]
        row.append(f"{np.median(areas):.0f}")
        print(*row, sep="; ", flush=True)
        yield row


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--injections", type=int, default=240, help="for each row")
    parser.add_argument("--write", action="store_true", help="update docs/skymaps.md")
    arguments = parser.parse_args()
    header = ["Detectors", "Catalogue", "Sources", "Network SNR", "Events"]
    header += ["In the 50% region", "In the 90% region", "Median 90% area (deg²)"]
    publish("skymaps.md", "coverage", table(header, rows(arguments.injections)), arguments.write)


if __name__ == "__main__":
    main()
