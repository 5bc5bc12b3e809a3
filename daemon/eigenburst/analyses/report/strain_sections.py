"""The sections that show each detector's strain, with what stands in for it where there is none."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from eigenburst.analyses.plots import candidate as plots
from eigenburst.analyses.plots.spectrogram import draw_spectrogram
from eigenburst.values import gps
from eigenburst.values.reports import Snippet, Trigger
from eigenburst.values.searches import BOUNCE, SPECTROGRAM
from eigenburst.values.segments import Segment
from eigenburst_kernels import noise_model
from eigenburst_kernels.learning.synthetic import synthetic_catalogue

from .fitting import BestWaveform, Matches, best_waveforms
from .material import Material
from .page import Section
from .panels import Panels
from .whitening import Whitened, from_snippet

_MS = gps.NS // 1000
_BOUNCE_MS = (-20, 30)
_AROUND_NS = 125 * _MS
_TRACK_NS = (-250 * _MS, 1550 * _MS)
_MATCHES = "The catalogue's matches"
_COMPANION = (
    "What the bounce search saw comes last. It may be a bounce, or a piece of the longer signal."
)
_REMEDY = "Strain comes from strain files, or from a daemon that runs with --look-back."


@dataclass(frozen=True)
class View:
    """The time that the long figures show, what they count from, and the candidate's time."""

    window: Segment
    origin_ns: int
    origin: str
    candidate_ns: int | None
    note: str = ""


def strain_section(
    found: Mapping[str, Material], view: View, problems: list[str], search: str | None
) -> Section:
    """`search` is the one that leads the candidate."""
    panels, note = Panels(), view.note
    bounces = {name: own.triggers[BOUNCE] for name, own in found.items() if BOUNCE in own.triggers}
    if search == BOUNCE and bounces:
        note = _draw_bounces(panels, found, bounces)
    else:
        for name, own in found.items():
            if strain := _long(own, view):
                with panels.panel(name, "The highest and lowest samples.") as axis:
                    plots.draw_long_strain(axis, strain, view.origin_ns)
                    _finish_long(axis, view)
        panels.absent += _lacking([name for name, own in found.items() if not _long(own, view)])
        if view.candidate_ns is not None:
            note += " The spectrogram search fits a track, and no waveform."
        if bounces:
            note += f" {_COMPANION} {_draw_bounces(panels, found, bounces)}"
    return Section(
        "strain",
        "The strain",
        "It is whitened, so that the noise is equally strong at all frequencies."
        if any(each.title != _MATCHES for each in panels.pictures)
        else "",
        pictures=panels.pictures,
        absent=[*panels.absent, *problems],
        note=note if panels.pictures else "",
    )


def _draw_bounces(
    panels: Panels, found: Mapping[str, Material], bounces: Mapping[str, Trigger]
) -> str:
    """Gives a note on the waveforms, if it drew any."""
    first_ns = min(trigger.gps_ns for trigger in bounces.values())
    strains: dict[str, Whitened] = {}
    matches: dict[str, Matches] = {}
    for name, own in found.items():
        with panels.spared(f"The best waveform in {name}"):
            time_ns = bounces[name].gps_ns if name in bounces else first_ns
            if strain := _close_up(name, own, time_ns):
                strains[name] = strain
                if name in bounces:
                    kernel = own.kernel if _has_kernel(own, strain) else None
                    catalogue = kernel.catalogue if kernel else synthetic_catalogue(strain.rate)
                    matches[name] = Matches(strain, time_ns, catalogue)
    best = best_waveforms(matches)
    label = f"ms from GPS {gps.format_ns(first_ns)}"
    last_ms = max(trigger.gps_ns - first_ns for trigger in bounces.values()) / _MS
    for name, strain in strains.items():
        title = f"{name}: SNR {bounces[name].snr:.1f}" if name in bounces else f"{name}: no trigger"
        with panels.panel(title, _caption(found[name], strain, best.get(name))) as axis:
            cut = strain.between(first_ns - _AROUND_NS, first_ns + _AROUND_NS)
            waveform = best[name].whitened if name in best else None
            span_ms = _BOUNCE_MS[0], _BOUNCE_MS[1] + last_ms
            plots.draw_bounce(axis, cut, waveform, first_ns, span_ms)
            axis.set_xlabel(label)
    panels.absent += _lacking([name for name in found if name not in strains], "and no snippet ")
    if {*bounces} - {*strains} and any(trigger.evidence for trigger in bounces.values()):
        caption = (
            "From the triggers alone: each point is one waveform of the catalogue, at the time of "
            "its best match. A negative SNR means that the waveform is upside down."
        )
        with panels.panel(_MATCHES, caption) as axis:
            plots.draw_matches(axis, bounces, first_ns)
            axis.set_xlabel(label)
    return "Some waveform always fits best, even in noise. It is no further evidence." * bool(best)


def _close_up(name: str, own: Material, time_ns: int) -> Whitened | None:
    if own.strain and own.strain.holds(time_ns - 20 * _MS, time_ns + 30 * _MS):
        return own.strain
    if (trigger := own.triggers.get(BOUNCE)) and trigger.snippet:
        design = noise_model("advirgo" if name == "V1" else "aligo")
        spectrum = own.kernel.spectrum if own.kernel else design
        return from_snippet(trigger.snippet, spectrum, own.recipe)
    return None


def _has_kernel(own: Material, strain: Whitened) -> bool:
    return own.kernel is not None and own.kernel.catalogue.rate == strain.rate


def _caption(own: Material, strain: Whitened, best: BestWaveform | None) -> str:
    is_raw, (low, high) = strain is own.strain, strain.band_hz
    text = f"Strain from {low:.0f} to {high:.0f} Hz." if is_raw else "The trigger's snippet."
    if not best:
        return f"{text} No waveform is fitted here."
    source = "the kernel's" if _has_kernel(own, strain) else "the built-in"
    text += f" In red is {best.name}{', upside down' * (best.snr < 0)}, the best fit of {source}"
    guessed = not (is_raw or own.kernel)
    return f"{text} catalogue{', whitened as for design noise' * guessed}."


def spectrogram_section(found: Mapping[str, Material], view: View) -> Section:
    panels = Panels()
    for name, own in found.items():
        if trigger := own.triggers.get(SPECTROGRAM):
            _draw_track(panels, name, trigger, own.strain)
    for name, own in found.items():
        if own.strain and (strain := _long(own, view)):
            with panels.panel(name, "The power of the whitened strain.") as axis:
                plots.draw_power(axis, strain, view.origin_ns, own.strain.band_hz[1])
                _finish_long(axis, view)
    if lacking := [name for name, own in found.items() if not _long(own, view)]:
        panels.absent.append(
            f"The window's spectrogram needs strain, and there is none of {', '.join(lacking)}."
        )
    note = "Grey time has no whitened strain. A faint signal does not show at this scale."
    note += " The red arrow marks the candidate." * (view.candidate_ns is not None)
    return Section(
        "spectrograms",
        "Spectrograms",
        pictures=panels.pictures,
        absent=panels.absent,
        note=f"{note} {view.note}" if len(lacking) < len(found) else "",
    )


def _draw_track(panels: Panels, name: str, trigger: Trigger, strain: Whitened | None) -> None:
    if strain and strain.holds(trigger.gps_ns, max(trigger.end_ns, trigger.gps_ns + _MS)):
        cut = strain.between(*(trigger.gps_ns + each for each in _TRACK_NS))
        trigger = replace(trigger, snippet=cut)
    caption = "The spectrogram search's trigger, and the track of its best signal."
    if not trigger.snippet:
        caption += " There is no strain or snippet to show beneath it."
    with panels.panel(f"{name}: SNR {trigger.snr:.1f}", caption) as axis:
        if snippet := trigger.snippet:
            filled = replace(snippet, samples=np.nan_to_num(snippet.samples))
            trigger = replace(trigger, snippet=filled)
        draw_spectrogram(axis, trigger)
        axis.set_xlabel(f"seconds from GPS {gps.format_ns(trigger.gps_ns, 3)}")


def _long(own: Material, view: View) -> Snippet | None:
    strain = own.strain.between(*view.window) if own.strain else None
    return strain if strain and np.isfinite(strain.samples).any() else None


def _finish_long(axis: Any, view: View) -> None:
    axis.set_xlabel(f"seconds from {view.origin}")
    if view.candidate_ns is not None:
        plots.mark_time(axis, (view.candidate_ns - view.origin_ns) / gps.NS)


def _lacking(names: list[str], also: str = "") -> list[str]:
    return [f"There is no strain {also}of {', '.join(names)} to show. {_REMEDY}"] * bool(names)
