"""Track the noise: estimate its PSD from recent strain, and refit the kernel to it.

All is decided at the end of an epoch, from the two epochs before. A refit takes over one epoch
later. That leaves time to compute it, and its outputs are normalised on data that it was not
fitted to. Every 32nd epoch refits whatever the state. This renewal ends all memory of earlier
data, which is what lets a scan be cut into chunks.
"""

from concurrent.futures import Executor, Future
from dataclasses import dataclass

import numpy as np

from eigenburst_kernels import estimate_spectrum
from eigenburst_kernels.arrays import Floats
from eigenburst_kernels.noise.spectrum import segment_count

from .clock import epoch_length
from .history import History
from .search import AnyKernel, Level

WINDOW_EPOCHS = 2
RENEWAL_EPOCHS = 32
_DRIFT = 0.2
_LEAST_LEVEL_S = 2
_ENOUGH_AVERAGES = 7
_AMPLE_AVERAGES = 20


@dataclass(frozen=True)
class Refit:
    """`averages` counts the periodograms in the PSD, and `kernel` is None if there were too few.

    A `renewal` ends the old kernel even then. `problem` says why there is none.
    """

    kernel: AnyKernel | None
    averages: int = 0
    renewal: bool = False
    problem: str = ""


def refit(template: AnyKernel, strain: list[Floats], renewal: bool = False) -> Refit:
    """Fit the template's catalogue and recipe to the PSD of some unbroken runs of strain."""
    rate = template.bank.rate
    try:
        spectrum = estimate_spectrum(strain, rate, top_hz=template.catalogue.rate / 2)
        with np.errstate(over="raise", invalid="raise", divide="raise"):
            kernel = template.refit(spectrum)
            kernel.false_alarms  # noqa: B018 - it may fail too
    except (ValueError, FloatingPointError) as error:
        return Refit(None, 0, renewal, str(error))
    kernel.prepare()
    return Refit(kernel, _averages(strain, rate), renewal)


def window(history: History, cursor: int, rate: int, since: int = 0) -> list[Floats]:
    """The strain for a PSD when the search has come to `cursor`, none of it before `since`."""
    epoch = epoch_length(rate)
    return history.usable(max((-(-cursor // epoch) - WINDOW_EPOCHS) * epoch, since), cursor)


def is_stale(averages: int, level: Level, strain: list[Floats], rate: int) -> bool:
    """Have the outputs drifted from unit variance, or is there far more data for a PSD now?"""
    available = _averages(strain, rate)
    if available >= _AMPLE_AVERAGES and available > 1.5 * averages:
        return True
    enough = min(max(averages, _ENOUGH_AVERAGES), _AMPLE_AVERAGES)
    if level.seconds < _LEAST_LEVEL_S or available < enough:
        return False
    return max(level.variances) > 1 + _DRIFT or min(level.variances) < 1 / (1 + _DRIFT)


class Tracker:
    """Holds the refit that is under way. An `executor` runs it beside the search."""

    def __init__(self, executor: Executor | None) -> None:
        self._executor = executor
        self._pending: Future[Refit] | Refit | None = None
        self.renewing = False

    def collect(self) -> Refit | None:
        """The refit that was started an epoch ago."""
        pending, self._pending, self.renewing = self._pending, None, False
        return pending.result() if isinstance(pending, Future) else pending

    def refit_now(self, template: AnyKernel, strain: list[Floats]) -> Refit:
        """Even this runs on the executor, so that one thread's heap holds all the large arrays."""
        if self._executor:
            return self._executor.submit(refit, template, strain).result()
        return refit(template, strain)

    def start(self, template: AnyKernel, strain: list[Floats], renewal: bool) -> None:
        self.renewing = renewal
        if self._executor:
            copies = [run.copy() for run in strain]
            self._pending = self._executor.submit(refit, template, copies, renewal)
        else:
            self._pending = refit(template, strain, renewal)


def _averages(strain: list[Floats], rate: int) -> int:
    return sum(segment_count(len(run), rate) for run in strain)
