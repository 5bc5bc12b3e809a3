"""Where the scripts here find the public waveforms, strain and noise curves."""

import os
import sys
from pathlib import Path

from eigenburst.io.formats.curves import read_curve
from eigenburst.io.formats.waveforms import read_catalogue
from eigenburst_kernels import Spectrum, Waveform


def folder() -> Path:
    default = Path(__file__).resolve().parents[2] / "shared" / "data"
    path = Path(os.environ.get("EIGENBURST_TEST_DATA", default))
    if not path.is_dir():
        sys.exit(f"{path}: no such folder; set EIGENBURST_TEST_DATA (see docs/development.md)")
    return path


def dimmelmeier(equation_of_state: str = "") -> list[Waveform]:
    """The 2008 catalogue, or its `ls` or `shen` half."""
    files = (folder() / "waveforms" / "dimmelmeier2008").glob(f"*{equation_of_state}.dat")
    return read_catalogue(sorted(files), "ms")


def o3_curve(site: str) -> Spectrum:
    return read_curve(folder() / "noise" / f"o3_{site.lower()}.txt", "asd")


def o3_h1() -> Spectrum:
    return o3_curve("H1")
