"""Which kernel is in force: a saved one, the one given, or one fitted to the strain itself."""

from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from functools import lru_cache

from eigenburst.values.block import EPOCH_S
from eigenburst.values.searches import BOUNCE
from eigenburst.values.segments import Reason
from eigenburst_kernels import Kernel, Recipe, noise_model, train
from eigenburst_kernels.filtering.bank import MEMORY_S
from eigenburst_kernels.learning.design import widest_band

from . import psd
from .changes import LASTING_S, ChangeDetector
from .clock import bin_length, epoch_length
from .history import History, Stretch
from .search import AnyKernel, Level
from .settings import SearchSettings

TRAINING_S = 14
"""Without a kernel that fits, this much strain is held back, trained on, and then searched."""

_REST_S = 4
"""The least time between two refits for a change of the noise."""
_FAR_OFF = 2

Trial = Callable[[AnyKernel, History, int, int], Level]


@dataclass(frozen=True)
class Choice:
    """A kernel to put in force. With none, the strain is passed over, unless it is to `wait`.

    If the noise has changed, the strain from sample `again_from` on was searched with a kernel
    that did not suit it, and deserves a second look.
    """

    kernel: AnyKernel | None = None
    wait: bool = False
    notices: tuple[str, ...] = ()
    again_from: int | None = None


class Selector:
    """`saved` is a kernel from an earlier run, with the GPS time in ns when it was in force."""

    def __init__(
        self,
        settings: SearchSettings,
        kernel: AnyKernel | None,
        saved: tuple[AnyKernel, int] | None,
        executor: Executor | None,
    ) -> None:
        self.given = kernel
        """The kernel given or, with neither that nor tracking, the first that was trained."""
        self.in_force: AnyKernel | None = None
        self.changes = 0
        """How many kernels have been put in force."""
        self.rejected = False
        """The kernel given did not fit the data, and its refit is not ready yet."""
        self._settings = settings
        self._saved = saved
        self._tracker = psd.Tracker(executor)
        self._rate = self._averages = self._changed_at = 0
        self._band_hz: tuple[float, float] | None = None
        self._untried: list[AnyKernel] = []
        self._given_up: tuple[Stretch, int] | None = None

    @property
    def idle_reason(self) -> Reason:
        """Why strain is passed over while no kernel is in force."""
        return Reason.SETTLING if self._untried else Reason.NO_NOISE_ESTIMATE

    def begin(self, rate: int, start_ns: int) -> None:
        """Forget the noise: the strain begins afresh."""
        (saved, saved_ns), self._saved = self._saved or (None, 0), None
        if saved and (saved.bank.rate != rate or saved_ns > start_ns):
            saved = None
        if self.given and self.given.bank.rate != rate:
            self.given = None
        self._tracker.collect()
        self._rate, self._untried = rate, [kernel for kernel in (saved, self.given) if kernel]
        self.in_force, self.rejected, self._given_up = None, False, None
        self._detector, self._changed_at = ChangeDetector(rate), 0

    def configure(self, settings: SearchSettings) -> None:
        self._settings = settings

    def give(self, kernel: AnyKernel | None) -> None:
        """Start again from another kernel. The one in force stays until `switch` is called."""
        self._tracker.collect()
        self.given, self._saved, self._untried = kernel, None, [kernel] if kernel else []

    def switch(self, history: History, cursor: int) -> Choice:
        """Replace the kernel in force by the one just given, fitted to the recent noise."""
        if not self.in_force:
            return Choice()
        fitted = psd.Refit(None)
        if self._settings.track or not self.given:
            fitted = self._tracker.refit_now(
                self._template(), psd.window(history, cursor, self._rate)
            )
        return self._choose(fitted.kernel or self.given or self.in_force, fitted.averages)

    def acquire(
        self, history: History, stretch: Stretch, cursor: int, final: bool, trial: Trial
    ) -> Choice:
        """Find a kernel for the strain at the cursor. If `final`, no more strain will come."""
        growing = not final and stretch is history.stretches[-1]
        if not stretch.is_usable:
            return Choice(wait=growing)
        if self._given_up and self._given_up[0] is stretch and cursor < self._given_up[1]:
            return Choice()
        if self._untried and not self._settings.track:
            return self._choose(self._untried[0])
        length, notices = bin_length(self._rate), []
        first = max(cursor, stretch.start + MEMORY_S * self._rate)
        first += -first % length
        if self._untried and stretch.stop < first + length:
            return Choice(wait=growing)
        while self._untried:
            level = trial(self._untried[0], history, first, first + length)
            if not level.mismatch:
                return self._choose(self._untried[0])
            if (tried := self._untried.pop(0)) is self.given:
                self.rejected = True
                which = "kernel" if tried.search == BOUNCE else f"{tried.search} kernel"
                notices.append(
                    f"the {which} does not fit the data: its output variance is "
                    f"{level.variance:.3g}, not 1; refitting it to the next "
                    f"{TRAINING_S} s, which will be searched afterwards"
                )
        choice = self._train(history, stretch, cursor, final)
        return replace(choice, notices=(*notices, *choice.notices))

    def collect(self) -> Choice:
        """At the end of an epoch: the refit that was started at the end of the one before."""
        fitted = self._tracker.collect()
        if fitted and fitted.renewal:
            self._changed_at = 0
        if fitted and fitted.kernel:
            return self._choose(fitted.kernel, fitted.averages)
        if fitted and fitted.renewal:
            self.in_force, self._untried = None, [self.given] if self.given else []
        return Choice()

    def track(self, history: History, cursor: int, usable_from: int, level: Level) -> None:
        """At the end of an epoch: start a refit if one is due."""
        epoch = epoch_length(self._rate)
        renewal = cursor // epoch % psd.RENEWAL_EPOCHS == 0 and usable_from < cursor - epoch
        since = 0 if renewal else self._changed_at - LASTING_S * self._rate
        strain = psd.window(history, cursor, self._rate, since)
        if renewal or (self.in_force and psd.is_stale(self._averages, level, strain, self._rate)):
            self._tracker.start(self._template(), strain, renewal)

    def next_change(self, history: History, start: int, stop: int) -> int | None:
        """The first sample in [start, stop] at which `follow_change` is due."""
        if not (self._settings.track and self.in_force):
            return None
        rested = self._changed_at + _REST_S * self._detector.second
        return self._detector.first_change(history, max(start, rested), stop)

    def follow_change(self, history: History, cursor: int, level: Level | None) -> Choice:
        """Refit at once if the noise has changed for good.

        At the end of an epoch, give the `level` of the kernel in force. That
        shows what the detector cannot see, such as a new line close to a strong old one.
        """
        back_s = LASTING_S + 2
        if self.next_change(history, cursor, cursor) is None:
            rested = cursor >= self._changed_at + _REST_S * self._detector.second
            if not (level and rested and self._settings.track and level.variance > _FAR_OFF):
                return Choice()
            back_s += EPOCH_S
        self._changed_at = cursor
        fitted = self._tracker.refit_now(
            self._template(), history.usable(cursor - LASTING_S * self._rate, cursor)
        )
        if not fitted.kernel:
            return Choice(notices=(f"cannot follow a change of the noise: {fitted.problem}",))
        if not self._tracker.renewing:
            self._tracker.collect()  # It is of the old noise.
        choice = self._choose(fitted.kernel, fitted.averages)
        return replace(choice, again_from=cursor - back_s * self._rate)

    def _train(self, history: History, stretch: Stretch, cursor: int, final: bool) -> Choice:
        stop = cursor + TRAINING_S * self._rate
        if history.head < stop and not final:
            return Choice(wait=True)
        fitted = self._tracker.refit_now(self._template(), history.usable(cursor, stop))
        if fitted.kernel:
            if not self._settings.track:
                self.given = fitted.kernel
            return self._choose(fitted.kernel, fitted.averages)
        if self.given and self.rejected:
            return self._choose(self.given)
        epoch = epoch_length(self._rate)
        self._given_up = stretch, (cursor // epoch + 1) * epoch
        return Choice(notices=(f"cannot train on the strain: {fitted.problem}",))

    def _choose(self, kernel: AnyKernel, averages: int = 0) -> Choice:
        self.in_force, self._averages, self.rejected = kernel, averages, False
        self.changes += 1
        self._detector.expect(kernel)
        return Choice(kernel, notices=self._band_notice(kernel))

    def _band_notice(self, kernel: AnyKernel) -> tuple[str, ...]:
        """Say so when the band that is searched becomes another than the one expected."""
        band = kernel.bank.band_hz
        known = self._band_hz or widest_band(kernel.recipe, kernel.catalogue.rate)
        if all(0.8 < edge / old < 1.25 for edge, old in zip(band, known, strict=True)):
            return ()
        self._band_hz = band
        return (f"searching the band from {band[0]:.0f} to {band[1]:.0f} Hz, where there are data",)

    def _template(self) -> AnyKernel:
        """The kernel whose catalogue and recipe are fitted to the noise."""
        return self.given or built_in_kernel(self._settings.recipe, self._rate)


@lru_cache(maxsize=2)
def built_in_kernel(recipe: Recipe, rate: int) -> Kernel:
    return train(None, noise_model("aligo"), rate, recipe)
