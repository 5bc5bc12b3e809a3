"""The look-back's files in a state folder, and the reading of a stretch from them.

Each is a recording. Its name gives its place in the order of writing, and two times between which
all its strain lies. Files are only appended to and deleted, so a reader needs no lock.
"""

import re
from dataclasses import dataclass
from pathlib import Path

from eigenburst.io.formats.strain.recording import read_blocks
from eigenburst.io.logs import Throttle
from eigenburst.values.block import Block
from eigenburst.values.errors import InputError, RunError
from eigenburst.values.stretches import cut, joined, overlaid

FOLDER = "look-back"
MAX_STRETCH_S = 128
MAX_STRETCH_BYTES = 32 * 2**20
"""The most that one request may ask for."""
_BLOCK_BYTES = 1024
"""What a block is charged beside its samples, which bounds their number."""
_NAME = re.compile(r"(\d+)-(\d+)-(\d+)\.rec", re.ASCII)
_warnings = Throttle()


@dataclass(frozen=True, order=True)
class Piece:
    """One file of the look-back."""

    number: int
    start_ns: int
    end_ns: int

    @property
    def name(self) -> str:
        return f"{self.number:010d}-{self.start_ns}-{self.end_ns}.rec"


def pieces(folder: Path) -> list[Piece]:
    """In the order of writing."""
    found = filter(None, (_NAME.fullmatch(path.name) for path in folder.iterdir()))
    return sorted(Piece(*map(int, each.groups())) for each in found)


def memory_of(block: Block) -> int:
    return block.samples.nbytes + _BLOCK_BYTES


def has_look_back(state_dir: Path) -> bool:
    return (state_dir / FOLDER).is_dir()


def read_look_back(
    state_dir: Path, start_ns: int, end_ns: int, max_bytes: int = MAX_STRETCH_BYTES
) -> list[Block]:
    """What a daemon's state folder holds of a stretch, in order of time. The daemon may be running.

    Raises RunError if it has no look-back or cannot be read, and InputError over `max_bytes`.
    """
    folder, blocks, size = state_dir / FOLDER, list[Block](), 0
    try:
        for piece in reversed(pieces(folder)):
            if piece.start_ns < end_ns and piece.end_ns > start_ns:
                found = _read(folder / piece.name, start_ns, end_ns)
                if (size := size + sum(map(memory_of, found))) > max_bytes:
                    raise InputError(
                        f"that stretch is over the limit of {max_bytes // 2**20} MiB; ask for less"
                    )
                blocks[:0] = found
    except FileNotFoundError as error:
        raise RunError(f"{state_dir}: holds no strain; run its daemon with --look-back") from error
    except OSError as error:
        raise RunError(f"{folder}: cannot be read ({error.strerror})") from error
    # The daemon may have been given another channel at a restart.
    return overlaid(each for each in blocks if each.channel == blocks[-1].channel)


def _read(path: Path, start_ns: int, end_ns: int) -> list[Block]:
    blocks = []
    try:
        with path.open("rb") as file:
            for block in read_blocks(file):
                if len((part := cut(block, start_ns, end_ns)).samples):
                    blocks.append(part)
    except FileNotFoundError:
        pass  # It has just grown too old.
    except PermissionError:
        raise
    except (OSError, ValueError) as error:
        _warnings.warn("damaged", f"{path}: is read only up to a fault ({error})")
    return list(joined(blocks))
