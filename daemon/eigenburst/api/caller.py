"""Speak to a Python caller: the layers below write for the command line and its log."""

import logging
import re
import sys
import threading
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, redirect_stderr
from typing import Any

from eigenburst.io.logs import log, printable
from eigenburst.values.errors import InputError

_FLAG = re.compile(r"(?<![\w/.-])--([a-z]+(?:-[a-z]+)*)(?![\w/]|\.\w)")
_CALLER_LEVEL = 4
"""Above `for_caller`, the context manager's exit, and the public function."""


@contextmanager
def for_caller(names: Mapping[str, str] | None = None) -> Iterator[list[str]]:
    """Within this, warnings are Python's, no progress is drawn, and flags are called keywords.

    It yields a list of warnings, which may be added to. They are issued at the end, from the
    caller's line. `names` has the words for any flag that is not the keyword of the same name.
    """

    def reworded(text: str) -> str:
        def keyword(flag: re.Match[str]) -> str:
            return (names or {}).get(flag[1]) or f"`{flag[1].replace('-', '_')}`"

        return printable(_FLAG.sub(keyword, text))

    said: list[str] = []
    collector = _Collector(said)
    log.addHandler(collector)
    try:
        with redirect_stderr(_NoTerminal(sys.stderr)):
            yield said
    except InputError as error:
        error.args = (reworded(str(error)),)
        raise
    finally:
        log.removeHandler(collector)
        said[:] = dict.fromkeys(map(reworded, said))
        for text in said:
            warnings.warn(text, stacklevel=_CALLER_LEVEL)


class _Collector(logging.Handler):
    def __init__(self, said: list[str]) -> None:
        super().__init__(logging.WARNING)
        self._said, self._thread = said, threading.get_ident()

    def emit(self, record: logging.LogRecord) -> None:
        if threading.get_ident() == self._thread:
            self._said.append(record.getMessage())


class _NoTerminal:
    """A stream that passes everything on. Progress bars draw only on a terminal."""

    def __init__(self, stream: Any) -> None:
        self._stream: Any = stream._stream if isinstance(stream, _NoTerminal) else stream

    def isatty(self) -> bool:
        return False

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)
