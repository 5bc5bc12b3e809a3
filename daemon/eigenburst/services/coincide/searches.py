"""The searches whose triggers are paired, each with its own memory and time slides."""

import time
from collections.abc import Iterable

from eigenburst.io.logs import Throttle, printable
from eigenburst.network.events import Coincidence
from eigenburst.network.joining import with_trials
from eigenburst.network.live import Coincider, Published
from eigenburst.network.memory import Memory
from eigenburst.network.singles import search_of
from eigenburst.network.sites import Windows
from eigenburst.values.reports import Event, SearchStatus, Trigger
from eigenburst.values.searches import SEARCHES

from .rates import Rates
from .source import running


class Searches:
    def __init__(self, windows: Windows, wait_s: float, published: Published) -> None:
        self.coinciders = {
            name: Coincider(windows.of(name), wait_s, published) for name in SEARCHES
        }
        self.rates = {name: Rates(each) for name, each in self.coinciders.items()}
        self._warnings = Throttle()

    @property
    def background_s(self) -> float:
        """Of the search that has the most."""
        return max(each.livetime_s for each in self.rates.values())

    def memories(self, detector: str) -> dict[str, Memory]:
        """By search. Raises InputError for a site whose distance from the others is unknown."""
        return {name: each.memory(detector) for name, each in self.coinciders.items()}

    def forget(self, detector: str) -> None:
        for name, coincider in self.coinciders.items():
            coincider.memories[detector] = Memory()
            self.rates[name].discard()

    def add_triggers(self, triggers: Iterable[Trigger]) -> list[Trigger]:
        """Gives those that were not known already."""
        new, now = [], time.monotonic()
        for trigger in triggers:
            if (search := search_of(trigger)) not in self.coinciders:
                self._warnings.warn(
                    "search",
                    f"{printable(trigger.channel)}: skipping triggers of the search "
                    f"{search[:40]!r}, which this release cannot pair",
                )
            elif self.coinciders[search].add_trigger(trigger, now):
                self.rates[search].changes += 1
                new.append(trigger)
        return new

    def note_progress(self, detector: str, status: SearchStatus) -> None:
        """The daemon's account of time has got only as far as its slowest search."""
        reached = {name: each.complete_ns or 0 for name, each in running(status).items()}
        for name, own_ns in reached.items():
            lag_ns = own_ns - min(reached.values())
            self.coinciders[name].note_progress(detector, own_ns, time.monotonic(), lag_ns)

    def refresh(self) -> None:
        for rates in self.rates.values():
            rates.refresh()

    def rated(self, coincidence: Coincidence) -> Event:
        """It never waits for the slides of another search."""
        time_ns = coincidence.members[0].gps_ns
        others_hz = (
            self.rates[name].accidents_hz
            for name, other in self.coinciders.items()
            if name != coincidence.search and other.may_have_been_on(time_ns)
        )
        return with_trials(self.rates[coincidence.search].rated(coincidence), others_hz)
