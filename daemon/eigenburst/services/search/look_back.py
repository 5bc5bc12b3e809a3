"""The daemon's look-back: who may read it over HTTP, and what is shown of its health."""

import logging
from collections.abc import Iterator, Mapping
from http import HTTPStatus

from prometheus_client.core import Metric

from eigenburst.io.formats.messages.maps import Message
from eigenburst.io.formats.strain.recording import recording_bytes
from eigenburst.io.logs import Throttle
from eigenburst.io.store.look_back import FOLDER, MAX_STRETCH_S, has_look_back, read_look_back
from eigenburst.io.store.look_back_writer import LookBack
from eigenburst.services.skeleton.http import Guarded, Reply, Routes, text_reply
from eigenburst.services.skeleton.metrics import counter, gauge
from eigenburst.values import gps
from eigenburst.values.block import Block
from eigenburst.values.errors import RunError

from .settings import RunSettings

_ROUTE = "/api/strain"
_NO_FOLDER = "--look-back needs --state-dir, so no strain is kept"

log = logging.getLogger(__name__)


def warn_of_idle_settings(settings: RunSettings) -> None:
    folder = settings.state_dir
    if settings.look_back and not folder:
        log.warning(_NO_FOLDER)
    elif folder and not settings.look_back and has_look_back(folder):
        log.warning("%s: holds old strain, and no --look-back will replace it", folder / FOLDER)
    if settings.serve_strain in ("local", "all") and not (settings.look_back and settings.http):
        log.warning("--serve-strain serves nothing without --look-back and --http")


class KeptStrain:
    """With no look-back in the settings it keeps nothing, and its route says so."""

    def __init__(self, settings: RunSettings) -> None:
        self._settings, self._warnings = settings, Throttle()
        self._store: LookBack | None = None
        self._was_well = True
        warn_of_idle_settings(settings)
        if settings.state_dir and settings.look_back:
            self._store = LookBack(settings.state_dir, settings.look_back)

    def add(self, block: Block) -> None:
        if self._store:
            self._store.add(block)

    def close(self) -> None:
        if self._store:
            self._store.close()

    def each_second(self) -> None:
        """A writer that hangs cannot say so itself."""
        problem = self._store.problem if self._store else ""
        if problem and self._was_well:
            self._warnings.warn("problem", f"the look-back is not kept in full: {problem}")
        elif not (problem or self._was_well):
            self._warnings.log(logging.INFO, "well", "the look-back is being kept again")
        self._was_well = not problem

    def snapshot(self) -> Message | None:
        if not self._settings.look_back:
            return None
        return {
            "wanted_s": self._settings.look_back,
            "held_s": self._store.held_ns / gps.NS if self._store else 0,
            "problem": self._problem,
        }

    def metrics(self) -> Iterator[Metric]:
        yield gauge("look_back_ok", "0 while a look-back is not kept in full.", not self._problem)
        if store := self._store:
            yield gauge("look_back_seconds", "The strain that is held.", store.held_ns / gps.NS)
            yield gauge("look_back_bytes", "The disk that the look-back takes.", store.size)
            yield counter(
                "look_back_lost_seconds", "Strain that could not be kept.", store.lost_ns / gps.NS
            )

    def routes(self) -> Routes:
        readers = self._settings.strain_readers
        if not self._store:
            why = "this daemon keeps no strain; run it with --look-back and --state-dir"
            return {_ROUTE: lambda query: text_reply(why, HTTPStatus.NOT_FOUND)}
        if readers == "none":
            why = "this daemon serves its strain to nobody; see --serve-strain"
            return {_ROUTE: lambda query: text_reply(why, HTTPStatus.FORBIDDEN)}
        refusal = "this daemon serves its strain only to its own machine; see --serve-strain"
        return {_ROUTE: Guarded(self._stretch, refusal if readers == "local" else None)}

    @property
    def _problem(self) -> str:
        if self._store:
            return self._store.problem
        return _NO_FOLDER if self._settings.look_back else ""

    def _stretch(self, query: Mapping[str, str]) -> Reply:
        assert self._store
        try:
            if query.keys() != {"start", "end"}:
                raise ValueError("give start and end, each as GPS seconds or UTC, and nothing else")
            start_ns, end_ns = (gps.parse_time(query[key]) for key in ("start", "end"))
            if not 0 < end_ns - start_ns <= MAX_STRETCH_S * gps.NS:
                raise ValueError(f"end must be after start, by {MAX_STRETCH_S} s at most")
            blocks = read_look_back(self._store.state_dir, start_ns, end_ns)
        except ValueError as error:
            return text_reply(str(error), HTTPStatus.BAD_REQUEST)
        except RunError:
            return text_reply("the look-back cannot be read", HTTPStatus.SERVICE_UNAVAILABLE)
        if not blocks:
            return Reply(b"", status=HTTPStatus.NO_CONTENT)
        return Reply(recording_bytes(blocks), "application/octet-stream")
