"""Notice when the noise has changed for good, as at a relock or when a line switches on.

A quarter of a second in each second of raw strain is compared with the PSD that the kernel was
fitted to. The filters' own outputs would not do: they are deaf wherever the old noise was loud,
and so cannot tell when it has gone.
"""

import numpy as np
from scipy import fft

from eigenburst_kernels.arrays import Booleans, Floats
from eigenburst_kernels.filtering.plans import thread_plans
from eigenburst_kernels.learning.design import widest_band

from .clock import BINS_PER_S, bin_length
from .history import History
from .search import AnyKernel

LASTING_S = 7
"""A change counts once it has lasted this long. The kernel is then refitted to these seconds."""
_LOWEST_HZ = 28
"""Below this, so short a transform shows only what leaks from the seismic noise."""
_BEYOND = 1.08
"""The filters let a little through from above their band."""
_GROUP = 32
"""Frequencies are judged in groups of this many, which is 128 Hz."""
_RISE, _FALL = 2, 1 / 3
_NEGLIGIBLE = 1e-3
_FINE, _LEAK = 8, 16
"""The window's leakage is worked out on a grid this much finer, and to this many frequencies."""


class ChangeDetector:
    def __init__(self, rate: int) -> None:
        self._rate, self._length = rate, bin_length(rate)
        self.second = BINS_PER_S * self._length
        window = np.sin(np.pi * np.arange(self._length) / self._length) ** 4
        self._window = window * np.sqrt(2 / (rate * window @ window))
        self._differs: dict[int, bool] = {}
        """By the number of the second, against the kernel in force."""

    def expect(self, kernel: AnyKernel) -> None:
        """Compare with this kernel's PSD from now on."""
        step_hz = self._rate / self._length
        low, high = widest_band(kernel.recipe, kernel.catalogue.rate)
        first = int(max(low, _LOWEST_HZ) / step_hz)
        stop = min(int(_BEYOND * high / step_hz), self._length // 2)
        width = min(_GROUP, stop - first)
        starts = np.linspace(first, stop - width, -((first - stop) // width)).astype(int)
        self._groups = starts[:, None] + np.arange(width)
        fine = kernel.spectrum.binned(step_hz / _FINE, _FINE * (stop + _LEAK))
        leak = np.abs(fft.fft(self._window, _FINE * self._length)) ** 2
        leak = leak[np.arange(-_LEAK * _FINE, _LEAK * _FINE + 1)] / leak.sum()
        expected = np.convolve(fine, leak, "same")[::_FINE][self._groups]
        # Where the strain has been filtered away, what is left comes and goes at random.
        searched = kernel.spectrum.at(np.geomspace(*kernel.bank.band_hz, 32))
        self._floor = _NEGLIGIBLE * float(np.quantile(searched, 0.25))
        self._expected = expected + self._floor
        self._differs.clear()

    def first_change(self, history: History, start: int, stop: int) -> int | None:
        """The first whole second in [start, stop] at which a change has lasted long enough."""
        seconds = range(-(-start // self.second), stop // self.second + 1)
        if not seconds:
            return None
        wanted = range(seconds[0] - LASTING_S, seconds.stop)
        self._differs = {
            number: self._differs[number] for number in wanted if number in self._differs
        }
        self._measure(history, [number for number in wanted if number not in self._differs])
        differs = [self._differs[number] for number in wanted]
        for index, number in enumerate(seconds):
            # One second may agree by chance, but not the one that dates the change.
            if differs[index] and sum(differs[index : index + LASTING_S + 1]) >= LASTING_S:
                return number * self.second
        return None

    def _measure(self, history: History, numbers: list[int]) -> None:
        samples = {}
        for number in numbers:
            self._differs[number], end = False, number * self.second
            if (
                len(runs := history.usable(end - self._length, end)) == 1
                and len(runs[0]) == self._length
            ):
                samples[number] = runs[0]
        if samples:
            differs = self._compare([*samples.values()])
            self._differs.update(zip(samples, differs.tolist(), strict=True))

    def _compare(self, samples: list[Floats]) -> Booleans:
        """A line raises a group's mean, but only a broad fall lowers its median."""
        plan, width = thread_plans().forward_rows(1, self._length, "f8"), self._groups[-1, -1] + 1
        source, spectrum = plan.input_array[0], plan.output_array[0, :width].view(float)
        squares = np.empty((len(samples), 2 * width))
        for run, row in zip(samples, squares, strict=True):
            np.multiply(run, self._window, source)
            plan.execute()
            np.square(spectrum, row)
        power = (squares[:, 0::2] + squares[:, 1::2]).take(self._groups, 1)
        ratios = (power + self._floor) / self._expected
        means = np.full(ratios.shape[2], 1 / ratios.shape[2])
        risen = ratios @ means > _RISE
        fallen = 2 * np.add.reduce(ratios < _FALL * np.log(2), 2) > len(means)
        return (risen | fallen).any(axis=1)
