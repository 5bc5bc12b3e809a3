"""Put together the report on an answer, or on a network event."""

import logging
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from eigenburst.analyses.followup.sentence import sentence
from eigenburst.analyses.plots.figure import need_matplotlib
from eigenburst.network.sites import Windows
from eigenburst.values import gps
from eigenburst.values.alerts import Alert
from eigenburst.values.answers import Answer
from eigenburst.values.block import Block
from eigenburst.values.errors import InputError
from eigenburst.values.reports import Event, Trigger
from eigenburst.values.segments import Segment
from eigenburst_kernels import Kernel

from . import words
from .candidate_sections import background_section, rates_section, sky_section
from .material import gather
from .page import Page, Section, as_html
from .strain_sections import View, spectrogram_section, strain_section

_LONGEST_NS, _EVENT_NS = 40 * gps.NS, 10 * gps.NS
_LEAST_NS, _NEEDED_NS = gps.NS, 30 * gps.NS

log = logging.getLogger(__name__)


@dataclass(frozen=True, kw_only=True)
class Extras:
    """What a report may draw on. `write_report` explains each."""

    strain: Iterable[Block] = ()
    inputs: Iterable[Path] = ()
    kernels: Mapping[str, Kernel] = field(default_factory=dict)
    windows: Windows | None = None
    notes: Sequence[str] = ()


def strain_needed(subject: Answer | Event) -> Segment:
    """The minute of raw strain that a report can use. Beyond the window, it gives the noise."""
    centre_ns = sum(_view(subject).window) // 2
    return Segment(max(centre_ns - _NEEDED_NS, 0), centre_ns + _NEEDED_NS)


def render(answer: Answer, extras: Extras, history: Sequence[Alert] = ()) -> str:
    """The HTML of the report on an answer."""
    alert, loudest = answer.alert, answer.loudest
    sections = [words.revisions(history)] if len(history) > 1 else []
    sections.append(words.coverage(answer))
    if loudest:
        sections.append(words.about_best(answer, loudest))
    if answer.exclusions:
        sections.append(words.exclusions(answer))
    if notices := [*answer.notices, *alert.remarks, *extras.notes]:
        sections.append(words.notices(notices))

    def figures() -> Iterator[Section]:
        if answer.window.start_ns < answer.window.end_ns:
            yield from _strain_sections(answer, answer.detectors, loudest, extras)
        if loudest:
            yield background_section(answer)
        if loudest or alert.direction:
            yield sky_section(loudest, alert.direction, extras.windows)

    page = Page(
        subject=words.subject(alert),
        sentence=sentence(answer),
        banners=list(words.banners(alert)),
        sections=[*sections, *_drawn(figures), words.about_alert(answer)],
    )
    return as_html(page)


def render_event(
    event: Event,
    extras: Extras,
    detectors: Iterable[str] = (),
    successor: int | None = None,
    rates: tuple[Sequence[float], float] = ((), 0),
) -> str:
    """The HTML of the report on an event that no alert pointed to. It has no window or p-value.

    `successor` is the number of an event that supersedes it. `rates` are the FARs of the events
    on record, and the seconds of livetime in which they came.
    """
    notices = [words.notices(extras.notes)] if extras.notes else []

    def figures() -> Iterator[Section]:
        yield from _strain_sections(event, detectors, event, extras)
        yield rates_section(event, *rates)
        yield sky_section(event, None, extras.windows)

    page = Page(
        subject=f"Network event {event.seq} at {words.moment(event.gps_ns)}",
        sentence=words.event_sentence(event),
        banners=[words.superseded(successor)] if successor else [],
        sections=[words.about_event(event), *notices, *_drawn(figures)],
    )
    return as_html(page)


def _drawn(figures: Callable[[], Iterator[Section]]) -> list[Section]:
    try:
        need_matplotlib("drawing the report's figures")
    except InputError as error:
        log.warning("%s", error)
        return [Section("figures", "Figures", absent=[f"There are none, since {error}"])]
    return list(figures())


def _strain_sections(
    subject: Answer | Event,
    detectors: Iterable[str],
    candidate: Trigger | Event | None,
    extras: Extras,
) -> Iterator[Section]:
    needed, view = strain_needed(subject), _view(subject)
    found, problems = gather(
        detectors, candidate, extras.strain, needed, extras.inputs, extras.kernels
    )
    if found or problems:
        yield strain_section(found, view, problems, candidate.search if candidate else None)
    if found:
        yield spectrogram_section(found, view)


def _view(subject: Answer | Event) -> View:
    if isinstance(subject, Event):
        time_ns = subject.gps_ns
        return View(
            Segment(time_ns - _EVENT_NS, time_ns + _EVENT_NS), time_ns, "the event", time_ns
        )
    (start_ns, end_ns), middle_ns = subject.window, sum(subject.window) // 2
    candidate_ns = subject.loudest.gps_ns if subject.loudest else None
    origin_ns, note = subject.alert.gps_ns or middle_ns, ""
    if end_ns - start_ns > _LONGEST_NS:
        middle_ns = candidate_ns or origin_ns
        note = f"Only {_LONGEST_NS // gps.NS} s of the window are shown."
    half_ns = min(max(end_ns - start_ns, 2 * _LEAST_NS), _LONGEST_NS) // 2
    origin = "the time asked about" if subject.alert.source == "typed" else "the neutrinos"
    shown = Segment(middle_ns - half_ns, middle_ns + half_ns)
    return View(shown, origin_ns, origin, candidate_ns, note)
