"""Progress in seconds of data, shown only on a terminal."""

from collections.abc import Iterable, Iterator
from typing import Any

from tqdm import tqdm

from eigenburst.values import gps
from eigenburst.values.block import Block


def progress_bar(total_ns: int) -> Any:
    layout = "{percentage:3.0f}%|{bar}| {n:.0f}/{total:.0f} s of data [{elapsed}<{remaining}]"
    return tqdm(total=total_ns / gps.NS, bar_format=layout, disable=None, leave=False, delay=0.5)


def with_progress(blocks: Iterable[Block], bar: Any) -> Iterator[Block]:
    for block in blocks:
        yield block
        advance(bar, block.end_ns - block.gps_ns)


def advance(bar: Any, duration_ns: int) -> None:
    bar.update(min(duration_ns / gps.NS, bar.total - bar.n))
