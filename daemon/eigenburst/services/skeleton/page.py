"""What the services' status pages share: the style, the script that draws, and the routes."""

import time
from collections.abc import Callable, Mapping
from importlib.resources import files

from eigenburst import __version__
from eigenburst.io.formats.messages.maps import Message

from .host import Host
from .http import Reply, Routes
from .routes import json_reply

_CACHE_S = 0.5


def page_routes(package: str, host: Host, snapshot: Callable[[], Message]) -> Routes:
    """`package` has `index.html` and `page.js` in its `static`; `snapshot` gives their data."""
    cached = -_CACHE_S, Reply(b"")

    def data(query: Mapping[str, str]) -> Reply:
        nonlocal cached
        # However many people watch, the service is asked twice a second at most.
        if time.monotonic() - cached[0] >= _CACHE_S:
            common = {
                "version": __version__,
                "journal_ok": not host.journal or host.journal.healthy,
                "config_ok": host.config_ok,
            }
            cached = time.monotonic(), json_reply(common | snapshot())
        return cached[1]

    return {
        "/": _static(package, "index.html", "text/html"),
        "/page.js": _static(package, "page.js", "text/javascript"),
        "/page.shared.js": _static(__package__, "shared.js", "text/javascript"),
        "/page.css": _static(__package__, "page.css", "text/css"),
        "/page.json": data,
    }


def _static(package: str, name: str, content_type: str) -> Callable[[Mapping[str, str]], Reply]:
    reply = Reply((files(package) / "static" / name).read_bytes(), f"{content_type}; charset=utf-8")
    return lambda query: reply
