"""Measure FFTW plans for 16384 and 4096 Hz, and store them in the package.

Run it on an idle machine after a change of transform sizes or of pyFFTW's FFTW. Measuring is
itself noisy, so each plan is the best of several attempts.
"""

import timeit
from functools import partial
from pathlib import Path

import numpy as np
import pyfftw

import eigenburst_kernels.filtering
from eigenburst_kernels.filtering.bank import MEMORY_S
from eigenburst_kernels.filtering.overlap_save import HOPS_S, ROUGH_HOP_S
from eigenburst_kernels.filtering.plans import WISDOM_FILES, Plans


def attempt(kind: str, *arguments: object) -> tuple[float, tuple[bytes, ...]]:
    pyfftw.forget_wisdom()
    method = getattr(Plans(measure=True), kind)
    run = (
        partial(method, np.zeros(arguments), *arguments)
        if kind == "forward"
        else method(*arguments).execute
    )
    return min(timeit.repeat(run, number=5, repeat=20)), pyfftw.export_wisdom()


def main() -> None:
    rough = (MEMORY_S + ROUGH_HOP_S) * 16384
    wanted = [("forward_single", rough), ("inverse_pair", rough // 4, "c8"), ("forward", rough)]
    for hop in HOPS_S:
        fast, slow = (int((MEMORY_S + hop) * rate) for rate in (16384, 4096))
        wanted += [
            ("forward", fast),
            ("inverse_pair", fast // 4, "c16"),
            ("forward", slow),
            ("inverse", slow),
        ]
    chosen = []
    for number, plan in enumerate(wanted):
        seconds, wisdom = min(attempt(*plan) for _ in range(8 if number < 2 else 2))
        print(*plan, f"{seconds / 5 * 1e6:.0f} µs", flush=True)
        chosen.append(wisdom)
    for wisdom in chosen:
        pyfftw.import_wisdom(wisdom)
    for name, text in zip(WISDOM_FILES, pyfftw.export_wisdom(), strict=False):
        (Path(eigenburst_kernels.filtering.__file__).parent / name).write_bytes(text)


if __name__ == "__main__":
    main()
