"""The status page, and the data that its script fetches."""

import time
from collections.abc import Callable, Mapping
from importlib.resources import files

import numpy as np

from eigenburst import __version__
from eigenburst.io.formats.messages.maps import Message
from eigenburst.io.store.writer import JournalWriter
from eigenburst.services.skeleton.host import Host
from eigenburst.services.skeleton.http import Reply, Routes
from eigenburst.services.skeleton.routes import json_reply
from eigenburst.values import gps, units
from eigenburst.values.reports import Trigger
from eigenburst_kernels import Kernel

from .monitor import Monitor, finite

_FILES = {
    "/": ("index.html", "text/html"),
    "/page.js": ("page.js", "text/javascript"),
    "/page.css": ("page.css", "text/css"),
}
_TRIGGERS = 6
_SPECTRUM_POINTS = 500
_CACHE_S = 0.5


class StatusPage:
    def __init__(self, monitor: Monitor, journal: JournalWriter, host: Host) -> None:
        self._monitor, self._journal, self._host = monitor, journal, host
        self._cached = -_CACHE_S, Reply(b"")

    def routes(self) -> Routes:
        return {path: _static(*file) for path, file in _FILES.items()} | {"/page.json": self._data}

    def _data(self, query: Mapping[str, str]) -> Reply:
        # However many people watch, the journal is asked twice a second at most.
        if time.monotonic() - self._cached[0] >= _CACHE_S:
            self._cached = time.monotonic(), json_reply(self._snapshot())
        return self._cached[1]

    def _snapshot(self) -> Message:
        monitor, condition = self._monitor, self._monitor.condition
        (state, words), head_ns = monitor.state(), monitor.arrivals.head_ns
        stored = self._journal.read(
            lambda journal: (
                journal.latest_triggers(_TRIGGERS),
                journal.seconds_by_reason(monitor.channel),
            )
        )
        triggers, seconds = stored or ([], monitor.counts.seconds.copy())
        return {
            "version": __version__,
            "channel": monitor.channel,
            "state": state,
            "words": words,
            "journal_ok": self._journal.healthy,
            "config_ok": self._host.config_ok,
            "gps": gps.format_ns(head_ns, 0).rstrip(".") if head_ns else None,
            "threshold": finite(condition.threshold),
            "far": units.format_rate(monitor.far_hz) if monitor.far_hz else None,
            "variance": finite(condition.level.variance),
            "range_kpc": monitor.range_kpc(),
            "band_hz": monitor.band_hz,
            "seconds": seconds,
            "trace": monitor.statistic.points(),
            "spectrum": _spectrum(condition.kernel) if condition.kernel else [],
            "triggers": [_trigger(trigger) for trigger in triggers],
        }


def _static(name: str, content_type: str) -> Callable[[Mapping[str, str]], Reply]:
    reply = Reply(
        (files(__package__) / "static" / name).read_bytes(), f"{content_type}; charset=utf-8"
    )
    return lambda query: reply


def _spectrum(kernel: Kernel) -> list[list[float]]:
    """(Hz, ASD) over the band, taking the highest value in each step so that lines stay visible."""
    edges = np.geomspace(*kernel.bank.band_hz, _SPECTRUM_POINTS + 1)
    fine = np.geomspace(*kernel.bank.band_hz, 32 * _SPECTRUM_POINTS)
    asd = np.sqrt(kernel.spectrum.at(fine).reshape(_SPECTRUM_POINTS, -1).max(axis=1))
    return np.column_stack([np.sqrt(edges[1:] * edges[:-1]), asd]).tolist()


def _trigger(trigger: Trigger) -> Message:
    bound, snippet = "at most " if trigger.measured_far_is_bound else "", trigger.snippet
    return {
        "seq": trigger.seq,
        "snr": trigger.snr,
        "frequency_hz": trigger.frequency_hz,
        "flags": trigger.flags,
        # As text, since JavaScript's numbers cannot hold GPS nanoseconds.
        "gps": gps.format_ns(trigger.gps_ns),
        "far": units.format_rate(trigger.far_hz),
        "measured_far": bound + units.format_rate(trigger.measured_far_hz or 0),
        "snippet": snippet
        and {
            "start_s": (snippet.start_ns - trigger.gps_ns) / gps.NS,
            "rate": snippet.rate,
            "samples": snippet.samples.astype(float).round(2).tolist(),
        },
    }
