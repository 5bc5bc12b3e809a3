"""`coincide` as a call, for triggers on record."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, SupportsFloat

from eigenburst.analyses.coincidence import recorded_events
from eigenburst.analyses.skymaps import recorded_maps
from eigenburst.services.coincide.settings import CoincideSettings
from eigenburst.services.skeleton.settings import parse_flags
from eigenburst.values.channels import UNKNOWN_DETECTOR, detector_of
from eigenburst.values.errors import InputError
from eigenburst.values.reports import Event, TriggerSet
from eigenburst_kernels.arrays import coercion

from .caller import for_caller
from .paths import AnyPath, as_path, is_path
from .reports import Report, Table, as_table, summary
from .result import SearchResult, trigger_set

Input = SearchResult | AnyPath


class Coincidences:
    """Network events, which are triggers that coincide in two or more detectors.

    Attributes
    ----------
    events
        A `Report` for each, in order of time.
    warnings
        The text of each warning that the call gave.
    """

    def __init__(self, events: list[Event], warnings: list[str]) -> None:
        self._events = events
        self.events = [*map(Report, events)]
        self.warnings = warnings

    def table(self) -> Table:
        """As `SearchResult.table`. The column `triggers` has the ids of each event's triggers."""
        return as_table(self._events, Event)

    def __repr__(self) -> str:
        return summary(f"{len(self.events)} event(s)", self.events, "rank")


def coincide(
    *inputs: Input | Iterable[Input],
    background: Input | Iterable[Input] | None = None,
    segments: Mapping[str, AnyPath] | None = None,
    timing_error: SupportsFloat | None = None,
    light_time: Mapping[str, SupportsFloat] | SupportsFloat | None = None,
    skymaps: AnyPath | None = None,
    skymap_far: str | SupportsFloat | None = None,
) -> Coincidences:
    """Find the events that `eigenburst coincide` would, with their rates from time slides.

    Parameters
    ----------
    inputs
        Results of `search`, trigger files, journals or folders, one by one or in a list.
    background
        Take the time slides from these triggers, not from the inputs.
    segments
        A segment file for each detector whose triggers come with no livetime: {"H1": path}.
    timing_error
        In ms. It is added to the time that light takes from one site to another.
    light_time
        In ms, for sites other than H1, L1, V1 and K1: {"H1,G1": 25.2}, or one number for all.
    skymaps
        A folder for the bounce events' sky maps. Each event's `skymap` is its file's name.
    skymap_far
        Map only events this rare: "1/day", or a number in Hz.
    """
    with for_caller() as said:
        sources = _sources(inputs, "the inputs")
        others = [] if background is None else _sources(background, "--background")
        if not isinstance(segments or {}, Mapping):
            raise InputError('--segments: must name its detectors; write {"H1": path}')
        files = [(name, as_path(path, "--segments")) for name, path in (segments or {}).items()]
        pairs = light_time if isinstance(light_time, Mapping) else {"": light_time}
        flags = {
            "timing_error": None if timing_error is None else _ms(timing_error, "`timing_error`"),
            "light_time": tuple(
                f"{pair}={_ms(ms, '`light_time`')}" for pair, ms in pairs.items() if ms is not None
            ),
            "skymap_far": None if skymap_far is None else _rate(skymap_far),
        }
        settings = CoincideSettings(**parse_flags(CoincideSettings, flags))
        folder = None if skymaps is None else as_path(skymaps, "--skymaps")
        maps = recorded_maps(folder, settings.skymap_far, settings.windows)
        events = recorded_events(sources, files, settings.windows, others)
        if maps:
            events = [*maps.mapped(events)]
    return Coincidences(events, said)


def _rate(value: Any) -> str | float:
    return value if isinstance(value, str) else coercion.number(value, "`skymap_far`", "Hz")


def _ms(value: Any, what: str) -> float:
    return coercion.number(value, what, "ms")


def _sources(given: Any, what: str) -> list[Path | TriggerSet]:
    sources = [source for each in coercion.several(given) for source in _flattened(each, what)]
    if not sources:
        raise InputError(f"{what}: none is given; give results of `search`, or trigger files")
    return sources


def _flattened(given: Any, what: str) -> list[Path | TriggerSet]:
    sources: list[Path | TriggerSet] = []
    for each in coercion.several(given):
        if is_path(each):
            sources.append(as_path(each, what))
        elif not isinstance(each, SearchResult):
            raise InputError(
                f"{what}: must be results of `search` or paths, not this {type(each).__name__}"
            )
        elif detector_of(each.channel) == UNKNOWN_DETECTOR and each.channel.endswith(":STRAIN"):
            raise InputError(
                f"{each.channel}: is of no stated detector; name one, as in "
                'search(strain, channel="H1")'
            )
        else:
            sources.append(trigger_set(each))
    return sources
