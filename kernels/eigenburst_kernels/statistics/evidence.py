"""How well bounces, glitches and mere excess power each explain a transient in whitened data.

With z the match to a unit template at some lag, a family's likelihood over that of noise is the
mean over its templates of the sum over lags of exp(z²/2), with lags `CELL_S` apart. The sum is
taken peak by peak, since a loud peak is narrower than any grid that is quick enough.
"""

from dataclasses import dataclass

import numpy as np
from scipy import fft

from eigenburst_kernels.arrays import Complexes, Floats
from eigenburst_kernels.filtering.bank import MEMORY_S, FilterBank
from eigenburst_kernels.filtering.passes import multiply_pairs, paired
from eigenburst_kernels.filtering.plans import thread_plans
from eigenburst_kernels.learning.glitches import glitch_length
from eigenburst_kernels.learning.waveform import Catalogue
from eigenburst_kernels.noise.whitening import band_gain
from eigenburst_kernels.windows import taper

from .consistency import LATER_S, density, well_before
from .peaks import greatest_sizes, highest_peaks, log_sum

CELL_S = 1 / 8192
SNR_CAP = 12
"""No template fits a loud transient exactly, so louder data are first scaled down to this SNR."""
PEAKS = 2
_POWER_SIGMAS = 3
_POWER_SHARE = 0.4
"""Excess power explains a transient as well as a template that holds this share of its energy."""
_EARLY_SHARE, _EARLY_WEIGHT = 0.03, 3
"""Energy well before the peak, beyond this share of all, counts this many times for a glitch."""
_LOG_MIXTURE_PRIOR, _MOST_MISMATCH = 4.5, 0.2
"""See `Weighing`. These were set on stretched copies of the `_ls` bounces, to flag 1.5% of them."""


@dataclass(frozen=True, eq=False)
class Matches:
    """Whitened data, and what they hold of some shapes at each half sample within `LATER_S`.

    `fine` is along the bank's shapes (columns), and `bounces` along the catalogue's waveforms
    (rows). Both are for the data over `size`, so that single precision holds them.
    """

    white: Floats
    size: float
    fine: Floats
    bounces: Floats

    @property
    def coordinates(self) -> Floats:
        """The data along the bank's shapes, at each whole sample."""
        return np.multiply(self.fine[::2], self.size, dtype=float)


@dataclass(frozen=True, eq=False)
class Weighing:
    """The logarithms of the likelihoods, for data that were multiplied by `scale`.

    `log_bounce` is for the catalogue as it stands. `log_like_bounce` allows for the bounces that it
    lacks, in two ways. Each waveform is forgiven the mismatch to its nearest neighbour. And any
    mixture with the catalogue's covariance counts, which fits the random convection that follows
    a slow rotator's bounce.

    `log_glitch` also takes credit for energy well before the peak, which no bounce has.

    For each catalogue waveform (rows), `heights` has the highest peaks of its match, with their
    signs, and `lags_s` has where its trough then lies, from the time that the statistic implies.
    """

    log_bounce: float
    log_like_bounce: float
    log_glitch: float
    log_power: float
    scale: float
    heights: Floats
    lags_s: Floats

    @property
    def log_odds(self) -> float:
        """Of a bounce against the likelier kind of glitch."""
        return self.log_like_bounce - max(self.log_glitch, self.log_power)


def log_peak_sums(heights: Floats, frequency_hz: Floats) -> Floats:
    """The logarithm of the sum of exp(z²/2) over the lags about each peak of z."""
    cells = 1 / (np.sqrt(2 * np.pi) * CELL_S * frequency_hz * np.maximum(np.abs(heights), 1))
    return heights**2 / 2 + np.log(cells)


def whitening_phase(bank: FilterBank) -> Complexes:
    """The response that turns a glitch shape, whitened with zero phase, into what the bank sees."""
    rate = bank.rate // bank.step
    response = fft.rfft(bank.whitener)[: MEMORY_S * rate // 2 + 1]
    gain = band_gain(np.arange(len(response)) / MEMORY_S, bank.band_hz)
    length = glitch_length(rate)
    taps = fft.irfft(gain * np.exp(1j * np.angle(response)))
    return fft.rfft(taps[: length // 2] * taper(length // 2, 0, length // 4), length)


class Templates:
    """A bank's bounces and some catalogues of glitches, ready to be matched to whitened data.

    Attributes
    ----------
    frequency_hz
        Each bounce's root-mean-square frequency.
    gain
        The median SNR of the bounces as the catalogue gives them.
    """

    def __init__(self, bank: FilterBank, catalogue: Catalogue, glitches: list[Floats]) -> None:
        self._bank, self._rate = bank, catalogue.rate
        size = 2 * bank.shapes.shape[1]
        spectra, frequency = fft.rfft(bank.shapes, size), fft.rfftfreq(size, 1 / self._rate)
        later = fft.irfft(spectra * np.exp(-1j * np.pi * frequency / self._rate))
        self._shapes = np.ascontiguousarray(np.vstack([bank.shapes, later[:, : size // 2]]).T, "f4")
        self._members = bank.members.astype(np.float32)
        self._mismatches = _nearest_mismatches(self._members).clip(0, _MOST_MISMATCH)
        variances = bank.eigenvalues[: len(bank.shapes)] * SNR_CAP**2
        self._weights = variances / (1 + variances)
        self._log_cost = float(-np.log1p(variances).sum() / 2 - np.log(2 * self._rate * CELL_S))
        self.frequency_hz = _rms_frequency(bank.members @ spectra, frequency)
        self.gain = float(np.median(_snrs(bank, catalogue)))
        seen = fft.rfft(np.vstack(glitches)) * whitening_phase(bank)
        self._length = glitch_length(self._rate)
        norms = np.sqrt(2 / self._length) * np.linalg.norm(seen, axis=1, keepdims=True)
        # A glitch that lies outside the band has nothing but rounding error left to match.
        self._glitches = paired((seen.conj() / (self._length * norms.clip(1e-3))).astype("c8"))
        self._glitch_hz = _rms_frequency(seen, fft.rfftfreq(self._length, 1 / self._rate))
        self._glitch_priors = np.concatenate(
            [np.full(len(each), -np.log(len(each) * len(glitches))) for each in glitches]
        )

    def match(self, white: Floats) -> Matches:
        """`white` must reach `LATER_S` beyond the bank's shapes."""
        size = float(np.abs(white).max()) or 1.0
        lags, length = 2 * round(LATER_S * self._rate) + 1, len(self._shapes)
        scaled = (white[1 - length - lags :] / size).astype(np.float32)
        windows = np.ndarray((lags, length), np.float32, scaled, strides=2 * scaled.strides).copy()
        fine = (windows @ self._shapes).reshape(2 * lags, -1)
        return Matches(white, size, fine, self._members @ fine.T)

    def weigh(self, matches: Matches) -> Weighing:
        white, size, fine = matches.white, matches.size, matches.fine
        heights, places = np.empty((2, len(self._members), PEAKS))
        highest_peaks(matches.bounces, heights, places)
        glitches = self._glitch_heights(white / size)
        excess, early = self._excess(white), self._excess(well_before(white, self._rate))
        early = max(early - _EARLY_SHARE * excess, 0)
        loudest = max(size * np.abs(heights).max(), size * glitches.max(), excess**0.5)
        scale = SNR_CAP / max(float(loudest), SNR_CAP)
        heights, glitches = scale * size * heights, scale * size * glitches
        bounces = log_peak_sums(heights, self.frequency_hz[:, None]) - np.log(len(heights))
        glitches = log_peak_sums(glitches, self._glitch_hz) + self._glitch_priors
        forgiven = bounces + self._mismatches[:, None] * heights**2 / 2
        mixture = (
            log_sum(np.square(fine) @ self._weights * ((scale * size) ** 2 / 2)) + self._log_cost
        )
        return Weighing(
            log_bounce=log_sum(bounces.ravel()),
            log_like_bounce=float(
                np.logaddexp(log_sum(forgiven.ravel()), mixture + _LOG_MIXTURE_PRIOR)
            ),
            log_glitch=log_sum(glitches) + _EARLY_WEIGHT * scale**2 * early / 2,
            log_power=float(_POWER_SHARE * scale**2 * excess / 2),
            scale=scale,
            heights=heights,
            lags_s=(places / 2 - (len(fine) // 4 - self._bank.troughs[:, None])) / self._rate,
        )

    def _glitch_heights(self, white: Floats) -> Floats:
        """Each glitch's best match, at any lag."""
        plans = thread_plans()
        forward = plans.forward_rows(1, self._length, "f4")
        inverse = plans.inverse_pairs(len(self._glitches), self._length, "c8")
        forward.input_array[0, : len(white)], forward.input_array[0, len(white) :] = white, 0
        forward.execute()
        multiply_pairs(forward.output_array[0], self._glitches, inverse.input_array)
        inverse.execute()
        greatest_sizes(inverse.output_array, heights := np.empty(2 * len(self._glitches)))
        return heights[: len(self._glitch_hz)]

    def _excess(self, white: Floats) -> float:
        """The energy that is clearly more than the noise's."""
        dof = density(self._bank) * len(white)
        return max(float(white @ white) - dof - _POWER_SIGMAS * (2 * dof) ** 0.5, 0)


def _rms_frequency(spectra: Complexes, frequency: Floats) -> Floats:
    power = spectra.real**2 + spectra.imag**2 + 1e-300
    return np.sqrt(power @ frequency**2 / power.sum(axis=1))


def _nearest_mismatches(members: Floats) -> Floats:
    """For each unit vector, the share of its energy that the nearest other one leaves out."""
    parts = []
    for start in range(0, len(members), 256):
        shares = (members[start : start + 256] @ members.T) ** 2
        np.fill_diagonal(shares[:, start:], 0)
        parts.append(1 - shares.max(axis=1))
    return np.concatenate(parts)


def _snrs(bank: FilterBank, catalogue: Catalogue) -> Floats:
    length = catalogue.samples.shape[1]
    power = np.abs(fft.rfft(bank.whitener)) ** 2
    frequency = fft.rfftfreq(length, 1 / catalogue.rate)
    gain = np.interp(frequency, np.arange(len(power)) / MEMORY_S, power)
    return np.sqrt(2 / length * np.abs(catalogue.spectra) ** 2 @ gain)
