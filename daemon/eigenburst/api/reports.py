"""Triggers and events for a notebook: as objects, as a table and as lines.

The attributes and the columns follow from the message, so a new key needs nothing here.
"""

from collections.abc import Sequence
from types import NoneType
from typing import TYPE_CHECKING, Any, get_args, get_origin, get_type_hints

import numpy as np
from numpy.typing import NDArray

from eigenburst.io.formats.messages.reports import as_message
from eigenburst.io.formats.printing import as_text
from eigenburst.values import gps
from eigenburst.values.reports import Candidate, Event, Trigger

Table = dict[str, NDArray[Any]]
_MOST_LINES = 5


class Report:
    """A trigger or a network event, with each key of its message as an attribute.

    docs/formats.md explains the keys. An event's `triggers` and `companions` are reports too.
    """

    def __init__(self, candidate: Trigger | Event) -> None:
        self._candidate = candidate
        vars(self).update(as_message(candidate))
        if isinstance(candidate, Event):
            self.triggers = [*map(Report, candidate.triggers)]
            self.companions = [*map(Report, candidate.companions)]

    @property
    def time(self) -> float:
        """In GPS seconds. `gps_ns` is exact."""
        return self._candidate.gps_ns / gps.NS

    @property
    def utc(self) -> str:
        """In ISO 8601, to the millisecond."""
        return gps.format_utc(self._candidate.gps_ns)

    def as_dict(self) -> dict[str, Any]:
        """The message, as `--json` prints it."""
        return as_message(self._candidate)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Report) and self._candidate == other._candidate

    def __hash__(self) -> int:
        return hash(self._candidate.id)

    def __repr__(self) -> str:
        return as_text(self._candidate).lstrip()

    if TYPE_CHECKING:

        def __getattr__(self, key: str) -> Any: ...


def as_table(candidates: Sequence[Candidate], kind: type[Candidate]) -> Table:
    """The columns and their types depend on the `kind` alone, so an empty table has them too."""
    table = {"time": np.array([each.gps_ns / gps.NS for each in candidates], float)}
    hints = get_type_hints(kind)
    for key in as_message(kind(channel="", gps_ns=0, statistic=0, snr=0)):
        values = [getattr(each, key, None) for each in candidates]
        if (column := _column(values, hints.get(key))) is not None:
            table[key] = column
    return table


def _column(values: list[Any], hint: Any) -> NDArray[Any] | None:
    """None for what does not fit in a cell, such as a list of numbers."""
    types = {*get_args(hint)} or {hint}
    if get_origin(hint) is tuple:
        if not types & {str, Trigger}:
            return None
        return np.array([" ".join(getattr(v, "id", v) for v in row) for row in values], str)
    if str in types:
        return np.array([value or "" for value in values], str)
    if not types <= {bool, int, float, NoneType} or hint is None:
        return None
    return np.array(values, float if NoneType in types else hint)


def summary(heading: str, reports: Sequence[Report], order: str) -> str:
    """The heading, and those reports that are highest by the attribute `order`."""
    best = sorted(reports, key=lambda report: -getattr(report, order))[:_MOST_LINES]
    lines = [as_text(report._candidate) for report in best]
    if rest := len(reports) - len(best):
        lines.append(f"      and {rest} more of lower {order}")
    return "\n".join([heading, *lines])
