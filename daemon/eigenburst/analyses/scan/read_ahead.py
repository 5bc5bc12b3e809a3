"""Read and inflate the next block while the engine works on this one."""

import os
from concurrent.futures import ThreadPoolExecutor

from eigenburst.io.formats.strain.series import Blocks


def read_ahead(blocks: Blocks) -> Blocks:
    """On a second thread, if there is a second core to run it."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    if (cores or 1) < 2:
        yield from blocks
        return
    with ThreadPoolExecutor(1, "read") as reader:
        coming = reader.submit(next, blocks, None)
        while block := coming.result():
            coming = reader.submit(next, blocks, None)
            yield block
