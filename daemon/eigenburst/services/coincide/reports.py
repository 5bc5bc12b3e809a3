"""The report on any network event, made when someone asks for it and never by the work loop."""

import math
import threading
import time
from collections.abc import Callable, Mapping, Sequence
from http import HTTPStatus

from eigenburst.analyses.report.page import POLICY
from eigenburst.analyses.report.rendering import Extras, render_event, strain_needed
from eigenburst.io.formats.messages.maps import Message
from eigenburst.io.formats.strain.recording import read_blocks
from eigenburst.io.store.writer import JournalWriter
from eigenburst.services.skeleton.http import Guarded, Reply, Routes, text_reply
from eigenburst.values import gps
from eigenburst.values.block import Block
from eigenburst.values.channels import detector_of
from eigenburst.values.errors import RunError
from eigenburst.values.reports import Event
from eigenburst.values.segments import Segment, subtract, total_ns
from eigenburst.values.stretches import covered

from .saving import FOLDER
from .settings import CoincideSettings
from .source import Source

_KEPT = 8
_INCOMPLETE_S = 10.0
"""A report that lacks some strain is kept for only this long, since more may come."""
_LATER_EVENTS = 200
"""An event's successor is sought among this many that follow it."""
_LONGEST_REST_S = 3.0


class EventReports:
    """One is made at a time, with a rest between, so that readers cannot hold up the events."""

    def __init__(
        self,
        settings: CoincideSettings,
        journal: JournalWriter,
        sources: Sequence[Source],
        snapshot: Callable[[], Message],
    ) -> None:
        self._settings, self._journal, self._sources = settings, journal, sources
        self._snapshot = snapshot
        self._kept: dict[tuple[int, int | None], tuple[Reply, float]] = {}
        self._making, self._rested_at = threading.Lock(), 0.0

    def routes(self) -> Routes:
        return {"/report": Guarded(self._reply, None)}

    def _reply(self, query: Mapping[str, str]) -> Reply:
        number = query.get("event", "")
        if not (number.isascii() and number.isdigit() and len(number) < 19):
            return text_reply("event must be an event's number", HTTPStatus.BAD_REQUEST)
        try:
            stored = self._journal.candidates(int(number) - 1, _LATER_EVENTS)
        except OSError as error:
            return text_reply(str(error), HTTPStatus.SERVICE_UNAVAILABLE)
        events = [each for each in stored if isinstance(each, Event)]
        if not (events and events[0].seq == int(number)):
            return text_reply(f"there is no event {number}", HTTPStatus.NOT_FOUND)
        successor = next((each.seq for each in events if events[0].id in each.supersedes), None)
        key = events[0].seq, successor
        if reply := self._fresh(key):
            return reply
        with self._making:
            return self._fresh(key) or self._make(events[0], successor)

    def _fresh(self, key: tuple[int, int | None]) -> Reply | None:
        reply, until = self._kept.get(key, (None, 0))
        return reply if time.monotonic() < until else None

    def _make(self, event: Event, successor: int | None) -> Reply:
        time.sleep(max(self._rested_at - time.monotonic(), 0))
        strain, notes, complete = self._strain(event)
        began = time.monotonic()
        extras = Extras(strain=strain, windows=self._settings.windows, notes=notes)
        detectors = [source.detector for source in self._sources if source.detector]
        now_shown = self._snapshot()
        rates = now_shown["rates_hz"], now_shown["counted_s"]
        html = render_event(event, extras, detectors, successor, rates)
        reply = Reply(html.encode(), "text/html; charset=utf-8", policy=POLICY)
        now = time.monotonic()
        self._rested_at = now + min(now - began, _LONGEST_REST_S)
        others = [item for item in self._kept.items() if item[0][0] != event.seq]
        made = (event.seq, successor), (reply, math.inf if complete else now + _INCOMPLETE_S)
        self._kept = dict([*others, made][-_KEPT:])
        return reply

    def _strain(self, event: Event) -> tuple[list[Block], list[str], bool]:
        """What was saved, and what the look-backs add. Then notes, and whether it is all there."""
        needed = strain_needed(event)
        strain, notes = self._saved(event)
        complete = True
        for source in self._sources:
            own = [block for block in strain if detector_of(block.channel) == source.detector]
            if not _is_whole(own, needed):
                try:
                    fetched = source.strain(*needed)
                except RunError as error:
                    notes.append(f"{source.detector or source.endpoint}: {error}.")
                    fetched = []
                strain += fetched
                complete &= _is_whole(own + fetched, needed)
        return strain, notes, complete

    def _saved(self, event: Event) -> tuple[list[Block], list[str]]:
        blocks: list[Block] = []
        notes = []
        folder = self._journal.folder.path / FOLDER / str(event.gps_ns // gps.NS)
        for path in sorted(folder.glob("[!.]*.rec")):
            try:
                with path.open("rb") as file:
                    blocks.extend(read_blocks(file))
            except (OSError, ValueError) as error:
                why = getattr(error, "strerror", None) or error
                notes.append(f"The saved strain {path.name} cannot be read to its end ({why}).")
        return blocks, notes


def _is_whole(blocks: list[Block], needed: Segment) -> bool:
    return total_ns(subtract([needed], covered(blocks))) < gps.NS // 100
