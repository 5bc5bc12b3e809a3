"""The whole sky, with a sky map's credible regions and an alert's direction."""

from typing import Any

import numpy as np

from eigenburst.network.skymap import centres_of, places_in
from eigenburst.values.alerts import Direction
from eigenburst.values.skymap import SkyMap
from eigenburst_kernels.arrays import Floats

_REGIONS = {0.9: "#7fb2dd", 0.5: "#0b3c78"}
_ALERT = "#d9480f"
_COLUMNS = 900


def draw_sky(where: Any, sky_map: SkyMap | None, direction: Direction | None = None) -> Any:
    """Fill a figure, or take the place of an axis, and return the new axis.

    Right ascension grows to the left, as on the sky. About 7 by 4 inches suits it.
    """
    from matplotlib.axes import Axes

    if isinstance(where, Axes):
        drawing, place = where.figure, where.get_subplotspec() or where.get_position()
        where.remove()
        add: Any = drawing.add_subplot if where.get_subplotspec() else drawing.add_axes
        axis = add(place, projection="mollweide")
    else:
        axis = where.add_subplot(projection="mollweide")
    hours = np.arange(3, 24, 3)
    axis.set_xticks(_across(hours * np.pi / 12), [f"{hour} h" for hour in hours], color="0.4")
    axis.set_yticks(np.radians([-60, -30, 0, 30, 60]))
    axis.tick_params(labelsize=8)
    axis.grid(visible=True, alpha=0.3)
    if sky_map:
        _draw_regions(axis, sky_map)
    if direction:
        _draw_direction(axis, direction)
    if sky_map or direction:
        axis.legend(loc="upper center", bbox_to_anchor=(0.5, 0), ncols=3, frameon=False, fontsize=9)
    else:
        axis.text(0.5, 0.67, "No direction is known.", ha="center", transform=axis.transAxes)
    return axis


def _across(ra: Floats) -> Floats:
    return np.pi - ra % (2 * np.pi)


def _draw_regions(axis: Any, sky_map: SkyMap) -> None:
    """Each pixel's centre also gets a dot, as a region can be thinner than the grid."""
    ra, dec = np.meshgrid(
        np.linspace(1e-6, 2 * np.pi - 1e-6, _COLUMNS), np.linspace(-1.57, 1.57, _COLUMNS // 2)
    )
    levels, centres = sky_map.levels(), np.array(centres_of(sky_map.pixels, sky_map.orders))
    grid = levels[places_in(sky_map, ra, dec)]
    dot = 1.5 if sky_map.area_deg2() > 20 else 12
    for level, colour in _REGIONS.items():
        inside, area = centres[:, levels <= level], sky_map.area_deg2(level)
        label = f"{area:,.0f} deg²" if area >= 1 else f"{area:.1g} deg²"
        axis.contourf(_across(ra), dec, 1.0 * (grid <= level), [0.5, 2], colors=[colour])
        axis.scatter(_across(inside[0]), inside[1], dot, colour, linewidths=0, rasterized=True)
        axis.plot(np.nan, np.nan, "s", color=colour, label=f"{level:.0%} region, {label}")


def _draw_direction(axis: Any, direction: Direction) -> None:
    ra, dec, radius = np.radians([direction.ra_deg, direction.dec_deg, direction.radius_deg])
    turn = np.linspace(0, 2 * np.pi, 721)
    north, east = np.sin(radius) * np.cos(turn), np.sin(radius) * np.sin(turn)
    up = np.cos(radius) * np.sin(dec) + north * np.cos(dec)
    across = _across(ra + np.arctan2(east, np.cos(radius) * np.cos(dec) - north * np.sin(dec)))
    across[1:][np.abs(np.diff(across)) > np.pi] = np.nan
    axis.plot(across, np.arcsin(up.clip(-1, 1)), color=_ALERT, linewidth=1.2)
    label = f"Neutrinos, {direction.containment:.0%} within {direction.radius_deg:.3g}°"
    axis.plot(_across(ra), dec, "+", color=_ALERT, markersize=6, label=label)
