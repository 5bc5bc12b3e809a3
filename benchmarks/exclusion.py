"""Measure how many sources a follow-up names, when they lie at the distance that it stated."""

import argparse

from eigenburst.values.alerts import Direction
from eigenburst.values.answers import SIGNIFICANT
from eigenburst.values.searches import SEARCHES
from reporting import publish, table
from support.exclusion import campaign
from support.explosions import map_kernel
from support.strain import BEST, kernel_for

CENTRE = Direction(266.4, -29.0, 5)
CASES = (("H1",), None), (("H1", "L1"), None), (("H1", "L1"), CENTRE)
BACKGROUND_S = 4200


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--write", action="store_true", help="update docs/exclusion.md")
    parser.add_argument("--count", type=int, default=100, help="sources for each row")
    parser.add_argument("--seed", type=int, default=100)
    given = parser.parse_args()
    kernels, rows = [kernel_for(4096, BEST), map_kernel()], []
    for search, kernel in zip(SEARCHES, kernels, strict=True):
        for sites, direction in CASES:
            seed = given.seed + len(rows)
            distance_kpc, answers = campaign(
                search, [kernel], sites, direction, given.count, seed, BACKGROUND_S
            )
            named = [each for each in answers if each]
            clear = [each for each in named if each.p_value < SIGNIFICANT]
            sky = "Galactic centre, within 5°" if direction else "anywhere"
            shares = (f"{len(some) / len(answers):.0%}" for some in (named, clear))
            rows.append([search, " and ".join(sites), sky, f"{distance_kpc:.2g}", *shares])
            print(*rows[-1], flush=True)
    header = ["Search", "Detectors", "Direction", "Stated (kpc)", "Named", "With p < 0.01"]
    publish("exclusion.md", "found", table(header, rows), given.write)


if __name__ == "__main__":
    main()
