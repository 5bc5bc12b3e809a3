"""The short form of an answer, which is published and sent to the webhook."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Bulletin:
    """Of the bulletins on one `report`, that of the highest `revision` stands.

    Until it is `final`, a search may yet reach the end of the window. `alert` is passed on unread.
    """

    report: str
    revision: int
    final: bool
    drill: bool
    retracted: bool
    text: str
    alert: Mapping[str, Any]
    p_value: float | None = None
    p_is_bound: bool = False
