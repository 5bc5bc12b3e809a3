"""The distance within which a search would have found nine signals in ten.

Sources are drawn over the window, the sky, the orientations and the catalogue. Each has a greatest
distance at which some detector would have found it, and a tenth of those lie below the answer.
docs/exclusion.md has the method, and its test against injections.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from eigenburst.network.sight import Sight
from eigenburst.network.singles import LOUD, Single
from eigenburst.network.sky import SITES, Sources
from eigenburst.network.trials import Observation, credits
from eigenburst.values import gps
from eigenburst.values.alerts import Direction
from eigenburst.values.answers import Exclusion
from eigenburst.values.ranges import Range
from eigenburst.values.searches import BOUNCE, SPECTROGRAM
from eigenburst.values.segments import Segment, merge, total_ns
from eigenburst_kernels.arrays import Floats

SHARE = 0.9
_LEAST = {BOUNCE: LOUD + 2, SPECTROGRAM: LOUD}
"""The loudness that earns a credit of `LOUD`, from which a follow-up names a trigger that has no
partner. A bounce loses some to its likeness to a glitch."""
_MISTAKEN = {BOUNCE: 0.05, SPECTROGRAM: 0}
"""The share that one detector takes for glitches however loud, and that therefore needs two."""
_DUE = 0.001
"""Louder triggers that one detector's background may give in a window. Several such are tried."""
_SCATTER = 0.2
"""Of the logarithm of the amplitude that is needed, from one stretch of noise to the next."""
_DRAWS, _REPEATS = 8000, 8
_SOURCES = {
    BOUNCE: "The signal is the bounce of a rotating core, as strong as those in the kernel's "
    "catalogue. It is linearly polarised, its axis points anywhere, and its amplitude goes as the "
    "squared sine of the inclination. One in twenty looks like a glitch, and needs two detectors.",
    SPECTROGRAM: "The signal is neutrino-driven, and each of its two polarisations is as strong as "
    "those in the kernel's catalogue, whatever the inclination.",
}
_CAVEATS = {
    BOUNCE: "The built-in catalogue is synthetic, and a core that barely rotates is far fainter.",
    SPECTROGRAM: "The built-in catalogue is synthetic, and many 3D models are fainter.",
}


@dataclass(frozen=True)
class Searched:
    """One search in one detector: the time that it analysed in the window, and its ranges then."""

    analysed: Sequence[Segment]
    ranges: Sequence[Range]


def exclusion(
    search: str,
    window: Segment,
    direction: Direction | None,
    detectors: Mapping[str, Searched],
    observations: Mapping[str, Observation],
) -> Exclusion | str:
    """The distance, or else a notice that says why none holds."""
    if lack := _lack(window, [part for own in detectors.values() for part in own.analysed]):
        return (
            f"no distance holds for the whole window in the {search} search, which analysed {lack}"
        )
    # How a detector of unknown site lies against the others cannot be known.
    placed = {name: own.ranges for name, own in detectors.items() if own.ranges and name in SITES}
    ranges = placed or {name: own.ranges for name, own in detectors.items() if own.ranges}
    direction = direction if placed else None
    if lack := _lack(window, [each.segment for own in ranges.values() for each in own]):
        return f"the {search} search gives no distance, as its range is on record for {lack}"

    def distance_for(loudness: float) -> float:
        reach_kpc = _reaches_kpc(search, window, direction, ranges, 1 - loudness)
        return float(np.quantile(reach_kpc, 1 - SHARE, method="lower"))

    least = _LEAST[search]
    rival = max(_rivals(observations), key=lambda each: each.loudness, default=None)
    if not (distance_kpc := distance_for(max(least, rival.loudness if rival else 0))):
        return (
            f"no distance holds for the whole window in the {search} search, as over a tenth of "
            "the signals would come in its gaps or be taken for glitches"
        )
    strictest = min(1 - least, *(each.log10_far_hz for own in ranges.values() for each in own))
    if rival and 1 - rival.loudness < strictest:
        needed = _louder_than(rival, window, distance_for(least))
    else:
        needed = f"that Gaussian noise gives less than {_how_often(strictest)}."
    sky = "the direction of the alert" if direction else "anywhere in the sky"
    assumptions = (
        _SOURCES[search],
        f"It comes at any time in the window, from {sky}, at any polarisation angle.",
        f"It counts as found if {' or '.join(ranges)} has a trigger {needed}",
        _CAVEATS[search],
    )
    return Exclusion(search=search, distance_kpc=distance_kpc, assumptions=" ".join(assumptions))


def _louder_than(rival: Single, window: Segment, otherwise_kpc: float) -> str:
    named = (
        f"louder than the one of SNR {rival.trigger.snr:.1f} that {rival.detector} had at GPS "
        f"{gps.format_ns(rival.gps_ns)}"
    )
    if window.start_ns <= rival.gps_ns < window.end_ns:
        return f"{named}. That one is in the window and may be the signal, at any distance."
    return (
        f"{named}. That one looks like a signal and is in the background, so a fainter one might "
        f"not stand out. Without such triggers the distance would be {otherwise_kpc:.3g} kpc."
    )


def _rivals(observations: Mapping[str, Observation]) -> Iterator[Single]:
    """The clear triggers: all in the window, and all but the rarest outside it."""
    for name, observation in observations.items():
        if not observation.on:
            continue
        inside, outside = (
            sorted(
                (s for s, c in zip(own, credits(name, own), strict=True) if c >= LOUD),
                key=lambda single: -single.loudness,
            )
            for own in (observation.inside, observation.outside)
        )
        due = int(_DUE * total_ns(observation.off) / total_ns(observation.on))
        yield from inside + outside[due:]


def _lack(window: Segment, segments: Iterable[Segment]) -> str:
    share = total_ns(merge(segments)) / total_ns([window])
    if share > SHARE:
        return ""
    return f"only {max(round(100 * share), 1)}% of the window" if share else "none of the window"


def _reaches_kpc(
    search: str,
    window: Segment,
    direction: Direction | None,
    ranges: Mapping[str, Sequence[Range]],
    log10_far_hz: float,
) -> Floats:
    """For each source, the greatest distance at which it is found; 0 if it comes in a gap."""
    random = np.random.default_rng(0)
    sky = Sight(direction, window).sources() if direction else Sources.draw(_DRAWS, random)
    count = _REPEATS * len(sky.longitude)
    longitude, latitude = np.tile([sky.longitude, sky.latitude], _REPEATS)
    sky = Sources(longitude, latitude, random.uniform(0, np.pi, count))
    after_ns = random.permutation(np.arange(count) + 0.5) / count * total_ns([window])
    waveform, cosine = random.random((2, count))
    scatter = np.exp(_SCATTER * random.standard_normal(count))
    is_mistaken = random.random(count) < _MISTAKEN[search]
    reaches = np.zeros((len(ranges) + 1, count))
    for reach, (name, own) in zip(reaches[1:], ranges.items(), strict=True):
        plus, cross = sky.patterns(name if name in SITES else "H1")
        gain = np.abs(plus) * (1 - cosine**2) if search == BOUNCE else np.hypot(plus, cross)
        for each in own:
            start, end = (time_ns - window.start_ns for time_ns in each.segment)
            at = np.flatnonzero((after_ns >= start) & (after_ns < end))
            strength = np.take(each.spread, (waveform[at] * len(each.spread)).astype(int))
            reach[at] = each.kpc_at(log10_far_hz) * strength * gain[at]
    second, best = np.sort(reaches, axis=0)[-2:]
    return np.where(is_mistaken, second, best) * scatter


def _how_often(log10_far_hz: float) -> str:
    log10_days = -log10_far_hz - np.log10(86_400)
    if log10_days < 0.3:
        return "once a day"
    return (
        f"once in {10**log10_days:.0f} days"
        if log10_days < 3
        else f"once in 10^{int(log10_days)} days"
    )
