"""The part of a disk that strain must leave free, since the journals need it more."""

import shutil
from pathlib import Path

_RESERVE_BYTES = 2**30
_RESERVE_SHARE = 0.1


def spare_bytes(folder: Path, share: float = 1.0) -> int:
    """What may be written there while `share` of the reserve stays free. It can be negative."""
    disk = shutil.disk_usage(folder)
    return disk.free - round(share * min(_RESERVE_BYTES, _RESERVE_SHARE * disk.total))
