"""When to fit the filters afresh, and the fitting itself.

All is decided at ticks, the multiples of 16 GPS seconds, from the 32 s before. A refit takes over
one tick later. That leaves time to compute it, and its outputs are normalised on data that it was
not fitted to. Every 32nd tick refits whatever the state, which ends all memory of earlier data.
"""

from concurrent.futures import Executor, Future
from dataclasses import dataclass

import numpy as np

from eigenburst_kernels import Kernel, estimate_spectrum
from eigenburst_kernels.arrays import Floats
from eigenburst_kernels.spectrum import segment_count

from .calibration import CELLS_PER_S
from .fit import Fit

TICK_S = 16
TICK_CELLS = TICK_S * CELLS_PER_S
WINDOW_TICKS = 2
RENEWAL_TICKS = 32
TRAINING_S = 14
"""Without filters that fit, this much strain is held back, trained on, and then searched."""
_DRIFT = 0.2
_ENOUGH_SEGMENTS = 7
_AMPLE_SEGMENTS = 20


@dataclass(frozen=True)
class Refit:
    """`kernel` is None if the data gave no spectrum. A `renewal` ends the old fit even then."""

    kernel: Kernel | None
    segments: int
    renewal: bool = False


def refit(template: Kernel, stretches: list[Floats], renewal: bool = False) -> Refit:
    rate = template.bank.rate
    try:
        spectrum = estimate_spectrum(stretches, rate, top_hz=template.catalogue.rate / 2)
        with np.errstate(over="raise", invalid="raise", divide="raise"):
            kernel = template.refit(spectrum)
            kernel.false_alarms  # noqa: B018 - worked out here, off the live path
    except (ValueError, FloatingPointError):
        return Refit(None, 0, renewal)
    return Refit(kernel, _segments(stretches, rate), renewal)


class Tracker:
    """With an `executor` refits run beside the search; the results are the same."""

    def __init__(self, executor: Executor | None) -> None:
        self._executor = executor
        self._pending: Future[Refit] | Refit | None = None

    def collect(self) -> Refit | None:
        """The refit that was started at the last tick."""
        pending, self._pending = self._pending, None
        return pending.result() if isinstance(pending, Future) else pending

    def start(self, template: Kernel, stretches: list[Floats], renewal: bool) -> None:
        if self._executor:
            copies = [stretch.copy() for stretch in stretches]
            self._pending = self._executor.submit(refit, template, copies, renewal)
        else:
            self._pending = refit(template, stretches, renewal)


def is_stale(fit: Fit, stretches: list[Floats]) -> bool:
    """Have the outputs drifted from unit variance, or is there far more data to fit to?"""
    segments = _segments(stretches, fit.bank.rate)
    if segments >= _AMPLE_SEGMENTS and segments > 1.5 * fit.segments:
        return True
    levels = fit.calibration.latest
    if levels.cells[0] < 8 or segments < min(max(fit.segments, _ENOUGH_SEGMENTS), _AMPLE_SEGMENTS):
        return False
    variances = levels.covariance[0].diagonal()
    return bool(variances.max() > 1 + _DRIFT or variances.min() < 1 / (1 + _DRIFT))


def _segments(stretches: list[Floats], rate: int) -> int:
    return sum(segment_count(len(stretch), rate) for stretch in stretches)
