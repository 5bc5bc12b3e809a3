"""Keeps what `coincide` remembers in its state folder, and brings it back after a restart."""

import logging
from dataclasses import replace
from pathlib import Path

from eigenburst.io.store.background import Account, BackgroundFile, SearchAccount
from eigenburst.values.errors import InputError
from eigenburst.values.reports import Trigger

from .searches import Searches
from .source import Source

log = logging.getLogger(__name__)


class KeptBackground:
    """With no folder, nothing is kept."""

    def __init__(self, folder: Path | None, searches: Searches, sources: list[Source]) -> None:
        self._sources = sources
        self._file, self._searches = folder and BackgroundFile(folder), searches

    def close(self) -> None:
        if self._file:
            self._file.close()

    def restore(self) -> None:
        """The triggers are paired again, in case the last run had not yet published an event."""
        if not self._file:
            return
        by_endpoint = {source.endpoint: source for source in self._sources}
        for endpoint, (account, triggers) in self._file.load([*by_endpoint]).items():
            try:
                memories = self._searches.memories(account.detector)
            except InputError as error:
                log.warning("dropping the background of %s: %s", endpoint, error)
                self._file.forget(endpoint)
                continue
            for name, own in account.searches.items():
                memories[name].floor_ns, memories[name].on = own.floor_ns, own.on
            self._searches.add_triggers(triggers)
            for name, own in account.searches.items():
                memories[name].add_livetime(own.analysed)
            by_endpoint[endpoint].account = account
            log.info("%s: %d trigger(s) kept from the last run", account.detector, len(triggers))

    def claim(self, source: Source) -> None:
        """Call it once a source has named its detector.

        What was kept of a detector is dropped if it now comes from another endpoint.
        """
        if source.account.detector == source.detector:
            return
        moved = [
            other
            for other in self._sources
            if other.account.detector == source.detector
            or (other is source and other.account.detector)
        ]
        for other in moved:
            self._searches.forget(other.account.detector)
            other.account = Account()
            if self._file:
                self._file.forget(other.endpoint)
        self._searches.memories(source.detector)
        source.account.detector = source.detector

    def add(self, source: Source, triggers: list[Trigger]) -> None:
        if self._file:
            self._file.add(source.endpoint, triggers)

    def save(self, source: Source) -> None:
        if self._file and source.detector and source.detector == source.account.detector:
            searches = {
                name: SearchAccount(
                    source.account.searches.get(name, SearchAccount()).far_hz,
                    memory.floor_ns,
                    memory.analysed,
                    memory.on,
                )
                for name, memory in self._searches.memories(source.detector).items()
            }
            self._file.save(source.endpoint, replace(source.account, searches=searches))
