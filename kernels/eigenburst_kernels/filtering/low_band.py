"""The low bins of raw strain's long transform, which are all that the filters need.

With a step of four or more, those lie below an eighth of the sample rate. So the strain is smoothed
by a few taps and every other sample is dropped, which halves the transform. The taps need only stop
what would fold onto those bins. They tilt the band, and each filter's response tilts it back.
"""

from functools import lru_cache

import numpy as np
from numpy.polynomial import Chebyshev

from eigenburst_kernels.arrays import Complexes, Floats

from .passes import HALVING_TAPS, halve_samples, narrow_samples
from .plans import Plans

_LEAST_STEP = 4


class LowBand:
    """Each part of the strain is padded with zeros to `size`. The next overwrites its spectrum."""

    def __init__(self, step: int, plans: Plans) -> None:
        self._step, self._plans, self._halving = step, plans, step >= _LEAST_STEP

    def bins(self, size: int) -> int:
        return size // self._step // 2 + 1

    def spectrum(self, part: Floats, size: int) -> Complexes:
        if not self._halving:
            return self._plans.forward(part, size)[: self.bins(size)]
        plan = self._plans.forward_in_place(size // 2, "f8")
        halve_samples(part, _TAPS, plan.input_array)
        plan.execute()
        return plan.output_array[: self.bins(size)]

    def rough_spectrum(self, part: Floats, size: int, limit: float) -> Complexes | None:
        """The same in single precision, or None if any sample's size reaches `limit`."""
        plan = self._plans.forward_in_place(size // 2 if self._halving else size, "f4")
        if self._halving:
            peak = halve_samples(part, _TAPS, plan.input_array)
        else:
            peak = narrow_samples(part, plan.input_array)
        if not peak < limit:
            return None
        plan.execute()
        return plan.output_array[: self.bins(size)]

    def response(self, taps: Floats, size: int) -> Complexes:
        """A spectrum times this, transformed back, is the strain filtered by these taps."""
        tilt = _tilt(size, self.bins(size)) if self._halving else 1.0
        return self.spectrum(taps, size) * (1 / size / tilt**2)


class Whitening:
    """Runs one filter in double precision, and gives its outputs at one sample in `step`."""

    def __init__(self, taps: Floats, step: int, plans: Plans) -> None:
        self._taps, self._step, self._plans = taps, step, plans
        self._band = LowBand(step, plans)
        self._responses: dict[int, Complexes] = {}

    def response(self, size: int) -> Complexes:
        """As `LowBand.response`."""
        if size not in self._responses:
            self._responses[size] = self._band.response(self._taps, size)
        return self._responses[size]

    def apply(self, part: Floats, size: int) -> Floats:
        """The circular convolution over `size` samples. The next call overwrites it."""
        inverse, response = self._plans.inverse(size // self._step), self.response(size)
        np.multiply(self._band.spectrum(part, size), response, out=inverse.input_array)
        inverse.execute()
        return inverse.output_array


def _gain(frequency: Floats) -> Floats:
    """Of the smoothing, at frequencies in cycles per sample. From 3/8 on it is under 1e-9."""
    ripple = Chebyshev.basis(HALVING_TAPS // 2, domain=(0, np.cos(3 / 8 * np.pi) ** 2))
    return np.asarray(ripple(np.cos(np.pi * frequency) ** 2) / ripple(1))


@lru_cache(maxsize=8)
def _tilt(size: int, bins: int) -> Floats:
    return _gain(np.arange(bins) / size) / 2


_TAPS = np.fft.fftshift(np.fft.irfft(_gain(np.fft.rfftfreq(HALVING_TAPS)), HALVING_TAPS))
