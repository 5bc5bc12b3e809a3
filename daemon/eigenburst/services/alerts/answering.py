"""The slow work for an alert, which is done off the loop: its answer, and its report."""

import sqlite3
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import TypeVar

from eigenburst.analyses.followup.answering import follow_up, window_about
from eigenburst.analyses.followup.sentence import marks, sentence
from eigenburst.analyses.report.rendering import strain_needed
from eigenburst.analyses.report.writing import JSON_NAME, write_report
from eigenburst.io.formats.atomic import write_durably
from eigenburst.io.formats.strain.recording import read_blocks
from eigenburst.services.skeleton.saving import reader_of
from eigenburst.values import gps
from eigenburst.values.alerts import Alert
from eigenburst.values.answers import Answer
from eigenburst.values.block import Block
from eigenburst.values.errors import RunError
from eigenburst.values.stretches import overlaid

from .daemons import has_passed, label, record_of
from .settings import AlertsSettings, Daemon

PROVISIONAL = "This is provisional, since not every search has reached the end of the window."
_FAULTS = OSError, ValueError, RunError, sqlite3.Error
T = TypeVar("T")


@dataclass(frozen=True)
class Outcome:
    """`passed` says of each daemon whether it had passed the window's end.

    `gist` changes with the data, but not as the background grows. `unread` counts the daemons that
    could not be read.
    """

    text: str
    answer: Answer | None = None
    passed: tuple[bool, ...] = ()
    gist: object = None
    unread: int = 0


def subject(alert: Alert) -> str:
    start = marks(alert)
    if alert.gps_ns is None:
        return f"{start}A retraction came from {alert.source} for an alert that is not known here."
    return f"{start}An alert from {alert.source} gives neutrinos at {gps.format_utc(alert.gps_ns)}."


def answer(
    alert: Alert, settings: AlertsSettings, known: tuple[bool, ...] | None
) -> Outcome | None:
    """None if no daemon has passed the window's end but those that are `known` to have."""
    if alert.gps_ns is None:
        return Outcome(subject(alert))
    daemons, window, notes = settings.daemons, window_about(alert, settings.window), list[str]()
    follow = partial(follow_up, alert, window_s=settings.window, windows=settings.windows)
    problems: dict[Daemon, str] = {}
    # This comes first, so that an answer is never taken for final on what was read before it.
    passed = _of_each(daemons, lambda each: has_passed(each, window.end_ns), problems)
    if known and not any(
        passed.get(each) and not was for each, was in zip(daemons, known, strict=True)
    ):
        return None
    inputs = _of_each([*passed], lambda each: record_of(each, window, notes), problems)
    try:
        found = follow(inputs.values())
    except _FAULTS:
        # One damaged record must not cost what the other detectors saw.
        sound = _of_each([*inputs], lambda each: follow([inputs[each]]), problems)
        found = follow([inputs[each] for each in sound])
    notes += [
        f"The daemon at {label(each)} could not be read: {why}." for each, why in problems.items()
    ]
    found = replace(found, notices=(*found.notices, *notes))
    text = sentence(found)
    if problems:
        text += f" Of the {len(daemons)} daemon(s), {len(problems)} could not be read."
    shares = {name: own.analysed for name, own in found.detectors.items()}
    gist = found.loudest and found.loudest.gps_ns, shares
    whole = tuple(passed.get(each, False) and each not in problems for each in daemons)
    return Outcome(text, found, whole, gist, len(problems))


def report(
    folder: Path,
    found: Answer,
    settings: AlertsSettings,
    history: Sequence[Alert],
    notes: Sequence[str],
    revision: int,
) -> None:
    """What has been saved of the strain serves once the look-backs have moved on."""
    daemons, needed, problems = settings.daemons, strain_needed(found), dict[Daemon, str]()
    live = _of_each(daemons, lambda each: reader_of(each)(*needed), problems)
    saved = _of_each(sorted(folder.glob("*.rec")), _recorded, problems)
    blocks = [block for each in (*live.values(), *saved.values()) for block in each]
    strain = [
        block
        for channel in dict.fromkeys(block.channel for block in blocks)
        for block in overlaid(each for each in blocks if each.channel == channel)
    ]
    notes = [*notes, *(f"Some strain could not be read: {why}." for why in problems.values())]
    folders = [each for each in daemons if isinstance(each, Path)]
    write_report(
        folder,
        found,
        strain=strain,
        inputs=folders,
        windows=settings.windows,
        history=history,
        notes=notes,
    )
    # A later revision may be made while a daemon is out of reach, and know less than this one.
    write_durably(folder / f"revision-{revision}.json", (folder / JSON_NAME).read_bytes())


def _recorded(path: Daemon) -> list[Block]:
    assert isinstance(path, Path)
    with path.open("rb") as file:
        return list(read_blocks(file))


def _of_each(
    daemons: Sequence[Daemon], read: Callable[[Daemon], T], problems: dict[Daemon, str]
) -> dict[Daemon, T]:
    """All at once, so that those which do not answer cost one wait between them."""
    results = {}
    with ThreadPoolExecutor(len(daemons) or 1) as pool:
        for daemon, future in [(each, pool.submit(read, each)) for each in daemons]:
            try:
                results[daemon] = future.result()
            except _FAULTS as error:
                problems[daemon] = str(error)[:300]
    return results
