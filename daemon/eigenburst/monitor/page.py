"""The status page, and the data that its script fetches."""

import time
from collections.abc import Callable, Mapping
from importlib.resources import files

import numpy as np

from eigenburst import __version__, gps, units
from eigenburst.store.journal import Entry
from eigenburst.store.snippets import unpack_snippet
from eigenburst.transport.messages import Message
from eigenburst_kernels import Kernel

from .routes import json_reply
from .server import Reply, Routes
from .watch import TRACE_STEP_NS, Watch, finite

_FILES = {
    "/": ("index.html", "text/html"),
    "/page.js": ("page.js", "text/javascript"),
    "/page.css": ("page.css", "text/css"),
}
_TRIGGERS = 6
_SPECTRUM_POINTS = 500
_CACHE_S = 0.5


class StatusPage:
    def __init__(self, watch: Watch) -> None:
        self._watch = watch
        self._cached = -_CACHE_S, Reply(b"")

    def routes(self) -> Routes:
        return {path: _static(*file) for path, file in _FILES.items()} | {"/page.json": self._data}

    def _data(self, query: Mapping[str, str]) -> Reply:
        # However many people watch, the journal is asked twice a second at most.
        if time.monotonic() - self._cached[0] >= _CACHE_S:
            self._cached = time.monotonic(), json_reply(self._snapshot())
        return self._cached[1]

    def _snapshot(self) -> Message:
        watch, condition = self._watch, self._watch.condition
        state, words = watch.state()
        stored = watch.keeper.read(
            lambda journal: (journal.latest(_TRIGGERS), journal.seconds_by_reason(watch.channel))
        )
        entries, seconds = stored or ([], watch.seconds.copy())
        trace = watch.trace.copy()
        return {
            "version": __version__,
            "channel": watch.channel,
            "state": state,
            "words": words,
            "journal_ok": watch.keeper.healthy,
            "config_ok": watch.reload_ok,
            "gps": gps.format_ns(watch.head_ns, 0).rstrip(".") if watch.head_ns else None,
            "threshold": finite(condition.threshold),
            "far": units.format_rate(watch.far_hz) if watch.far_hz else None,
            "variance": finite(condition.variance),
            "range_kpc": watch.range_kpc(),
            "seconds": seconds,
            "trace": [
                [(step - trace[-1][0]) * TRACE_STEP_NS / gps.NS, peak] for step, peak in trace
            ],
            "spectrum": _spectrum(condition.kernel) if condition.kernel else [],
            "triggers": [_trigger(entry) for entry in entries],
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


def _trigger(entry: Entry) -> Message:
    message = entry.message
    bound = "at most " if message["measured_far_is_bound"] else ""
    return {key: message[key] for key in ("seq", "snr", "frequency_hz", "flags")} | {
        # As text, since JavaScript's numbers cannot hold GPS nanoseconds.
        "gps": gps.format_ns(message["gps_ns"]),
        "far": units.format_rate(message["far_hz"]),
        "measured_far": bound + units.format_rate(message["measured_far_hz"]),
        "snippet": unpack_snippet(entry),
    }
