"""Throughput: every contender in one run, on the same data and filters, one thread each.

Contenders take turns over several rounds and the median counts, since a shared machine's speed
drifts. All must find the same peaks.
"""

import os

for variable in "OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS":
    os.environ[variable] = "1"

import argparse
import statistics
import subprocess
import tempfile
import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import pycbc.fft

import peers
from eigenburst.engine.engine import Engine
from eigenburst.engine.settings import SearchSettings
from eigenburst.io.formats.kernel_file import save_kernel
from eigenburst.values import gps
from eigenburst_kernels import Kernel, Recipe
from eigenburst_kernels.filtering.overlap_save import ROUGH_HOP_S
from eigenburst_kernels.filtering.plans import Plans
from reporting import hardware, publish, table
from support.processes import COMMAND
from support.strain import BEST, START_S, blocks, kernel_for, with_bounces, write_gwosc

RATE = 16384
SECONDS = 512
LAPS = 8
BOUNCES = [30.5, 200.25, 411.9]
BLOCKS_S = (4, 8, 16, 32, 128)
Run = Callable[[], float]
"""Does the work once, and gives the seconds taken for each second of strain."""


def timed(work: Callable[[], object], seconds: float) -> float:
    start = time.perf_counter()
    work()
    return (time.perf_counter() - start) / seconds


def engine_run(strain: np.ndarray, kernel: Kernel, **settings: bool) -> Run:
    """The strain is periodic, so laps of it make one long stream."""
    lap = list(blocks(strain, RATE, iter(lambda: 16 * RATE, None)))
    stream = [
        replace(block, gps_ns=block.gps_ns + turn * SECONDS * gps.NS)
        for turn in range(LAPS)
        for block in lap
    ]

    def work() -> None:
        triggers = Engine(SearchSettings(**settings), kernel).run(stream).triggers
        assert len(triggers) >= LAPS * len(BOUNCES)

    return partial(timed, work, LAPS * SECONDS)


def best_peer(
    variants: dict[str, peers.Peer], strain: np.ndarray, kernel: Kernel
) -> tuple[str, Run]:
    """The quickest back end and block size, checked against the engine's triggers."""
    bank, length = kernel.bank, kernel.bank.taps.shape[1]
    threshold = kernel.false_alarms.threshold(SearchSettings().far_hz)
    trials = []
    for name, peer in variants.items():
        for block_s in BLOCKS_S if "MEASURE" not in name else BLOCKS_S[:3]:
            prepare = partial(peer, bank.taps, RATE, block_s * RATE)
            work = partial(
                peers.search,
                prepare(),
                size=block_s * RATE,
                length=length,
                weights=bank.weights,
                threshold=threshold,
            )
            part = strain[: (2 + 126 // (block_s - 2) * (block_s - 2)) * RATE]
            cost = min(timed(partial(work, part), len(part) / RATE - 2) for _ in range(3))
            trials.append((cost, f"{name}, {block_s} s blocks", prepare, work))
    _, label, prepare, work = min(trials, key=lambda trial: trial[0])
    prepare()  # PyCBC's back end is global.
    loud = work(strain)
    ours = Engine(SearchSettings(track=False), kernel).run(blocks(strain, RATE)).triggers
    assert len(ours) == len(BOUNCES)
    for trigger in ours:
        index = gps.to_index(trigger.gps_ns, RATE) - START_S * RATE + bank.delay
        peak = max(value for at, value in loud.items() if abs(at - index) < RATE // 20)
        assert abs(peak / trigger.statistic - 1) < 1e-3, (label, peak, trigger.statistic)
    assert all(min(abs(at / RATE - bounce) for bounce in BOUNCES) < 0.2 for at in loud), label
    return label, partial(timed, partial(work, strain), SECONDS - 2)


def transforms_alone(strain: np.ndarray) -> Run:
    plans, hop = Plans(), ROUGH_HOP_S * RATE
    size = hop + 2 * RATE

    def work() -> None:
        for start in range(0, len(strain) - size, hop):
            plans.forward_single(size).input_array[:] = strain[start : start + size]
            plans.forward_single(size).execute()
            plans.inverse_pair(size // 4, "c8").execute()

    return partial(timed, work, SECONDS)


def scan(folder: Path, files: int, *options: object) -> tuple[float, float]:
    """Seconds and peak MB of a `scan` of so many files."""
    arguments = [
        "scan",
        *sorted(folder.glob("*.hdf5"))[:files],
        "--kernel",
        folder / "kernel.h5",
        *options,
    ]
    start = time.perf_counter()
    # The peak of a direct child would include this process's memory at the fork.
    probe = (
        "import resource, subprocess, sys; subprocess.run(sys.argv[1:], check=True, "
        "stdout=subprocess.DEVNULL); print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
    )
    result = subprocess.run(
        [COMMAND[0], "-c", probe, *COMMAND, *map(str, arguments)],
        capture_output=True,
        text=True,
        check=True,
        env=os.environ | {"XDG_CACHE_HOME": str(folder)},
    )
    return time.perf_counter() - start, int(result.stdout) * 1024 / 1e6


def scan_cost(folder: Path, files: int, *options: object) -> float:
    """Start-up aside: less the time for one file."""
    return (scan(folder, files, *options)[0] - scan(folder, 1, *options)[0]) / (
        (files - 1) * SECONDS
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=5)
    parser.add_argument("--write", action="store_true", help="update docs/performance.md")
    arguments = parser.parse_args()
    strain, kernel = with_bounces(SECONDS, BOUNCES, RATE), kernel_for(RATE)
    families = {
        "gwpy `convolve`": {
            "scipy.fft": peers.gwpy_convolve,
            "pyFFTW": peers.with_pyfftw(peers.gwpy_convolve),
        },
        "scipy `oaconvolve`": {
            "scipy.fft": peers.scipy_oaconvolve,
            "pyFFTW": peers.with_pyfftw(peers.scipy_oaconvolve),
        },
        "plain pyFFTW overlap-save": {"FFTW_MEASURE": peers.plain_pyfftw},
        "PyCBC `matched_filter_core`": {
            name: peers.pycbc_core(name) for name in pycbc.fft.backend_support.get_backend_names()
        },
    }
    notes, runs = {}, {}
    for name, variants in families.items():
        notes[name], runs[name] = best_peer(variants, strain, kernel)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        save_kernel(kernel, folder / "kernel.h5")
        for index in range(41):
            write_gwosc(folder / f"{index:02d}.hdf5", strain, RATE, START_S + index * SECONDS)
        runs |= {
            "engine": engine_run(strain, kernel, track=False),
            "engine, tracking": engine_run(strain, kernel),
            "engine, rank 8": engine_run(strain, kernel_for(RATE, Recipe(rank=8)), track=False),
            "engine, rank 8 with likelihood weights": engine_run(
                strain, kernel_for(RATE, BEST), track=False
            ),
            "the engine's transforms alone": transforms_alone(strain),
            "`scan --no-track`": partial(scan_cost, folder, 41, "--no-track"),
            "`scan`": partial(scan_cost, folder, 41),
            "`scan --jobs 2`": partial(scan_cost, folder, 41, "--jobs", 2),
        }
        rounds = [{name: run() for name, run in runs.items()} for _ in range(arguments.rounds)]
        base, short, long = (
            np.median([scan(folder, files) for _ in range(3)], axis=0) for files in (1, 5, 41)
        )
    report(
        rounds,
        notes,
        (long[0] - base[0]) / (short[0] - base[0]),
        (short[1], long[1]),
        arguments.write,
    )


def report(
    rounds: list[dict[str, float]],
    notes: dict[str, str],
    growth: float,
    memory: tuple[float, float],
    write: bool,
) -> None:
    def ratio(slow: str, fast: str) -> str:
        ratios = [costs[slow] / costs[fast] for costs in rounds]
        return f"{statistics.median(ratios):.2f} ({min(ratios):.2f} to {max(ratios):.2f})"

    speeds = [
        [
            name,
            f"{round(1 / statistics.median(costs[name] for costs in rounds), -1):,.0f}",
            notes.get(name, ""),
        ]
        for name in rounds[0]
    ]
    publish(
        "performance.md",
        "speeds",
        f"{table(['Contender', 'Times real time', 'Its best setting'], speeds)}\n\nHardware: "
        f"{hardware()}.",
        write,
    )
    rows = [
        ["engine over PyCBC", ratio("PyCBC `matched_filter_core`", "engine")],
        ["`scan --no-track` over `oaconvolve`", ratio("scipy `oaconvolve`", "`scan --no-track`")],
        ["speed of `scan` with tracking, over without", ratio("`scan --no-track`", "`scan`")],
        ["cost of rank 8 over rank 2", ratio("engine, rank 8", "engine")],
        [
            "the same with likelihood weights",
            ratio("engine, rank 8 with likelihood weights", "engine"),
        ],
        ["two jobs over one", ratio("`scan`", "`scan --jobs 2`")],
        ["time for ten times the data", f"{growth:.1f}"],
        ["memory for ten times the data", f"{memory[0]:.0f} MB, then {memory[1]:.0f} MB"],
    ]
    publish(
        "performance.md",
        "ratios",
        table(["Ratio", "Median (range over rounds)"], rows),
        write,
    )


if __name__ == "__main__":
    main()
