"""The spectrogram search's steps in order: whiten, normalise, pick peaks, make triggers, check."""

from collections import deque
from collections.abc import Callable
from functools import partial

import numpy as np

from eigenburst.engine.history import History, Stretch
from eigenburst.engine.search import (
    LOOK_BACK_S,
    Condition,
    Level,
    Measured,
    Result,
    SearchFactory,
    Trace,
)
from eigenburst.engine.settings import SearchSettings
from eigenburst.values.reports import Trigger
from eigenburst.values.segments import Reason
from eigenburst_kernels import SpectrogramKernel
from eigenburst_kernels.arrays import Floats, Integers
from eigenburst_kernels.filtering.plans import Plans
from eigenburst_kernels.spectrogram.far import REACH

from .gauge import Gauge
from .normalising import LEAST, WINDOW, Levels, NoiseLevels
from .peaks import AHEAD, Peak, PeakFinder
from .sensitivity import SensitivityCheck
from .triggers import make_trigger
from .whitening import GROUP, Whitener

_CLEAR = 10
"""A second look takes only peaks this far above the threshold, so that it adds no noise."""
_FIT = (1 / 4, 3)
"""The variances that pass the check of sensitivity. Well before either end, a refit is due."""


def spectrogram_search(*, tap: Callable[[Trace], None] | None = None) -> SearchFactory:
    """`tap` is shown the statistic as it is computed."""
    return partial(SpectrogramSearch, plans=Plans(), tap=tap)


class SpectrogramSearch:
    """Triggers and verdicts are given in bounce time, about 2.3 s behind the strain."""

    _kernel: SpectrogramKernel
    _whitener: Whitener
    _noise: NoiseLevels
    _gauge: Gauge
    _outside: Integers

    def __init__(
        self,
        channel: str,
        rate: int,
        settings: SearchSettings,
        *,
        plans: Plans,
        tap: Callable[[Trace], None] | None,
    ) -> None:
        self._channel, self._rate, self._settings = channel, rate, settings
        self._plans, self._tap = plans, tap
        self._finder: PeakFinder | None = None
        self._check, self._held = SensitivityCheck(0), Result()
        self._published: deque[tuple[int, bool]] = deque(maxlen=64)
        """The frame of each, and whether it was flagged."""
        self._known_threshold: float | None = None
        self._level = Level()
        self._warned = False

    def trial(self, kernel: SpectrogramKernel, history: History, start: int, stop: int) -> Level:
        whitener = Whitener(kernel.bank, self._plans)
        pixels = whitener.between(history, start, stop - (stop - start) % whitener.frame_length)
        return Gauge(kernel.bank).level(np.mean(pixels**2, axis=0), 1)

    def use(self, kernel: SpectrogramKernel, history: History, start: int) -> None:
        if self._finder and kernel.bank.step != self._kernel.bank.step:
            # Its frames have other frequencies, and cannot carry on from the last ones.
            self._held = self.close(history, history.stretch_at(start - 1))
        self._kernel, self._whitener = kernel, Whitener(kernel.bank, self._plans)
        self._noise, self._gauge = NoiseLevels(kernel.bank.hop), Gauge(kernel.bank)
        self._outside = np.flatnonzero(~kernel.bank.in_band)
        earliest = start - WINDOW * self._whitener.group_length
        for stretch in history.stretches:
            if not stretch.reason and (groups := self._whitener.groups(stretch, earliest, start)):
                self._noise.add(groups.start, self._whitener.frames(history, groups))
        self._note_level()
        self._known_threshold = None

    def configure(self, settings: SearchSettings) -> None:
        self._settings, self._known_threshold = settings, None

    def prepare(self) -> None:
        """Its triggers are seconds behind the strain in any case."""

    def condition(self) -> Condition:
        return Condition(self._kernel, self._threshold, self._level)

    def search(self, history: History, stretch: Stretch, start: int, stop: int) -> Result:
        bank, groups = self._kernel.bank, self._whitener.groups(stretch, start, stop)
        if not groups:
            return Result()
        result, first = Result(), groups.start * GROUP
        if not self._finder or self._finder.head != first:
            result = self.close(history, stretch)
            result.verdicts.append((self._sample(first), Reason.SETTLING))
            self._finder, self._check = PeakFinder(first, bank.hop), SensitivityCheck(groups.start)
        pixels = self._whitener.frames(history, groups)
        levels = self._noise.add(groups.start, pixels)
        frames, variances = (
            self._normalise(pixels, levels),
            self._gauge.variance(levels.power).tolist(),
        )
        fits = [_FIT[0] < variance < _FIT[1] or not self._settings.track for variance in variances]
        self._check.add(bank, pixels, fits)
        known = np.where(levels.groups >= LEAST, variances, 0).tolist()
        result.measured = [Measured(self._sample(first), self._whitener.group_length, known)]
        statistic, peaks = self._finder.add(bank, frames, self._threshold)
        for peak in peaks:
            # The level is that of the group which decided the peak, whatever the block's size.
            at = (peak.frame + AHEAD + REACH - first) // GROUP
            level = self._gauge.level(levels.power[at], int(levels.groups[at]))
            result.triggers.append(self._trigger(peak, stretch, level))
        if self._tap:
            start_ns, stride = stretch.grid.to_ns(self._sample(first - AHEAD)), bank.hop * bank.step
            self._tap(Trace(start_ns, bank.rate, stride, statistic, self._threshold))
        self._note_level()
        result.verdicts += self._verdicts(self._finder.decided)
        result.complete, result.notices = self._sample(self._finder.decided), self._notices()
        return result

    def close(self, history: History, stretch: Stretch) -> Result:
        finder, self._finder = self._finder, None
        if not finder:
            held, self._held = self._held, Result()
            return held
        peaks = finder.finish(self._kernel.bank, self._threshold)
        triggers = [self._trigger(peak, stretch, self._level) for peak in peaks]
        return Result(triggers, self._verdicts(None))

    def look_again(
        self, history: History, stretch: Stretch, start: int, stop: int
    ) -> list[Trigger]:
        """The noise before this time is not that within it, so the latest level serves for all."""
        bank, earliest = self._kernel.bank, stop - (LOOK_BACK_S + 2) * self._rate
        if not (groups := self._whitener.groups(stretch, max(start, earliest), stop)):
            return []
        levels = self._noise.latest.repeated(len(groups))
        frames = self._normalise(self._whitener.frames(history, groups), levels)
        finder, clear = PeakFinder(groups.start * GROUP, bank.hop), self._threshold + _CLEAR
        _, peaks = finder.add(bank, frames, clear)
        if self._finder and self._finder.head == finder.head:
            self._finder = finder  # The last peaks may yet be outdone, so they wait their turn.
        else:
            peaks += finder.finish(bank, clear)
        return [
            self._trigger(peak, stretch, Level())
            for peak in peaks
            if all(
                abs(peak.frame - frame) > (0 if flagged else REACH)
                for frame, flagged in self._published
            )
        ]

    @property
    def _threshold(self) -> float:
        if self._known_threshold is None:
            self._known_threshold = self._kernel.false_alarms.threshold(self._settings.far_hz)
        return self._known_threshold

    def _normalise(self, pixels: Floats, levels: Levels) -> Floats:
        """In place. The same pixels are given back as [frame, frequency]."""
        levels.normalise(pixels)
        frames = pixels.reshape(-1, pixels.shape[2])
        frames[:, self._outside] = np.nan
        return frames

    def _sample(self, frame: int) -> int:
        bank = self._kernel.bank
        return frame * bank.hop * bank.step - bank.delay

    def _verdicts(self, decided: int | None) -> list[tuple[int, Reason]]:
        return [(self._sample(frame), reason) for frame, reason in self._check.verdicts(decided)]

    def _trigger(self, peak: Peak, stretch: Stretch, level: Level) -> Trigger:
        mismatch = level.mismatch and not self._settings.track
        trigger = make_trigger(
            peak, self._kernel, self._threshold, self._channel, stretch.grid, mismatch
        )
        self._published.append((peak.frame, trigger.log_odds < 0))
        self._check.add_trigger(*self._published[-1])
        return trigger

    def _note_level(self) -> None:
        power, groups = self._noise.latest.power[0], self._noise.latest.groups.item()
        self._level = self._gauge.level(power, groups) if groups else Level()

    def _notices(self) -> list[str]:
        """Without tracking nothing will mend a mismatch, so say so each time that one begins."""
        level, known = self._level, self._warned
        self._warned = level.mismatch and level.seconds >= LEAST / 4 and not self._settings.track
        if known or not self._warned:
            return []
        return [
            "the spectrogram kernel does not fit the data: its output variance is "
            f"{level.variance:.3g}, not 1, or a line has come; train it on this noise, "
            "or leave tracking on"
        ]
