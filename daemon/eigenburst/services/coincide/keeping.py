"""Keeps what `coincide` remembers in its state folder, and brings it back after a restart."""

import logging
import time
from dataclasses import replace
from pathlib import Path

from eigenburst.io.store.background import Account, BackgroundFile
from eigenburst.network.live import Coincider
from eigenburst.network.memory import Memory
from eigenburst.values.errors import InputError
from eigenburst.values.reports import Trigger

from .source import Source

log = logging.getLogger(__name__)


class KeptBackground:
    """With no folder, nothing is kept."""

    def __init__(self, folder: Path | None, coincider: Coincider, sources: list[Source]) -> None:
        self._sources = sources
        self._file, self._coincider = folder and BackgroundFile(folder), coincider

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
                memory = self._coincider.memory(account.detector)
            except InputError as error:
                log.warning("dropping the background of %s: %s", endpoint, error)
                self._file.forget(endpoint)
                continue
            memory.floor_ns, now = account.floor_ns, time.monotonic()
            for trigger in triggers:
                self._coincider.add_trigger(trigger, now)
            memory.add_livetime(account.analysed)
            by_endpoint[endpoint].account = account
            log.info("%s: %d trigger(s) kept from the last run", account.detector, len(triggers))

    def claim(self, source: Source) -> bool:
        """Call it once a source has named its detector. True if that makes the slides void.

        What was kept of a detector is dropped if it now comes from another endpoint.
        """
        if source.account.detector == source.detector:
            return False
        moved = [
            other
            for other in self._sources
            if other.account.detector == source.detector
            or (other is source and other.account.detector)
        ]
        for other in moved:
            self._coincider.memories[other.account.detector] = Memory()
            other.account = Account()
            if self._file:
                self._file.forget(other.endpoint)
        self._coincider.memory(source.detector)
        source.account.detector = source.detector
        return bool(moved)

    def add(self, source: Source, triggers: list[Trigger]) -> None:
        if self._file:
            self._file.add(source.endpoint, triggers)

    def save(self, source: Source) -> None:
        if self._file and source.detector and source.detector == source.account.detector:
            memory = self._coincider.memories[source.detector]
            account = replace(source.account, floor_ns=memory.floor_ns, analysed=memory.analysed)
            self._file.save(source.endpoint, account)
