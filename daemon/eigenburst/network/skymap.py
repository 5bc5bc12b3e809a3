"""The sky map of a bounce event: which triggers it rests on, and pixels as fine as it needs."""

from collections import defaultdict
from types import ModuleType

import numpy as np

from eigenburst.values.errors import missing_extra
from eigenburst.values.reports import Event
from eigenburst.values.searches import BOUNCE
from eigenburst.values.skymap import SkyMap, pixel_area_sr
from eigenburst_kernels.arrays import Floats, Integers

from .singles import Single
from .sites import Windows
from .sky import SITES, Sources
from .skymap_likelihood import Likelihood

_FIRST_ORDER, _LAST_ORDER = 4, 11
_MOST_IN_PIXEL = 3e-4
"""A pixel with more of the probability is split in four."""


def sky_map(event: Event, windows: Windows | None = None) -> SkyMap | None:
    """None if the event has no `mapped_singles`. It needs the `sky` extra."""
    if not (singles := mapped_singles(event, windows)):
        return None
    gps_ns, likelihood = singles[0].gps_ns, Likelihood(singles)
    pixels = np.arange(12 * 4**_FIRST_ORDER)
    orders = np.full(len(pixels), _FIRST_ORDER)
    logs = likelihood.survey(*_centres(pixels, _FIRST_ORDER, gps_ns))
    for order in range(_FIRST_ORDER + 1, _LAST_ORDER + 1):
        heavy = _density(logs, orders) * pixel_area_sr(orders) > _MOST_IN_PIXEL
        if not (split := heavy & (orders == order - 1)).any():
            break
        children = (4 * pixels[split, None] + np.arange(4)).ravel()
        logs = np.append(logs[~split], likelihood.logs(*_centres(children, order, gps_ns)))
        orders = np.append(orders[~split], np.full(len(children), order))
        pixels = np.append(pixels[~split], children)
    detectors = tuple(sorted(single.detector for single in singles))
    return SkyMap(gps_ns, detectors, orders, pixels, _density(logs, orders))


def bounce_parts(event: Event) -> list[Event]:
    """The event itself if it is a bounce, and then its bounce companions, the rarest first."""
    return [part for part in (event, *event.companions) if part.search == BOUNCE]


def mapped_singles(event: Event, windows: Windows | None = None) -> list[Single]:
    """Two or more bounce triggers of built-in sites with evidence of one catalogue, or none.

    They come loudest first. A site is not built in where `windows` gives it another light time.
    """
    for part in bounce_parts(event):
        groups: defaultdict[tuple[str, int], list[Single]] = defaultdict(list)
        for single in sorted(map(Single.of, part.triggers), key=lambda each: -each.loudness):
            if (evidence := single.trigger.evidence) and single.detector in SITES:
                group = groups[evidence.catalogue, len(evidence.matches)]
                if all(
                    (windows or Windows()).is_placed(single.detector, o.detector) for o in group
                ):
                    group.append(single)
        if len(largest := max(groups.values(), key=len, default=[])) > 1:
            return largest
    return []


def healpix(purpose: str = "a sky map") -> ModuleType:
    try:
        import astropy_healpix
    except ImportError as error:
        raise missing_extra("sky", purpose) from error
    return astropy_healpix


def places_in(found: SkyMap, ra: Floats, dec: Floats) -> Integers:
    """The place in the map's arrays of the pixel that holds each direction, given in radians."""
    last, out = int(found.orders.max()), np.cos(dec)
    fine = healpix().xyz_to_healpix(
        out * np.cos(ra), out * np.sin(ra), np.sin(dec), 2**last, order="nested"
    )
    starts = found.pixels << 2 * (last - found.orders)
    order = np.argsort(starts)
    return order[np.searchsorted(starts[order], fine, side="right") - 1]


def centres_of(pixels: Integers, orders: Integers | int) -> tuple[Floats, Floats]:
    """Right ascensions and declinations, in radians."""
    x, y, z = healpix().healpix_to_xyz(pixels, 2**orders, order="nested")
    return np.arctan2(y, x) % (2 * np.pi), np.arcsin(z)


def _centres(pixels: Integers, order: int, gps_ns: int) -> tuple[Sources, float]:
    """And the pixels' width in radians."""
    return Sources.at(*centres_of(pixels, order), gps_ns), float(pixel_area_sr(order) ** 0.5)


def _density(logs: Floats, orders: Integers) -> Floats:
    density = np.exp(logs - logs.max())
    return density / (density @ pixel_area_sr(orders))
