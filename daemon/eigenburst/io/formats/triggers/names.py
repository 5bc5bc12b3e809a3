"""The names that the field's tools expect of trigger files."""

import re

from eigenburst.values.reports import TriggerSet

GENERATOR = "EIGENBURST"


def detector_name(channel: str) -> str:
    prefix, colon, _ = channel.partition(":")
    return _name_part(prefix)[:8] if colon else "X1"


def standard_name(found: TriggerSet, suffix: str, tag: str = GENERATOR) -> str:
    """`H1-<CHANNEL>_<GENERATOR>-<start>-<duration>`, with no other hyphen."""
    start, end = found.extent_s
    name = _name_part(found.channel.partition(":")[2] or found.channel)[:150]
    return f"{detector_name(found.channel)}-{name}_{tag}-{start}-{end - start}{suffix}"


def _name_part(text: str) -> str:
    """The channel's name comes from the wire, and must not steer where a file goes."""
    return re.sub(r"[^A-Za-z0-9]", "_", text) or "_"
