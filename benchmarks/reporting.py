"""Put measured tables into the docs, so that each figure is written by the run that measured it."""

import os
import platform
import re
from collections.abc import Iterable, Sequence
from pathlib import Path

DOCS = Path(__file__).resolve().parents[1] / "docs"


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join("| " + " | ".join(map(str, line)) + " |" for line in lines)


def publish(page: str, name: str, text: str, write: bool) -> None:
    """Print a result and, if `write`, put it between the page's `<!-- name -->` marks."""
    print(f"\n{text}\n", flush=True)
    if write:
        path = DOCS / page
        marks = re.compile(f"(<!-- {name} -->\n).*?(<!-- /{name} -->)", re.DOTALL)
        updated, count = marks.subn(lambda found: f"{found[1]}{text}\n{found[2]}", path.read_text())
        if count != 1:
            raise SystemExit(f"{path}: has no marks for {name}")
        path.write_text(updated)


def hardware() -> str:
    info = Path("/proc/cpuinfo")
    model = re.search(r"model name\s*: (.*)", info.read_text()) if info.exists() else None
    return (
        f"{model[1] if model else platform.machine()}, {os.cpu_count()} cores, "
        f"Python {platform.python_version()}"
    )
