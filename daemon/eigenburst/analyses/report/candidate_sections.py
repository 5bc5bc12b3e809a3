"""The sections on how rare a candidate is, and where it came from."""

from collections.abc import Sequence

import numpy as np

from eigenburst.analyses.plots.candidate import draw_background, draw_rates
from eigenburst.analyses.plots.sky import draw_sky
from eigenburst.network.sites import Windows
from eigenburst.network.skymap import centres_of, sky_map
from eigenburst.values.alerts import Direction
from eigenburst.values.answers import Answer
from eigenburst.values.errors import InputError
from eigenburst.values.reports import Event, Trigger
from eigenburst.values.searches import BOUNCE
from eigenburst.values.skymap import SkyMap, pixel_area_sr

from .page import Section
from .panels import Panels

_SKY_SIZE = (5.2, 3.3)


def background_section(answer: Answer) -> Section:
    panels, background = Panels(), answer.background
    if background and background.scores:
        caption = (
            "The line gives the share of windows like this one whose best candidate scored at "
            f"least so high. They are made from other time, worth {background.windows:,.0f} "
            f"windows. The score is {background.label}."
        )
        if answer.loudest and answer.p_value is not None:
            bound = "an upper bound on " * answer.p_is_bound
            caption += f" The star is the candidate, at {bound}its p-value."
        with panels.panel("The best candidate of each window", caption) as axis:
            draw_background(axis, background, answer.p_value)
    else:
        panels.absent.append("There is no background to draw.")
    title = "The candidate against its background"
    return Section("background", title, pictures=panels.pictures, absent=panels.absent)


def rates_section(event: Event, rates_hz: Sequence[float], livetime_s: float) -> Section:
    panels = Panels()
    if event.far_hz and livetime_s:
        caption = (
            f"The solid line counts the {len(rates_hz)} event(s) in {livetime_s:,.0f} s of shared "
            "livetime, and the dashed line is what the time slides expect by chance. A real "
            "signal stands out on the left."
        )
        with panels.panel("Events at or below each false-alarm rate", caption) as axis:
            draw_rates(axis, rates_hz, livetime_s, event.far_hz)
    else:
        panels.absent.append("There is no background to draw.")
    title = "The event against its background"
    return Section("background", title, pictures=panels.pictures, absent=panels.absent)


def sky_section(
    candidate: Trigger | Event | None, direction: Direction | None, windows: Windows | None
) -> Section:
    panels, found, caption = Panels(), None, ""
    with panels.spared("The sky map"):
        try:
            found = sky_map(candidate, windows) if isinstance(candidate, Event) else None
        except InputError as error:
            panels.absent.append(f"There is no sky map: {error}")
    if found:
        caption = _where(found, direction)
        if candidate and candidate.search != BOUNCE:
            caption += (
                " The map rests on what the bounce search saw, and does not hold if that was only "
                "a piece of the longer signal."
            )
    elif candidate and not panels.absent:
        panels.absent.append(
            "There is no sky map, since that needs the evidence of bounce triggers from two or "
            "more of the built-in sites."
        )
    if direction:
        caption = f"The orange circle is the direction that the alert gave. {caption}"
    if found or direction:
        with panels.panel("Right ascension and declination", caption, _SKY_SIZE) as axis:
            axis.figure.subplots_adjust(left=0.08, right=0.99, bottom=0.16, top=0.93)
            drawn = draw_sky(axis, found, direction)
            drawn.legend(loc="upper center", bbox_to_anchor=(0.5, 0), ncols=2, frameon=False)
    return Section("sky", "The sky", pictures=panels.pictures, absent=panels.absent)


def _where(found: SkyMap, direction: Direction | None) -> str:
    """In words too, since a small region is hard to find on the whole sky."""
    (ra, dec), peak = centres_of(found.pixels, found.orders), found.density.argmax()
    text = (
        f"If the candidate is a bounce, {'+'.join(found.detectors)} place it in the blue regions. "
        f"The likeliest direction is RA {np.degrees(ra[peak]):.1f}°, "
        f"Dec {np.degrees(dec[peak]):+.1f}°."
    )
    if not direction:
        return text
    own_ra, own_dec = np.radians([direction.ra_deg, direction.dec_deg])
    cosines = np.sin(dec) * np.sin(own_dec) + np.cos(dec) * np.cos(own_dec) * np.cos(ra - own_ra)
    inside = cosines >= np.cos(np.radians(direction.radius_deg))
    part = np.sum((found.density * pixel_area_sr(found.orders))[inside])
    return f"{text} The circle holds {part:.0%} of the map's probability."
