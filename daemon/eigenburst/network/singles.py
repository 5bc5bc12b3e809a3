"""One detector's triggers, one by one and as the arrays that ranking works on."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from eigenburst.values.channels import detector_of
from eigenburst.values.evidence import HEIGHT, LAG_S, Evidence
from eigenburst.values.reports import Trigger
from eigenburst.values.searches import SPECTROGRAM
from eigenburst_kernels.statistics.evidence import PEAKS, SNR_CAP, log_peak_sums

from .prior import DELAY_BIN_S

LOUD = 6
"""Gaussian noise gives a trigger of this loudness, or credit, about once a day."""
LAG_BINS = 100
"""A peak's lag from its trigger is clipped to this many `DELAY_BIN_S`."""
_LOG_GLITCH_ODDS, _LOG_LOOKALIKE_ODDS = -16, -23
"""Prior odds against noise: of a glitch, and of one that looks just like a bounce."""
_BATCH = 4096
_ARTEFACT_LOUDNESS = 3
"""One in 25 spectrogram triggers of Gaussian noise at 0.25 Hz is louder than this."""


def search_of(trigger: Trigger) -> str:
    """One whose `search` could not be read is of no search that is known."""
    return "unreadable" if "search" in trigger.unknown else trigger.search


@dataclass(frozen=True, slots=True)
class Single:
    """One detector's trigger. `loudness` is log₁₀ of 10 Hz over its Gaussian FAR."""

    gps_ns: int
    detector: str
    loudness: float
    trigger: Trigger

    @classmethod
    def of(cls, trigger: Trigger) -> "Single":
        log10_far_hz = trigger.log10_far_hz
        if not math.isfinite(log10_far_hz):
            log10_far_hz = 1 - trigger.snr**2 / (2 * math.log(10))
        return cls(trigger.gps_ns, detector_of(trigger.channel), max(1 - log10_far_hz, 0), trigger)

    @property
    def search(self) -> str:
        return search_of(self.trigger)

    @property
    def credit(self) -> float:
        """A spectrogram trigger's loudness, as far as its odds against an artefact bear it out."""
        odds = self.trigger.log_odds
        if self.trigger.search != SPECTROGRAM:
            return self.loudness
        if math.isnan(odds):
            odds = 0 if "glitch" in self.trigger.flags else math.inf
        return min(self.loudness, _ARTEFACT_LOUDNESS + max(odds, 0))

    @property
    def catalogue(self) -> str:
        """Empty if it has no evidence."""
        return self.trigger.evidence.catalogue if self.trigger.evidence else ""


class Columns:
    """Arrays with a row for each single. Those without evidence have only a time and a loudness.

    Attributes
    ----------
    catalogue
        The same number for the same catalogue, and 0 for no evidence.
    log_odds
        Of a bounce against noise or a glitch, from this detector alone.
    log_weight, weights
        The same odds for each peak of each waveform are `weights` times exp(`log_weight`).
    lags, signs
        Of each peak: in `DELAY_BIN_S`, and 1 where it is negative.
    log_snr, log_gain, waveforms
        Of the highest peak before scaling; the detector's gain; the waveforms in the evidence.
    """

    def __init__(self, detector: str, singles: Sequence[Single]) -> None:
        self.detector, count = detector, len(singles)
        self.gps_ns = np.array([single.gps_ns for single in singles], dtype=np.int64)
        self.loudness = np.array([single.loudness for single in singles])
        self.credit = np.array([single.credit for single in singles])
        known = [(row, e) for row, s in enumerate(singles) if (e := s.trigger.evidence)]
        shape = count, max((len(evidence.table) for _, evidence in known), default=1), PEAKS
        self.weights = np.zeros(shape, np.float32)
        self.lags, self.signs = np.zeros((2, *shape), np.int8)
        self.catalogue, self.waveforms = np.zeros((2, count), np.int64)
        self.log_odds, self.log_weight, self.log_snr, self.log_gain = np.zeros((4, count))
        by_catalogue: dict[tuple[str, int], list[tuple[int, Evidence]]] = {}
        for each in known:
            by_catalogue.setdefault((each[1].catalogue, len(each[1].matches)), []).append(each)
        for key, group in by_catalogue.items():
            for start in range(0, len(group), _BATCH):
                self._fill(hash(key) | 1, group[start : start + _BATCH])

    def _fill(self, catalogue: int, group: list[tuple[int, Evidence]]) -> None:
        rows, table = [row for row, _ in group], np.array([each.table for _, each in group])
        bounce, glitch, power, scale, gain = np.array(
            [(e.log_bounce, e.log_glitch, e.log_power, e.scale, e.gain) for _, e in group], float
        ).T
        glitches = np.logaddexp(glitch, power) + _LOG_GLITCH_ODDS
        otherwise = np.logaddexp(0, np.logaddexp(glitches, bounce + _LOG_LOOKALIKE_ODDS))
        heights = (HEIGHT * table["heights"]).clip(-SNR_CAP, SNR_CAP)
        logs = log_peak_sums(heights, table["frequency_hz"].clip(1)[..., None].astype(float))
        top, count = logs.max(axis=(1, 2)), table.shape[1]
        self.weights[rows, :count] = np.exp((logs - top[:, None, None]).clip(-20))
        lags = np.round(table["lags"] * (LAG_S / DELAY_BIN_S))
        self.lags[rows, :count] = lags.clip(-LAG_BINS, LAG_BINS)
        self.signs[rows, :count] = heights < 0
        self.catalogue[rows], self.waveforms[rows] = catalogue, count
        self.log_odds[rows], self.log_weight[rows] = bounce - otherwise, top - otherwise
        self.log_snr[rows] = np.log(np.abs(heights).max(axis=(1, 2)).clip(1)) - np.log(scale)
        self.log_gain[rows] = np.log(gain)
