"""Coincidences among triggers on record: in journals, or in files that `scan` wrote."""

import logging
from collections import defaultdict
from collections.abc import Iterable, Iterator
from functools import cache
from pathlib import Path

from eigenburst import gps
from eigenburst.errors import InputError
from eigenburst.formats.reading import first_bytes
from eigenburst.formats.triggers.export import segments_beside
from eigenburst.formats.triggers.text import read_json_lines, read_segments
from eigenburst.intervals import Interval
from eigenburst.store.journal import SQLITE_MAGIC, read_journal
from eigenburst.transport.messages import Message

from .events import Event, Single, find_events
from .sites import Windows, detector_of
from .slides import Background

log = logging.getLogger(__name__)


_SAME_THRESHOLD = 0.1
"""In decades of rate. With --pfa the rate moves a little at each refit."""
_EDGE_NS = gps.NS // 10
LiveTime = list[tuple[Interval, float]]
"""Analysed spans, each with the rarity of its threshold; 0 where that is not on record."""


def recorded_events(
    paths: Iterable[Path], segments: Iterable[tuple[str, Path]], windows: Windows
) -> list[Message]:
    """`segments` gives a detector's live time where its triggers come with none."""
    triggers: defaultdict[str, dict[str, Message]] = defaultdict(dict)
    live: defaultdict[str, LiveTime] = defaultdict(list)
    empty = 0
    for path in paths:
        parts = list(_read(path))
        empty += not parts
        for detector, messages, analysed in parts:
            triggers[detector].update((message["id"], message) for message in messages)
            live[detector] += analysed
    for detector, path in segments:
        live[detector] += [(span, 0) for span in read_segments(path)]
    if len(triggers) + empty < 2:
        raise InputError(
            f"the inputs hold only {', '.join(triggers) or 'one detector'}; "
            "give two or more detectors"
        )
    singles = {name: [*map(Single.of, messages.values())] for name, messages in triggers.items()}
    events = find_events((single for each in singles.values() for single in each), windows)
    rates = _rates(events, singles, live, windows)
    if unknown := sum(rate["far_hz"] is None for rate in rates):
        log.warning(
            "no live time is given for %d event(s), so their rate is unknown; "
            "use journals, `scan -o FILE.jsonl`, or --segments",
            unknown,
        )
    log.info("%d event(s)", len(events))
    return [
        event.message(seq, rate)
        for seq, (event, rate) in enumerate(zip(events, rates, strict=True), 1)
    ]


def _rates(
    events: list[Event],
    singles: dict[str, list[Single]],
    live: dict[str, LiveTime],
    windows: Windows,
) -> list[Message]:
    """Each from the time searched at least as deeply as its own: other time would pass
    for quiet.
    """

    @cache
    def background(*thresholds: tuple[str, float]) -> Background:
        spans = {
            name: [span for span, least in live[name] if least <= limit + _SAME_THRESHOLD]
            for name, limit in thresholds
        }
        return Background(singles, spans, windows)

    def thresholds_at(time_ns: int) -> Iterator[tuple[str, float]]:
        for name, spans in live.items():
            if near := [
                least
                for (start, end), least in spans
                if start - _EDGE_NS <= time_ns < end + _EDGE_NS
            ]:
                yield name, round(min(near), 1)

    return [background(*thresholds_at(event.members[0].gps_ns)).rate_of(event) for event in events]


def _read(path: Path) -> Iterator[tuple[str, list[Message], LiveTime]]:
    """Each detector in a file, with its triggers and whatever is known of its live time."""
    if path.is_dir() or (
        (not path.is_file() or path.stat().st_size) and first_bytes(path).startswith(SQLITE_MAGIC)
    ):
        with read_journal(path) as journal:
            live = {channel: journal.live_by_threshold(channel) for channel in journal.channels()}
            stored = list(journal.triggers())
        for channel, spans in live.items():
            yield (
                detector_of(channel),
                [each for each in stored if each["channel"] == channel],
                spans,
            )
        return
    by_detector = defaultdict(list)
    for message in read_json_lines(path):
        by_detector[detector_of(message["channel"])].append(message)
    beside = segments_beside(path)
    analysed = read_segments(beside) if len(by_detector) == 1 and beside.is_file() else []
    for detector, messages in by_detector.items():
        yield detector, messages, [(span, 0) for span in analysed]
