"""What one kernel needs to settle a peak early, each part worked out when first asked for."""

from functools import cached_property
from math import ceil

from eigenburst.engine.search import SEEN_BEYOND_S
from eigenburst_kernels import Kernel
from eigenburst_kernels.filtering.forecast import Forecast
from eigenburst_kernels.filtering.interpolation import guard
from eigenburst_kernels.statistics.consistency import LATER_S

_CLEAR_HZ = 1e-3
"""A peak is clear if noise gives one as high less often than this."""


class Foresight:
    def __init__(self, kernel: Kernel) -> None:
        self._kernel, self._bank = kernel, kernel.bank

    @cached_property
    def forecast(self) -> Forecast | None:
        filters = self._bank.short_taps
        return None if filters is None else Forecast(filters, self._bank.step)

    @cached_property
    def clear(self) -> float:
        """The least statistic of a peak that may be settled early."""
        return self._kernel.false_alarms.threshold(_CLEAR_HZ)

    @cached_property
    def patience(self) -> int:
        """The samples from a peak on that its trigger needs."""
        bank = self._bank
        later = round(LATER_S * bank.rate / bank.step) * bank.step
        latest_bounce = later + ceil(bank.troughs.max()) * bank.step - bank.delay
        return max(later - guard(bank.step) + 1, latest_bounce + ceil(SEEN_BEYOND_S * bank.rate))
