"""Channel names, such as `H1:GDS-CALIB_STRAIN`."""

import re

MAX_CHANNEL_BYTES = 255
UNKNOWN_DETECTOR = "X1"
NETWORK = "network"
"""The channel of network events."""


def check_channel(name: str) -> str:
    if not (name and name.isprintable() and len(name.encode()) <= MAX_CHANNEL_BYTES):
        raise ValueError(
            f"a channel name must be 1 to {MAX_CHANNEL_BYTES} bytes of printable text, "
            f"not {name[:40]!r}"
        )
    return name


def is_detector(name: str) -> bool:
    """Is this a detector's name alone, such as `H1`?"""
    return bool(re.fullmatch("[A-Z][0-9]", name))


def detector_of(channel: str) -> str:
    return channel.partition(":")[0]
