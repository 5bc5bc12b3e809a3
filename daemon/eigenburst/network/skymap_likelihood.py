"""The coherent likelihood of a bounce event as a function of direction, from triggers' evidence.

It is the sum that `ranking.py` forms, but not yet summed over the sky. Each term picks a waveform,
and one of its peaks in some of the detectors. The peaks' times then say where the source is, and
so do their signed heights. In the other detectors the signal must have been too weak to show.
docs/skymaps.md has the formulas.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations, product

import numpy as np

from eigenburst.values.evidence import HEIGHT, LAG_S
from eigenburst_kernels.arrays import Floats, Integers
from eigenburst_kernels.statistics.evidence import CELL_S, PEAKS

from .singles import Columns, Single
from .sky import Sources

_TIME_ERROR_S = 1e-5
"""Of each detector's clock."""
_PHASE_ERROR, _GAIN_ERROR = 0.02, 0.05
"""What an unknown waveform adds to the noise: in radians, and as a share of a detector's SNR."""
_PHASE_PER_UNLIKENESS, _GAIN_PER_UNLIKENESS = 0.6, 0.8
"""And more where a detector weights the band unlike the others, and so sees another part of it."""
_GAIN_POWER = 1.75
"""The prior favours directions by this power of the network's gain.

It would be 3 if sources filled space evenly, and 0 if all were near enough to be seen. This and the
errors above were set on `_ls` bounces, so that the regions hold fairly well in both cases.
"""
_TURNS_PER_SNR, _TURNS = 3, (24, 128)
"""The louder the signal, the more polarisations are tried, within these bounds."""
_MOST_TERMS, _LEAST_SHARE = 48, 1e-4
_MOST_SNR = 1e4


@dataclass(frozen=True, eq=False)
class _Peaks:
    """One detector's: a row for each waveform. The times are from the event's."""

    site: str
    log_odds: Floats
    snrs: Floats
    times_s: Floats
    variances_s2: Floats
    log_gain: float
    gain_error: float

    @classmethod
    def of(cls, single: Single, origin_ns: int, unlikeness: Floats) -> "_Peaks":
        """`unlikeness` is the logarithm of each waveform's frequency over that in the others."""
        evidence, columns = single.trigger.evidence, Columns(single.detector, [single])
        assert evidence
        table = evidence.table
        snrs = HEIGHT * table["heights"] / max(evidence.scale, 1 / _MOST_SNR)
        snrs = np.copysign(np.abs(snrs).clip(1), snrs)
        turning = 2 * np.pi * table["frequency_hz"].clip(1)[:, None]
        typical = float(np.mean(unlikeness**2))
        phases = _PHASE_ERROR**2 + _PHASE_PER_UNLIKENESS**2 * (typical + unlikeness**2) / 2
        return cls(
            single.detector,
            np.log(columns.weights[0].astype(float)) + columns.log_weight[0],
            snrs,
            (single.gps_ns - origin_ns) / 1e9 + LAG_S * table["lags"],
            (1 / snrs**2 + phases[:, None]) / turning**2 + _TIME_ERROR_S**2,
            float(columns.log_gain[0]),
            (_GAIN_ERROR**2 + _GAIN_PER_UNLIKENESS**2 * typical) ** 0.5,
        )


@dataclass(frozen=True, eq=False)
class _Reading:
    """The terms in which the same detectors saw the signal, with the same relative signs.

    Attributes
    ----------
    seen
        Those detectors' places in the event.
    log_weights, delays_s
        Of each term. The delays are from the first detector that saw it.
    snrs, variances_s2
        Of each of those detectors, averaged over the terms.
    """

    seen: list[int]
    log_weights: Floats
    delays_s: Floats
    snrs: Floats
    variances_s2: Floats


class Likelihood:
    """The singles must be of built-in sites, with evidence of one catalogue."""

    def __init__(self, singles: Sequence[Single]) -> None:
        tables = [each.table for single in singles if (each := single.trigger.evidence)]
        log_hz = np.log([table["frequency_hz"].clip(1).astype(float) for table in tables])
        unlikeness = log_hz - np.sort(log_hz, axis=0)[len(singles) // 2]
        self._peaks = [
            _Peaks.of(single, singles[0].gps_ns, own)
            for single, own in zip(singles, unlikeness, strict=True)
        ]
        self._gain_errors = np.array([each.gain_error for each in self._peaks])
        log_gains = np.array([each.log_gain for each in self._peaks])
        self._gains = np.exp((log_gains - log_gains.max()).clip(-9))
        self._ceilings = np.array([np.abs(each.snrs).max() for each in self._peaks])
        count = int(np.clip(_TURNS_PER_SNR * np.linalg.norm(self._ceilings), *_TURNS))
        # Twice the polarisation angle. The other half of the circle only changes the sign.
        turns = (np.arange(count) + 0.5) * np.pi / count
        self._turns = np.array([np.cos(turns), np.sin(turns)], np.float32)
        places = range(len(singles))
        self._readings = [
            reading
            for size in places
            for seen in combinations(places, size + 1)
            for reading in self._read(list(seen))
        ]

    def survey(self, sources: Sources, side: float) -> Floats:
        """As `logs`, for even pixels over the whole sky. It drops the readings that add nothing."""
        view, kept, best = self._view(sources, side), [], -np.inf
        timed = [(_timing(each, view), each) for each in self._readings]
        for timing, reading in sorted(timed, key=lambda each: -_log_sum(each[0])):
            # The amplitudes' factor is about 1 at most, so the timing alone can rule one out.
            if _log_sum(timing) > best + np.log(_LEAST_SHARE):
                kept.append((timing + self._amplitudes(reading, view), reading))
                best = max(best, float(_log_sum(kept[-1][0])))
        kept = [each for each in kept if _log_sum(each[0]) > best + np.log(_LEAST_SHARE)]
        self._readings = [reading for _, reading in kept]
        return _log_sum(np.array([logs for logs, _ in kept]))

    def logs(self, sources: Sources, side: float) -> Floats:
        """The logarithm of its mean over pixels `side` radians wide, but for a constant."""
        view = self._view(sources, side)
        parts = [_timing(each, view) + self._amplitudes(each, view) for each in self._readings]
        return _log_sum(np.array(parts))

    def _read(self, seen: list[int]) -> Iterator[_Reading]:
        choices = np.array(list(product(range(PEAKS), repeat=len(seen)))).T
        chosen = [(self._peaks[place], at) for place, at in zip(seen, choices, strict=True)]
        log_odds, snrs, times_s, variances_s2 = np.array(
            [
                [each[:, at].ravel() for each in (p.log_odds, p.snrs, p.times_s, p.variances_s2)]
                for p, at in chosen
            ]
        ).swapaxes(0, 1)
        # The same prior, as it bears on the SNR.
        logs = log_odds.sum(axis=0) - (_GAIN_POWER + 1) / 2 * np.log((snrs**2).sum(axis=0))
        snrs *= np.sign(snrs[0])
        signs = 2 ** np.arange(len(seen)) @ (snrs < 0)
        for sign in np.unique(signs):
            terms = _strongest(logs, np.flatnonzero(signs == sign))
            shares = np.exp(logs[terms] - _log_sum(logs[terms]))
            yield _Reading(
                seen,
                np.log(shares.clip(1e-300)) + _log_sum(logs[signs == sign]),
                times_s[1:, terms] - times_s[0, terms],
                snrs[:, terms] @ shares,
                variances_s2[:, terms] @ shares,
            )

    def _view(self, sources: Sources, side: float) -> "_View":
        sites, step = [each.site for each in self._peaks], side / 10**0.5
        east = sources.longitude + step / np.cos(sources.latitude)
        moved = (
            Sources(east, sources.latitude, sources.polarisation),
            Sources(sources.longitude, sources.latitude + step, sources.polarisation),
        )
        delays, *others = (np.array([*map(each.delays_s, sites)]) for each in (sources, *moved))
        patterns = np.array([sources.patterns(site) for site in sites]).swapaxes(1, 2)
        gains = (self._gains[:, None, None] * patterns).astype(np.float32) @ self._turns
        return _View(delays, np.array(others) - delays, gains)

    def _amplitudes(self, reading: _Reading, view: "_View") -> Floats:
        """How well the antenna patterns fit the SNRs, averaged over the polarisation."""
        gains, snrs = view.gains[reading.seen], reading.snrs
        variances = 1 + (self._gain_errors[reading.seen] * snrs) ** 2
        weights, weighted = (1 / variances).astype(np.float32), (snrs / variances).astype("f4")
        squares = gains**2
        along, norm = np.tensordot(weighted, gains, 1), np.tensordot(weights, squares, 1) + 1e-20
        amplitude, power = along / norm, squares.sum(axis=0)
        misfit = (float(snrs @ weighted) - along * amplitude).clip(0, 120)
        fit = np.exp(-misfit / 2) * power ** (_GAIN_POWER / 2)
        for place in set(range(len(self._peaks))) - set(reading.seen):
            ceiling = float(self._ceilings[place])
            blur = float(np.hypot(1, self._gain_errors[place] * ceiling))
            excess = (np.abs(amplitude * view.gains[place]) - ceiling) / blur
            fit /= 1 + np.exp((2 * excess).clip(-15, 15))
        breadth = (np.log(variances).sum() + np.log(snrs @ weighted / (snrs @ snrs))) / 2
        return np.log(fit.mean(axis=1).astype(float) + 1e-60) - breadth


@dataclass(frozen=True, eq=False)
class _View:
    """How each detector sees some pixels.

    Attributes
    ----------
    spreads_s
        The standard deviation of its delay across a pixel, eastwards and northwards, with signs.
    gains
        At each polarisation, relative to the best detector's.
    """

    delays_s: Floats
    spreads_s: Floats
    gains: Floats


def _timing(reading: _Reading, view: _View) -> Floats:
    """A Gaussian in the delays for each term, widened by the pixel so that none falls between."""
    first, *others = reading.seen
    if not others:
        return np.full(view.delays_s.shape[1], _log_sum(reading.log_weights))
    own, *rest = reading.variances_s2
    spreads = view.spreads_s[:, others] - view.spreads_s[:, [first]]
    covariance = np.einsum("aip,ajp->ijp", spreads, spreads) + (own + np.diag(rest))[..., None]
    misses = (view.delays_s[others] - view.delays_s[first])[:, None] - reading.delays_s[..., None]
    misses, logs, norm = misses.astype(np.float32), np.float32(0), 0.0
    # Each delay in turn, given those before it.
    for at in range(len(others)):
        variance = covariance[at, at]
        logs = logs - misses[at] ** 2 * (0.5 / variance).astype(np.float32)
        norm += np.log(CELL_S / np.sqrt(2 * np.pi * variance))
        slopes = covariance[:, at] / variance
        misses[at + 1 :] -= slopes[at + 1 :, None].astype(np.float32) * misses[at]
        covariance = covariance - slopes[:, None] * covariance[at]
    top = reading.log_weights.max()
    return _log_sum(logs + (reading.log_weights - top).astype(np.float32)[:, None]) + norm + top


def _strongest(logs: Floats, terms: Integers) -> Integers:
    terms = terms[np.argsort(-logs[terms], kind="stable")[:_MOST_TERMS]]
    return terms[logs[terms] > logs[terms[0]] + np.log(_LEAST_SHARE)]


def _log_sum(logs: Floats) -> Floats:
    """Over the first axis."""
    top = logs.max(axis=0)
    return top + np.log(np.exp((logs - top).clip(-60)).sum(axis=0))
