"""Try out code that may crash, in a copy of this process."""

import faulthandler
import os
import resource
import signal
import warnings
from collections.abc import Callable
from contextlib import suppress


def survives(work: Callable[[], object], seconds: int) -> bool:
    """Does it end in time, by returning or by raising? It has no effect on this process."""
    with warnings.catch_warnings():
        # The copy lacks our other threads. Should it wait for one of them, the alarm ends it.
        warnings.simplefilter("ignore", DeprecationWarning)
        child = os.fork()
    if child:
        return os.waitpid(child, 0)[1] == 0
    try:
        faulthandler.disable()
        with suppress(OSError, ValueError):
            resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        signal.signal(signal.SIGALRM, signal.SIG_DFL)
        signal.alarm(seconds)
        os.dup2(os.open(os.devnull, os.O_WRONLY), 2)
        work()
    finally:
        os._exit(0)
