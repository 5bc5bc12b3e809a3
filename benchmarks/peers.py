"""The same work in other libraries: strain in memory to the statistic's peaks above a threshold.

Each peer filters one block and returns the outputs that are valid in it. `search` does the rest
in the same plain way for all of them.
"""

from collections.abc import Callable

import numpy as np
import pyfftw
from scipy import fft, signal

from eigenburst_kernels.arrays import Floats

Filtering = Callable[[Floats], list[Floats]]
Peer = Callable[[Floats, int, int], Filtering]
"""From taps, the rate and the block's length."""


def search(
    filtering: Filtering, strain: Floats, size: int, length: int, weights: Floats, threshold: float
) -> dict[int, float]:
    """The statistic at each sample where it is above the threshold."""
    loud = {}
    for start in range(0, len(strain) - length, size - length):
        block = strain[start : start + size]
        outputs = filtering(block if len(block) == size else np.pad(block, (0, size - len(block))))
        statistic = float(weights[0]) * np.square(outputs[0])
        for weight, output in zip(weights[1:], outputs[1:], strict=True):
            statistic += float(weight) * np.square(output)
        for index in np.flatnonzero(statistic[: len(block) - length] >= threshold):
            loud[start + length + int(index)] = float(statistic[index])
    return loud


def scipy_oaconvolve(taps: Floats, rate: int, size: int) -> Filtering:
    return lambda block: [signal.oaconvolve(block, row, mode="valid")[1:] for row in taps]


def gwpy_convolve(taps: Floats, rate: int, size: int) -> Filtering:
    from gwpy.timeseries import TimeSeries

    half = taps.shape[1] // 2

    def filtering(block: Floats) -> list[Floats]:
        series = TimeSeries(block, sample_rate=rate, copy=False)
        return [
            series.convolve(row, window="boxcar").value[half + 1 : size - half + 1] for row in taps
        ]

    return filtering


def with_pyfftw(peer: Peer) -> Peer:
    """The same peer, with scipy.fft served by pyFFTW."""

    def prepare(taps: Floats, rate: int, size: int) -> Filtering:
        plain = peer(taps, rate, size)
        pyfftw.interfaces.cache.enable()
        pyfftw.interfaces.cache.set_keepalive_time(5)

        def filtering(block: Floats) -> list[Floats]:
            with fft.set_backend(pyfftw.interfaces.scipy_fft):
                return plain(block)

        return filtering

    return prepare


def pycbc_core(backend: str) -> Peer:
    """Strain goes forward in double precision, and on in single, as PyCBC's own searches do."""

    def prepare(taps: Floats, rate: int, size: int) -> Filtering:
        import pycbc.fft
        from pycbc import DYN_RANGE_FAC
        from pycbc.filter import matched_filter_core
        from pycbc.types import FrequencySeries, TimeSeries, zeros

        pycbc.fft.backend_support.set_backend([backend])
        if backend == "fftw":
            pycbc.fft.fftw.set_measure_level(1 if size <= 16 * rate else 0)  # Longer takes minutes.
        step = rate / size
        responses = fft.rfft(taps, size).conj() * (2 * step / DYN_RANGE_FAC)
        templates = [FrequencySeries(row.astype(np.complex64), delta_f=step) for row in responses]
        outputs = [zeros(size, dtype=np.complex64) for _ in taps]
        product = zeros(size, dtype=np.complex64)
        transform = FrequencySeries(zeros(size // 2 + 1, dtype=np.complex128), delta_f=step)

        def filtering(block: Floats) -> list[Floats]:
            pycbc.fft.fft(TimeSeries(block, delta_t=1 / rate, copy=False), transform)
            data = FrequencySeries(
                (transform.numpy() * DYN_RANGE_FAC).astype(np.complex64), delta_f=step, copy=False
            )
            for template, output in zip(templates, outputs, strict=True):
                matched_filter_core(template, data, h_norm=1, out=output, corr_out=product)
            return [output.numpy().real[taps.shape[1] :] for output in outputs]

        return filtering

    return prepare


def plain_pyfftw(taps: Floats, rate: int, size: int) -> Filtering:
    forward = pyfftw.builders.rfft(pyfftw.empty_aligned(size), planner_effort="FFTW_MEASURE")
    inverses = [
        pyfftw.builders.irfft(
            pyfftw.empty_aligned(size // 2 + 1, "c16"), planner_effort="FFTW_MEASURE"
        )
        for _ in taps
    ]
    responses = fft.rfft(taps, size) / size

    def filtering(block: Floats) -> list[Floats]:
        forward.input_array[:] = block
        forward.execute()
        for response, inverse in zip(responses, inverses, strict=True):
            np.multiply(forward.output_array, response, out=inverse.input_array)
            inverse.execute()
        return [inverse.output_array[taps.shape[1] :] for inverse in inverses]

    return filtering
