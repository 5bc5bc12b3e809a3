"""Where the files of a scan go, when there may be more than one detector."""

import re
from collections.abc import Sequence
from pathlib import Path

from eigenburst.values.channels import detector_of


def for_each(path: Path, channels: Sequence[str]) -> dict[str, Path]:
    """By channel. With several, `out.h5` becomes `out-H1.h5` and so on.

    A trigger file has one account of time beside it, so two detectors cannot share one.
    """
    if len(channels) == 1:
        return {channels[0]: path}
    suffix = "".join(path.suffixes[-2:]) if path.suffix.lower() == ".gz" else path.suffix
    stem = path.name.removesuffix(suffix)
    # A channel's name comes from a file, and must not steer where another goes.
    tags = [re.sub(r"[^A-Za-z0-9]", "_", detector_of(channel))[:40] for channel in channels]
    if len(set(tags)) < len(tags):
        tags = [f"{tag}_{number}" for number, tag in enumerate(tags, 1)]
    return {
        channel: path.with_name(f"{stem}-{tag}{suffix}")
        for channel, tag in zip(channels, tags, strict=True)
    }
