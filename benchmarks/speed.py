"""The engine against other libraries: the same data and filters in one run, one thread each."""

import os

for variable in "OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS":
    os.environ[variable] = "1"

import argparse
from dataclasses import replace
from functools import partial

import numpy as np
import pycbc.fft

import peers
from eigenburst.engine.engine import Engine
from eigenburst.engine.findings import Findings
from eigenburst.engine.settings import SearchSettings
from eigenburst.values import gps
from eigenburst.values.block import Block
from eigenburst_kernels import Kernel
from eigenburst_kernels.filtering.bank import MEMORY_S
from eigenburst_kernels.filtering.overlap_save import ROUGH_HOP_S
from eigenburst_kernels.filtering.plans import Plans
from peer_trials import quickest
from reporting import hardware, publish, table
from rounds import Rounds, Run, timed
from support.strain import BEST, blocks, kernel_for, with_bounces

RATE = 16384
SECONDS = 512
LAPS = 8
BOUNCES = [30.5, 200.25, 411.9]
PYCBC = "PyCBC `matched_filter_core`"


def engine_run(strain: np.ndarray, kernel: Kernel, **settings: bool) -> Run:
    """The strain is periodic, so laps of it make one long stream. The first is start-up."""
    lap = list(blocks(strain, RATE, iter(lambda: 16 * RATE, None)))
    stream = [
        replace(block, gps_ns=block.gps_ns + turn * SECONDS * gps.NS)
        for turn in range(LAPS + 1)
        for block in lap
    ]

    def run() -> float:
        engine, findings = Engine(SearchSettings(**settings), kernel), Findings()

        def push(some: list[Block]) -> None:
            for block in some:
                findings.add(engine.push(block))

        push(stream[: len(lap)])
        cost = timed(partial(push, stream[len(lap) :]), LAPS * SECONDS)
        assert len(findings.triggers) >= (LAPS + 1) * len(BOUNCES)
        return cost

    return run


def transforms_alone() -> Run:
    plans, size = Plans(), (MEMORY_S + ROUGH_HOP_S) * RATE // 4
    each = [plans.forward_in_place(2 * size, "f4"), plans.inverse_in_place(size, "c8")] * 512
    return partial(timed, lambda: [plan.execute() for plan in each], 512 * ROUGH_HOP_S)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=11)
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
        PYCBC: {
            name: peers.pycbc_core(name) for name in pycbc.fft.backend_support.get_backend_names()
        },
    }
    best = {name: quickest(variants, strain, kernel) for name, variants in families.items()}
    runs = {name: lambda each=each: each.search(strain)[0] for name, each in best.items()}
    runs |= {
        "engine": engine_run(strain, kernel, track=False),
        "engine, tracking": engine_run(strain, kernel),
        "engine, rank 8": engine_run(strain, kernel_for(RATE, BEST), track=False),
        "engine, rank 8, tracking": engine_run(strain, kernel_for(RATE, BEST)),
        "the engine's transforms alone": transforms_alone(),
    }
    rounds = Rounds(runs, arguments.rounds)
    rows = [
        [name, rounds.speed(name), rounds.ratio(PYCBC, name) * (name != PYCBC), best.get(name, "")]
        for name in runs
    ]
    header = ["Contender", "Times real time", "Speed, over PyCBC's", "Its best setting"]
    text = f"{table(header, rows)}\n\nMeasured on: {hardware()}."
    publish("performance.md", "speeds", text, arguments.write)


if __name__ == "__main__":
    main()
