"""Measure FFTW plans for 16384 and 4096 Hz, and store them in the package.

Run it on an idle machine after a change of transform sizes or of pyFFTW's FFTW. Measuring is
itself noisy, so each plan is the best of several attempts.
"""

import timeit
from functools import partial
from pathlib import Path

import numpy as np
import pyfftw

import eigenburst_kernels
from eigenburst_kernels.filters import MEMORY_S
from eigenburst_kernels.overlap_save import HOPS_S
from eigenburst_kernels.plans import WISDOM_FILES, Plans


def attempt(kind: str, size: int) -> tuple[float, tuple[bytes, ...]]:
    pyfftw.forget_wisdom()
    plans = Plans(measure=True)
    run = (
        partial(plans.forward, np.zeros(size), size)
        if kind == "forward"
        else getattr(plans, kind)(size).execute
    )
    return min(timeit.repeat(run, number=5, repeat=20)), pyfftw.export_wisdom()


def main() -> None:
    chosen = []
    for hop in HOPS_S:
        fast, slow = (int((MEMORY_S + hop) * rate) for rate in (16384, 4096))
        for kind, size in (
            ("forward", fast),
            ("inverse_pair", fast // 4),
            ("forward", slow),
            ("inverse", slow),
        ):
            tries = 5 if hop == max(HOPS_S) else 1
            seconds, wisdom = min(attempt(kind, size) for _ in range(tries))
            print(f"{kind} {size}: {seconds / 5 * 1e6:.0f} µs", flush=True)
            chosen.append(wisdom)
    for wisdom in chosen:
        pyfftw.import_wisdom(wisdom)
    for name, text in zip(WISDOM_FILES, pyfftw.export_wisdom(), strict=False):
        (Path(eigenburst_kernels.__file__).parent / name).write_bytes(text)


if __name__ == "__main__":
    main()
