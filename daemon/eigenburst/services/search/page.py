"""The status page, and the data that its script fetches."""

import numpy as np

from eigenburst.engine.search import AnyKernel
from eigenburst.io.formats.messages.maps import Message
from eigenburst.io.store.writer import JournalWriter
from eigenburst.services.skeleton.host import Host
from eigenburst.services.skeleton.http import Routes
from eigenburst.services.skeleton.page import page_routes
from eigenburst.values import gps, units
from eigenburst.values.reports import Trigger

from .look_back import KeptStrain
from .monitor import Monitor
from .searches import RunningSearch, finite
from .sketches import sketch

_TRIGGERS = 6
_SPECTRUM_POINTS = 500


class StatusPage:
    def __init__(
        self, monitor: Monitor, journal: JournalWriter, host: Host, kept: KeptStrain
    ) -> None:
        self._monitor, self._journal, self._host, self._kept = monitor, journal, host, kept

    def routes(self) -> Routes:
        return page_routes(__package__, self._host, self._snapshot)

    def _snapshot(self) -> Message:
        monitor, quickest = self._monitor, self._monitor.quickest
        condition = quickest.condition
        (state, words), head_ns = monitor.state(), monitor.arrivals.head_ns
        stored = self._journal.read(
            lambda journal: (
                journal.latest_triggers(_TRIGGERS),
                journal.seconds_by_reason(monitor.channel, quickest.name),
            )
        )
        triggers, seconds = stored or ([], monitor.counts.seconds.copy())
        return {
            "channel": monitor.channel,
            "state": state,
            "words": words,
            "gps": gps.format_ns(head_ns, 0).rstrip(".") if head_ns else None,
            "far": units.format_rate(monitor.far_hz) if monitor.far_hz else None,
            "variance": finite(condition.level.variance),
            "searches": [self._search(each, state) for each in monitor.searches.values()],
            "seconds": seconds,
            "look_back": self._kept.snapshot(),
            "spectrum": _spectrum(condition.kernel) if condition.kernel else [],
            "triggers": [_trigger(trigger) for trigger in triggers],
        }

    def _search(self, search: RunningSearch, daemon_state: str) -> Message:
        return {
            "name": search.name,
            "state": search.words(daemon_state),
            "range_kpc": search.range_kpc(),
            "band_hz": search.band_hz,
            "threshold": finite(search.condition.threshold),
            "far": units.format_rate(search.far_hz) if search.far_hz else None,
            "trace": self._monitor.statistics[search.name].points(),
        }


def _spectrum(kernel: AnyKernel) -> list[list[float]]:
    """(Hz, ASD) over the band, taking the highest value in each step so that lines stay visible."""
    edges = np.geomspace(*kernel.bank.band_hz, _SPECTRUM_POINTS + 1)
    fine = np.geomspace(*kernel.bank.band_hz, 32 * _SPECTRUM_POINTS)
    asd = np.sqrt(kernel.spectrum.at(fine).reshape(_SPECTRUM_POINTS, -1).max(axis=1))
    return np.column_stack([np.sqrt(edges[1:] * edges[:-1]), asd]).tolist()


def _trigger(trigger: Trigger) -> Message:
    bound = "at most " if trigger.measured_far_is_bound else ""
    return {
        "seq": trigger.seq,
        "search": trigger.search,
        "snr": trigger.snr,
        "frequency_hz": trigger.frequency_hz,
        "flags": trigger.flags,
        # As text, since JavaScript's numbers cannot hold GPS nanoseconds.
        "gps": gps.format_ns(trigger.gps_ns),
        "far": units.format_rate(trigger.far_hz),
        "measured_far": bound + units.format_rate(trigger.measured_far_hz or 0),
    } | sketch(trigger)
