"""Measure FFTW plans for 16384 and 4096 Hz, and store them in the package.

Run it on an idle machine after a change of transform sizes or of pyFFTW's FFTW. Measuring is
itself noisy, so each plan is the best of several attempts.
"""

import timeit
from functools import partial
from pathlib import Path

import pyfftw

import eigenburst_kernels.filtering
from eigenburst_kernels.filtering.bank import MEMORY_S
from eigenburst_kernels.filtering.overlap_save import HOPS_S, ROUGH_HOP_S
from eigenburst_kernels.filtering.plans import WISDOM_FILES, Plans


def attempt(kind: str, *arguments: object) -> tuple[float, tuple[bytes, ...]]:
    pyfftw.forget_wisdom()
    method = getattr(Plans(measure=True), kind)
    run = (
        partial(method, pyfftw.zeros_aligned(arguments), *arguments)
        if kind == "forward"
        else method(*arguments).execute
    )
    return min(timeit.repeat(run, number=5, repeat=20)), pyfftw.export_wisdom()


def main() -> None:
    rough = (MEMORY_S + ROUGH_HOP_S) * 4096
    busiest = [
        ("forward_in_place", 2 * rough, "f4"),
        ("inverse_in_place", rough, "c8"),
        ("forward_in_place", 2 * rough, "f8"),
        ("inverse_pairs", 4, 4096, "c8"),
    ]
    others = [
        ("forward_in_place", rough, "f4"),
        ("forward", rough),
        ("inverse", rough),
        ("forward_rows", 1, 4096, "f8"),
        ("forward_rows", 1, 32768, "f8"),
        ("inverse_pairs", 48, 1024, "c8"),
        *(("forward_rows", rows, size, "f4") for rows in (1, 8) for size in (4096, 4320)),
        *(("inverse_pairs", rows, 4096, "c8") for rows in (1, 6)),
    ]
    for hop in HOPS_S:
        size = int((MEMORY_S + hop) * 4096)
        others += [("forward", 4 * size), ("forward", size), ("inverse", size)]
        others.append(("forward_in_place", 2 * size, "f8"))
    chosen = []
    for plan in dict.fromkeys([*busiest, *others]):
        seconds, wisdom = min(attempt(*plan) for _ in range(6 if plan in busiest else 2))
        print(*plan, f"{seconds / 5 * 1e6:.0f} µs", flush=True)
        chosen.append(wisdom)
    pyfftw.forget_wisdom()
    for wisdom in chosen:
        pyfftw.import_wisdom(wisdom)
    for name, text in zip(WISDOM_FILES, pyfftw.export_wisdom(), strict=False):
        (Path(eigenburst_kernels.filtering.__file__).parent / name).write_bytes(text)


if __name__ == "__main__":
    main()
