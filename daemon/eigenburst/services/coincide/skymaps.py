"""Make the live events' sky maps in a thread, so that no disk can hold an event back."""

import re
import threading
from collections import deque
from collections.abc import Iterable, Iterator, Mapping
from concurrent.futures import Future, wait
from dataclasses import replace
from http import HTTPStatus
from pathlib import Path
from queue import SimpleQueue

from prometheus_client.core import Metric

from eigenburst.analyses.skymaps import SkyMapFolder, recorded_maps
from eigenburst.io.formats.skymap import SUFFIX
from eigenburst.io.logs import Throttle
from eigenburst.network.skymap import healpix
from eigenburst.services.skeleton.http import Guarded, Reply, Routes, text_reply
from eigenburst.services.skeleton.metrics import counter
from eigenburst.values.errors import InputError
from eigenburst.values.reports import Event

from .settings import CoincideSettings

FAR_HZ, MOST_FILES = 1 / 3600, 1000
_PREFIX = "live-"
"""Only files that are named so are ever removed."""
_NAME = re.compile(rf"{_PREFIX}[A-Za-z0-9-]{{1,100}}{re.escape(SUFFIX)}")
_WAIT_S, _FINISH_S = 0.1, 3.0
_MOST_WAITING = 100


def check_sky_maps(settings: CoincideSettings) -> None:
    if recorded_maps(settings.skymaps, settings.skymap_far, settings.windows):
        healpix("--skymaps")


class LiveSkyMaps:
    """It does nothing unless the settings have `skymaps`."""

    def __init__(self, settings: CoincideSettings, published: Iterable[Event]) -> None:
        """A map that the last run named in one of its last events, but left unmade, is made."""
        self._maps: SkyMapFolder | None = None
        self._jobs: SimpleQueue[tuple[Event, str, Future[str]] | None] = SimpleQueue()
        self._waiting: deque[Future[str]] = deque()
        self._warnings, self._skipped = Throttle(), 0
        if not recorded_maps(settings.skymaps, settings.skymap_far, settings.windows):
            return
        try:
            healpix("--skymaps")
        except InputError as error:
            self._warnings.warn("extra", f"{error}; until then events have no maps")
            return
        assert settings.skymaps
        self._folder: Path = settings.skymaps
        far_hz = settings.skymap_far or FAR_HZ
        self._maps = maps = SkyMapFolder(self._folder, far_hz, settings.windows, _PREFIX)
        threading.Thread(target=self._work, args=(maps,), name="sky maps", daemon=True).start()
        for event in [each for each in published if each.skymap][-_MOST_WAITING:]:
            name = maps.name_for(event)
            if name and name == event.skymap and not (self._folder / name).exists():
                self._submit(event, name)

    def mapped(self, event: Event) -> Event:
        """With its map's name, unless the map has failed. One that is slow appears later."""
        if not (name := self._maps and self._maps.name_for(event)):
            return event
        while self._waiting and self._waiting[0].done():
            self._waiting.popleft()
        if len(self._waiting) >= _MOST_WAITING:
            self._skipped += 1
            self._warnings.warn("behind", "--skymaps: too many maps are waiting; check the disk")
            return event
        outcome = self._submit(event, name)
        wait([outcome], _WAIT_S if len(self._waiting) == 1 else 0)
        return event if outcome.done() and outcome.result() else replace(event, skymap=name)

    def metrics(self) -> Iterator[Metric]:
        if self._maps:
            count = self._maps.failures + self._skipped
            yield counter("coincide_skymap_failures", "Sky maps that were not written.", count)

    def routes(self) -> Routes:
        return {"/skymap": Guarded(self._reply, None)}

    def close(self) -> None:
        self._jobs.put(None)
        wait(self._waiting, _FINISH_S)

    def _reply(self, query: Mapping[str, str]) -> Reply:
        why = "there is no such map"
        if self._maps and _NAME.fullmatch(name := query.get("name", "")):
            try:
                return Reply((self._folder / name).read_bytes(), "application/fits")
            except OSError as error:
                why = f"that map cannot be read ({error.strerror})"
        return text_reply(why, HTTPStatus.NOT_FOUND)

    def _submit(self, event: Event, name: str) -> Future[str]:
        self._waiting.append(outcome := Future[str]())
        self._jobs.put((event, name, outcome))
        return outcome

    def _work(self, maps: SkyMapFolder) -> None:
        while job := self._jobs.get():
            event, name, outcome = job
            self._make_room()
            if problem := maps.write(event, name):
                self._warnings.warn("failed", problem)
            outcome.set_result(problem)

    def _make_room(self) -> None:
        try:
            files = [*self._folder.glob(f"{_PREFIX}*{SUFFIX}")]
            if len(files) >= MOST_FILES:
                files.sort(key=lambda path: (path.lstat().st_mtime_ns, path), reverse=True)
                for path in files[MOST_FILES - 1 :]:
                    path.unlink(missing_ok=True)
        except OSError as error:
            self._warnings.warn("removing", f"--skymaps: old maps cannot be removed: {error}")
