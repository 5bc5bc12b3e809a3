"""A folder of sky maps: which events get one, and under what name."""

import hashlib
import logging
from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path

from eigenburst.io.formats.skymap import SUFFIX, write_sky_map
from eigenburst.network.sites import Windows
from eigenburst.network.skymap import bounce_parts, mapped_singles, sky_map
from eigenburst.values.errors import InputError
from eigenburst.values.reports import Event

log = logging.getLogger(__name__)


def check_folder(folder: Path) -> None:
    try:
        nearest = next(each for each in (folder, *folder.parents) if each.exists())
    except OSError as error:
        raise InputError(f"--skymaps {folder}: cannot be reached ({error.strerror})") from error
    if not nearest.is_dir():
        raise InputError(f"--skymaps {folder}: {nearest} is no folder; name a folder")


class SkyMapFolder:
    """With a `far_hz`, events that are known to be commoner get no map."""

    def __init__(
        self, folder: Path, far_hz: float | None, windows: Windows, prefix: str = ""
    ) -> None:
        check_folder(folder)
        self._folder, self._far_hz, self._windows, self._prefix = folder, far_hz, windows, prefix
        self._warned, self.failures = False, 0

    def name_for(self, event: Event) -> str | None:
        """None if it is to have no map. Of what a daemon sent, only known sites' names go in."""
        measured_hz = 0 if event.far_is_bound else event.far_hz or 0
        if not bounce_parts(event) or (self._far_hz and measured_hz > self._far_hz):
            return None
        if not (singles := mapped_singles(event, self._windows)):
            if not self._warned:
                log.warning(
                    "--skymaps: some events get no map, which needs two triggers from H1, L1, V1 "
                    "or K1 with evidence of one catalogue, and no --light-time between them"
                )
            self._warned = True
            return None
        sites = "".join(sorted(single.detector for single in singles))
        made_of = [(each.gps_ns, e.matches) for each in singles if (e := each.trigger.evidence)]
        digest = hashlib.sha256(repr(made_of).encode()).hexdigest()[:8]
        return f"{self._prefix}{singles[0].gps_ns}-{sites}-{digest}{SUFFIX}"

    def write(self, event: Event, name: str) -> str:
        """Why it could not be done, or else nothing."""
        try:
            found = sky_map(event, self._windows)
            assert found, "the event has no name for a map"
            self._folder.mkdir(parents=True, exist_ok=True)
            write_sky_map(self._folder / name, found)
        except Exception as error:  # Whatever befalls a map must not cost the event.
            self.failures += 1
            return f"--skymaps: a map could not be written: {error}"
        return ""

    def mapped(self, events: Iterable[Event]) -> Iterator[Event]:
        """Each event, with the name of its map once that is written."""
        for event in events:
            name = self.name_for(event)
            if name and (problem := self.write(event, name)):
                if self.failures == 1:
                    log.warning("%s", problem)
                name = None
            yield replace(event, skymap=name)


def recorded_maps(
    folder: Path | None, far_hz: float | None, windows: Windows
) -> SkyMapFolder | None:
    if far_hz and not folder:
        raise InputError("--skymap-far: needs a folder for the maps; give --skymaps")
    return SkyMapFolder(folder, far_hz, windows) if folder else None
