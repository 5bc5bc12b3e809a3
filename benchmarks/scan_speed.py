"""The speed of `scan` on files like GWOSC's, against that of merely reading or transforming them.

The files are in the page cache. A scan's start-up is measured on a short file, and taken off.
"""

import argparse
import os
import resource
import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

import gwframe
import h5py
import numpy as np
import pyfftw

from eigenburst.io.formats.kernel_file import save_kernel
from eigenburst_kernels import loops, train_spectrogram
from reporting import hardware, publish, table
from rounds import Rounds, timed
from support.processes import COMMAND
from support.strain import BEST, START_S, kernel_for, spectrum, with_bounces

RATE, SECONDS, SHORT_S, PLAIN_FILES = 16384, 4096, 32, 5
GWOSC = {"chunks": (4096,), "compression": "gzip", "compression_opts": 1, "fletcher32": True}
CORES = sorted(os.sched_getaffinity(0))
WITHOUT_LOOPS = [
    sys.executable,
    "-c",
    "import sys; sys.modules['eigenburst_kernels.loops._compiled'] = None; "
    "from eigenburst.cli import main; main()",
]


def write(path: Path, strain: np.ndarray, start_s: int, rate: int = RATE, **layout: object) -> None:
    if path.suffix == ".gwf":
        gwframe.write(path, strain, start_s, rate, name="H1:STRAIN", compression_level=1)
        return
    with h5py.File(path, "w") as file:
        file.create_dataset("strain/Strain", data=strain, **layout)
        file["strain/Strain"].attrs.update(Xstart=start_s, Xspacing=1 / rate)
        file["meta/Detector"] = "H1"


def make_files(folder: Path) -> None:
    """The noise is periodic, so laps of it join up."""
    for rate, layouts in (
        (RATE, {"gwosc.hdf5": GWOSC, "frames.gwf": {}, "plain.hdf5": {}}),
        (4096, {"gwosc4.hdf5": GWOSC}),
    ):
        strain = np.tile(with_bounces(512, [30.5, 200.25, 411.9], rate), SECONDS // 512)
        for name, layout in layouts.items():
            write(folder / f"short-{name}", strain[: SHORT_S * rate], START_S, rate, **layout)
            for index in range(PLAIN_FILES if name == "plain.hdf5" else 1):
                write(folder / f"{index}-{name}", strain, START_S + index * SECONDS, rate, **layout)
    save_kernel(kernel_for(RATE), folder / "rank2.h5")
    save_kernel(kernel_for(RATE, BEST), folder / "rank8.h5")
    save_kernel(train_spectrogram(None, spectrum(), RATE), folder / "maps.h5")
    os.sync()


def scan(files: list[Path], *options: object, cores: int = 1, command: list = COMMAND) -> float:
    folder, start = files[0].parent, time.perf_counter()
    subprocess.run(
        [*command, "scan", *files, *map(str, options)],
        capture_output=True,
        check=True,
        cwd=folder,
        env=os.environ | {"XDG_CACHE_HOME": str(folder)},
        preexec_fn=lambda: os.sched_setaffinity(0, CORES[:cores]),
    )
    return time.perf_counter() - start


def scan_cost(folder: Path, name: str, *options: object, **how: object) -> float:
    files = sorted(folder.glob(f"?-{name}"))
    start_up = scan([folder / f"short-{name}"], *options, **how)
    return (scan(files, *options, **how) - start_up) / (len(files) * SECONDS - SHORT_S)


def hdf5_reading(path: Path) -> partial[float]:
    """Whole or in pieces of 16 s, whichever proves quicker."""

    def read(pieces: int) -> None:
        with h5py.File(path) as file:
            strain = file["strain/Strain"]
            for start in range(0, len(strain), length := len(strain) // pieces):
                strain[start : start + length]

    ways = [partial(timed, partial(read, pieces), SECONDS) for pieces in (1, SECONDS // 16)]
    return ways[np.median([[way() for way in ways] for _ in range(3)], axis=0).argmin()]


def read_frames(path: Path) -> None:
    with gwframe.FrameReader(path, validate_checksum=True) as reader:
        reader.read("H1:STRAIN", 0)


def bare_transforms() -> partial[float]:
    """One forward and two back, in double precision: the least that plain overlap-save needs."""
    forward = pyfftw.builders.rfft(pyfftw.empty_aligned(16 * RATE), planner_effort="FFTW_MEASURE")
    spectra = pyfftw.empty_aligned(8 * RATE + 1, "c16")
    inverse = pyfftw.builders.irfft(spectra, planner_effort="FFTW_MEASURE")
    forward.input_array[:], inverse.input_array[:] = 0, 0
    plans = [forward, inverse, inverse] * 300
    return partial(timed, lambda: [plan.execute() for plan in plans], 14 * 300)


def peak_mb(files: list[Path]) -> float:
    """From a go-between: the peak of a direct child would include this process's memory."""
    probe = (
        "import resource, subprocess, sys; subprocess.run(sys.argv[1:], check=True, "
        f"capture_output=True); print(resource.getrusage({resource.RUSAGE_CHILDREN}).ru_maxrss)"
    )
    command = [sys.executable, "-c", probe, *COMMAND, "scan", *files]
    environment = os.environ | {"XDG_CACHE_HOME": str(files[0].parent)}
    return int(subprocess.check_output(command, env=environment)) * 1024 / 1e6


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=5)
    parser.add_argument("--write", action="store_true", help="update docs/performance.md")
    arguments = parser.parse_args()
    assert loops.COMPILED, "the loops in C were not built"
    os.sched_setaffinity(0, CORES[:1])
    with tempfile.TemporaryDirectory() as name:
        make_files(folder := Path(name))
        gwosc, plain = (partial(scan_cost, folder, each) for each in ("gwosc.hdf5", "plain.hdf5"))
        # Each yardstick, and then the scans that are set against it.
        groups = {
            "Compressed HDF5": {
                "h5py, just reading": hdf5_reading(folder / "0-gwosc.hdf5"),
                "`scan`": gwosc,
                "`scan --far 1`": partial(gwosc, "--far", 1),
                "`scan` with both searches": partial(
                    gwosc, "--kernel", "rank8.h5", "--kernel", "maps.h5"
                ),
                "`scan` on two cores": partial(gwosc, cores=2),
                "`scan --jobs 2` on two cores": partial(gwosc, "--jobs", 2, cores=2),
                "`scan` without the loops in C": partial(gwosc, command=WITHOUT_LOOPS),
            },
            "Compressed HDF5 at 4096 Hz": {
                "h5py, just reading": hdf5_reading(folder / "0-gwosc4.hdf5"),
                "`scan`": partial(scan_cost, folder, "gwosc4.hdf5"),
            },
            "Compressed GWF": {
                "gwframe, just reading": partial(
                    timed, partial(read_frames, folder / "0-frames.gwf"), SECONDS
                ),
                "`scan`": partial(scan_cost, folder, "frames.gwf"),
            },
            "Uncompressed HDF5": {
                "three bare FFTW transforms": bare_transforms(),
                "`scan --no-track` with two filters": partial(
                    plain, "--no-track", "--kernel", "rank2.h5"
                ),
                "`scan --no-track`": partial(plain, "--no-track"),
                "`scan`": plain,
            },
        }
        runs = {(kind, name): run for kind, own in groups.items() for name, run in own.items()}
        rounds = Rounds(runs, arguments.rounds)
        start_up = min(scan([folder / "short-gwosc.hdf5"]) for _ in range(3))
        files = sorted(folder.glob("?-plain.hdf5"))
        memory = [peak_mb(each) for each in (files[:1], files)]
    rows = [
        [
            kind * (not at),
            name,
            rounds.speed((kind, name)),
            rounds.ratio((kind, name), (kind, next(iter(own)))) if at else "",
        ]
        for kind, own in groups.items()
        for at, name in enumerate(own)
    ]
    text = (
        f"{table(['File', 'Work', 'Times real time', 'Time, over that of the first row'], rows)}"
        f"\n\nA scan of {SHORT_S} s, which is nearly all start-up, takes {start_up:.1f} s. The "
        f"peak memory is {memory[0]:.0f} MB for one file, and {memory[1]:.0f} MB for "
        f"{PLAIN_FILES}.\n\nMeasured on: {hardware()}."
    )
    publish("performance.md", "files", text, arguments.write)


if __name__ == "__main__":
    main()
