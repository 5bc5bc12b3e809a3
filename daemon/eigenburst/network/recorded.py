"""Coincidences among triggers on record: in journals, or in files that `scan` wrote."""

import logging
from collections import defaultdict
from collections.abc import Iterable, Iterator
from pathlib import Path

from eigenburst.errors import InputError
from eigenburst.formats.reading import first_bytes
from eigenburst.formats.triggers.export import segments_beside
from eigenburst.formats.triggers.text import read_json_lines, read_segments
from eigenburst.intervals import Interval
from eigenburst.store.journal import SQLITE_MAGIC, read_trigger_sets
from eigenburst.transport.messages import Message

from .events import Single, find_events
from .sites import Windows, detector_of
from .slides import Background

log = logging.getLogger(__name__)


def recorded_events(
    paths: Iterable[Path], segments: Iterable[tuple[str, Path]], windows: Windows
) -> list[Message]:
    """`segments` gives a detector's live time where its triggers come with none."""
    triggers: defaultdict[str, dict[str, Message]] = defaultdict(dict)
    live: defaultdict[str, list[Interval]] = defaultdict(list)
    unknown, empty = set(), 0
    for path in paths:
        parts = list(_read(path))
        empty += not parts
        for detector, messages, analysed in parts:
            triggers[detector].update((message["id"], message) for message in messages)
            live[detector] += analysed or []
            if analysed is None:
                unknown.add(detector)
    for detector, path in segments:
        live[detector] += read_segments(path)
        unknown.discard(detector)
    if len(triggers) + empty < 2:
        raise InputError(
            f"the inputs hold only {', '.join(triggers) or 'one detector'}; "
            "give two or more detectors"
        )
    if unknown:
        log.warning(
            "%s: no live time is given, so the rate is unknown; use journals, "
            "`scan -o FILE.jsonl`, or --segments",
            ", ".join(sorted(unknown)),
        )
    singles = {
        detector: [*map(Single.of, messages.values())] for detector, messages in triggers.items()
    }
    events = find_events((single for each in singles.values() for single in each), windows)
    background = Background(
        singles, {name: spans for name, spans in live.items() if name not in unknown}, windows
    )
    log.info(
        "%d event(s)%s",
        len(events),
        f" in {background.live_s:.1f} s of shared time" * bool(background.live_s),
    )
    return [event.message(seq, background.rate_of(event)) for seq, event in enumerate(events, 1)]


def _read(path: Path) -> Iterator[tuple[str, list[Message], list[Interval] | None]]:
    """Each detector in a file, with its triggers and its live time if that is known."""
    if path.is_dir() or (
        (not path.is_file() or path.stat().st_size) and first_bytes(path).startswith(SQLITE_MAGIC)
    ):
        for each in read_trigger_sets(path):
            yield detector_of(each.channel), each.triggers, each.live
        return
    by_detector = defaultdict(list)
    for message in read_json_lines(path):
        by_detector[detector_of(message["channel"])].append(message)
    beside = segments_beside(path)
    analysed = read_segments(beside) if len(by_detector) == 1 and beside.is_file() else None
    for detector, messages in by_detector.items():
        yield detector, messages, analysed
