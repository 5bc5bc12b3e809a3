"""Logging to standard error, in bounded amounts."""

import logging
import sys
import time
from collections import Counter

_BURST = 3
_PERIOD_S = 60.0

log = logging.getLogger("eigenburst")


class _Formatter(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        level = f"{record.levelname.lower()}: " if record.levelno >= logging.WARNING else ""
        return level + printable(record.getMessage())


def configure() -> None:
    handler = logging.StreamHandler(sys.stderr)
    handler.setFormatter(_Formatter())
    log.handlers[:] = [handler]
    log.setLevel(logging.INFO)


def printable(text: str) -> str:
    """One line with no control characters, whatever a file name or the wire held."""
    if text.isprintable():
        return text
    return "".join(char if char.isprintable() else repr(char)[1:-1] for char in text)


class Throttle:
    """Lets through the first few warnings of each kind, then one a minute with a count
    of the rest.
    """

    def __init__(self) -> None:
        self._shown: Counter[str] = Counter()
        self._withheld: Counter[str] = Counter()
        self._last: dict[str, float] = {}

    def warn(self, kind: str, text: str) -> None:
        self.log(logging.WARNING, kind, text)

    def log(self, level: int, kind: str, text: str) -> None:
        """`kind` must come from a fixed set."""
        now = time.monotonic()
        if self._shown[kind] >= _BURST and now - self._last[kind] < _PERIOD_S:
            self._withheld[kind] += 1
            return
        withheld = self._withheld.pop(kind, 0)
        log.log(level, "%s%s", text, f" (and {withheld} more like it)" if withheld else "")
        self._shown[kind] += 1
        self._last[kind] = now
