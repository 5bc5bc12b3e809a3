"""What the sources of alerts hand to the service."""

from collections.abc import Callable
from dataclasses import dataclass


@dataclass(frozen=True)
class Arrival:
    """Its source keeps it, and would give it again after a restart, until `release` is called."""

    raw: bytes
    via: str
    release: Callable[[], None]
