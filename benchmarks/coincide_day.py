"""Time `coincide` on a day of two detectors at 1 Hz, and set that beside just reading the files."""

import argparse
import json
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from eigenburst.io.formats.messages.reports import as_message
from eigenburst_kernels import Recipe
from reporting import hardware, publish, table
from support.sky import search_site
from support.strain import START_NS, START_S, kernel_for

DAY_S = 86400


def write_day(path: Path, site: str, messages: list[dict], seed: int) -> None:
    """The search's own triggers, dealt out again at random times."""
    random = np.random.default_rng(seed)
    with path.open("w") as file:
        for seq, at in enumerate(np.sort(random.integers(DAY_S * 10**9, size=DAY_S)).tolist(), 1):
            own = {
                "id": f"{site}:A@{at}",
                "seq": seq,
                "channel": f"{site}:A",
                "gps_ns": START_NS + at,
            }
            print(json.dumps(messages[random.integers(len(messages))] | own), file=file)
    path.with_name(f"{path.name}.segments.txt").write_text(f"{START_S} {START_S + DAY_S}\n")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--write", action="store_true", help="update docs/ranking.md")
    write = parser.parse_args().write
    kernel = kernel_for(4096, Recipe(rank=12, weights="likelihood"))
    messages = [*map(as_message, search_site("H1", kernel, 600, 0, far_hz=1).triggers)]
    with tempfile.TemporaryDirectory() as folder:
        paths = [Path(folder) / f"{site}.jsonl" for site in ("H1", "L1")]
        for seed, path in enumerate(paths):
            write_day(path, path.stem, messages, seed)
        started = time.perf_counter()
        for path in paths:
            with path.open() as file:
                sum(len(json.loads(line)) for line in file)
        reading_s, started = time.perf_counter() - started, time.perf_counter()
        command = [sys.executable, "-m", "eigenburst", "coincide", *paths]
        events = subprocess.run(command, check=True, capture_output=True).stdout.splitlines()
        seconds = time.perf_counter() - started
    memory_mb = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss * 1024 / 1e6
    text = table(
        ["Events", "Seconds", "Over the time to parse the JSON", "Peak memory (MB)"],
        [[len(events), f"{seconds:.0f}", f"{seconds / reading_s:.1f}", f"{memory_mb:.0f}"]],
    )
    publish("ranking.md", "day", f"{text}\n\nMeasured on: {hardware()}.", write)


if __name__ == "__main__":
    main()
