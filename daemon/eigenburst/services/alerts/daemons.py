"""What a daemon has on record, whether it is named by its state folder or by its HTTP address."""

from pathlib import Path

from eigenburst.analyses.followup.nearby import ENOUGH, REACH_NS, widened
from eigenburst.io.store.journal import read_journal, read_trigger_sets
from eigenburst.io.transport.accounts import fetch_account
from eigenburst.values import gps
from eigenburst.values.errors import RunError
from eigenburst.values.reports import TriggerSet
from eigenburst.values.segments import Segment

from .settings import Daemon

_LAG_NS = 60 * gps.NS
"""A search that is further behind another than this has been switched off."""
_FIRST_REACH_NS = 600 * gps.NS
_PATIENCE_S = 3.0


def label(daemon: Daemon) -> str:
    return str(daemon) if isinstance(daemon, Path) else "{}:{}".format(*daemon)


def has_passed(daemon: Daemon, time_ns: int) -> bool:
    """Has each of its searches accounted for the time up to here?"""
    near = widened(Segment(time_ns, time_ns), _LAG_NS)
    if isinstance(daemon, Path):
        with read_journal(daemon) as journal:
            if any(journal.extent(name).end_ns >= near.end_ns for name in journal.channels()):
                return True
        sets = read_trigger_sets(daemon, *near)
    else:
        sets = [fetch_account(daemon, *near, _PATIENCE_S)]
    for found in sets:
        reach_ns = max((span.end_ns for span in found.spans), default=0)
        ends = [on[-1].end_ns for on in found.searches.values() if on]
        if min([reach_ns, *ends]) >= time_ns or reach_ns >= near.end_ns:
            return True
    return False


def record_of(daemon: Daemon, window: Segment, notes: list[str]) -> Path | TriggerSet:
    """An input for the follow-up. Over HTTP, less background is better than a late answer."""
    if isinstance(daemon, Path):
        return daemon
    found, reach_ns = fetch_account(daemon, *window, _PATIENCE_S), _FIRST_REACH_NS
    if not found.channel:
        raise RunError("it has never had any strain")
    try:
        found = fetch_account(daemon, *widened(window, reach_ns), _PATIENCE_S)
        wanted_ns = min(reach_ns * ENOUGH // max(len(found.triggers), 1), REACH_NS)
        if wanted_ns > 2 * reach_ns:
            found = fetch_account(daemon, *widened(window, wanted_ns), _PATIENCE_S)
    except RunError as error:
        notes.append(f"There is less background than usual, because of {error}.")
    return found
