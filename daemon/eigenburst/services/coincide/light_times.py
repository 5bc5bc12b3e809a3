"""What can be said of the light times before any daemon has named its site."""

from itertools import combinations

from eigenburst.network.sites import Windows
from eigenburst.values.errors import InputError

_BUILT_IN = ("H1", "L1", "V1", "K1")


def check_light_times(windows: Windows, inputs: int) -> None:
    """Each site that is named must fit in some network of this many with all distances known.

    Otherwise its daemon, or another, would be ignored from the moment that it spoke.
    """
    pairs = [pair.split(" ") for pair in windows.given_ms if pair]
    for pair in pairs:
        if len(set(pair) - {""}) != 2:
            raise InputError(f"--light-time {','.join(pair)}: give two different sites")
    if "" in windows.given_ms:
        return
    named = sorted({site for pair in pairs for site in pair} - {*_BUILT_IN})
    sites = [*_BUILT_IN, *named]
    if inputs > len(sites):
        raise InputError(
            f"INPUT: there are {inputs} daemons but only {len(sites)} known sites; "
            "give --light-time for the others"
        )
    for site in named:
        # Those at a known distance come first, so that the error is about a likely network.
        others = sorted(
            {*sites} - {site}, key=lambda other: (not _known(windows, site, other), other)
        )
        networks = ([site, *rest] for rest in combinations(others, inputs - 1))
        if not any(_known(windows, *network) for network in networks):
            windows.widest([site, *others[: inputs - 1]])


def _known(windows: Windows, *sites: str) -> bool:
    try:
        windows.widest(sites)
    except InputError:
        return False
    return True
