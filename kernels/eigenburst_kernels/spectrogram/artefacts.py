"""Tell a supernova from a detector's own excess power.

A glitch, a line and a spell of raised noise each fill a rectangle of the spectrogram: one that is
brief or very low, one that is narrow, or one that is wide. A supernova follows a map's rising
track, or else fills a patch of middling size. Each account is a model of the pixels' variances,
and the likeliest wins.
"""

from functools import cached_property

import numpy as np

from eigenburst_kernels.arrays import Floats

from .bank import MapBank
from .pixels import FRAMES
from .rectangles import Rectangle, best_rectangle

_BRIEF, _NARROW, _WIDE = ("instant",), ("tone", "line", "rumble"), ("burst", "spell")
_KINDS = {"line": "line", "burst": "raised_noise", "spell": "raised_noise"}
"""Any other shape is just a glitch."""
_ENERGIES = np.array([100, 200, 400], np.float32)
"""The squared SNRs at which the maps are tried."""
_MOST_EXCESS = 400
"""No model fits loud data exactly, so their excess is first scaled down to this."""
_LEFT_LOG_LIKELIHOOD, _LEFT_SHARE = 4, 0.015
"""What is left beside an artefact counts if it is this clear, and too much to be its ringing."""
_LASTING_FRAMES, _ALONE_LOG_LIKELIHOOD = 56, 10
"""A line this long is no part of a supernova, so what is left must be a signal in its own right."""
_TRIES = 3


class Odds:
    def __init__(self, bank: MapBank) -> None:
        self._bank = bank

    def weigh(self, power: Floats, first: int) -> tuple[float, str]:
        """The log odds of a supernova against the likeliest artefact, and that artefact's kind.

        The maps are laid on `power` from frame `first` on. If an artefact wins, it is taken out
        and the rest is weighed again, since a supernova may come beside one.
        """
        excess = power.compress(self._bank.in_band, axis=1) - 1
        whole, scale = _energy(excess), _scale(excess)
        signal, _ = self._best_map(excess[first:], scale)
        signal = max(signal, best_rectangle(scale * excess, "patch").log_likelihood)
        rival, parts = _artefact(scale * excess)
        log_odds, kind = signal - rival, _KINDS.get(parts[0].shape, "glitch")
        least = _LEFT_LOG_LIKELIHOOD
        for _ in range(_TRIES - 1):
            if log_odds > 0 or parts[0].shape in _WIDE:
                break
            for part in parts:
                _take_out(excess, part)
                if part.frames.stop - part.frames.start >= _LASTING_FRAMES:
                    least = _ALONE_LOG_LIKELIHOOD
            signal, energy = self._best_map(excess[first:], scale := _scale(excess))
            if energy < _LEFT_SHARE * whole:
                break
            rival, parts = _artefact(scale * excess)
            log_odds = max(log_odds, signal - max(rival, least))
        return log_odds, kind

    def _best_map(self, excess: Floats, scale: float) -> tuple[float, float]:
        """Its log likelihood against noise, and the signal's energy before scaling."""
        weights, offsets, responses = self._models
        sums = weights @ excess[:FRAMES].ravel()
        best = np.argmax(fits := (scale * sums + offsets) / 2)
        return float(fits[best]), float(sums[best] / responses[best])

    @cached_property
    def _models(self) -> tuple[Floats, Floats, Floats]:
        shares = self._bank.shares[..., self._bank.in_band].astype(np.float32)
        variances = np.multiply.outer(_ENERGIES, shares).reshape(-1, shares[0].size)
        weights = variances / (1 + variances)
        responses = np.vecdot(weights, variances) / _ENERGIES.repeat(len(shares))
        return weights, np.sum(weights - np.log1p(variances), axis=1), responses


def _energy(excess: Floats) -> float:
    """Of the pixels that stand well out of the noise, which adds about 20."""
    return float(np.maximum(excess - 9, 0).sum())


def _scale(excess: Floats) -> float:
    return _MOST_EXCESS / max(_energy(excess), _MOST_EXCESS)


def _artefact(excess: Floats) -> tuple[float, list[Rectangle]]:
    """The best wide rectangle, or a brief one and a narrow one together: a glitch often rings."""
    wide, first = best_rectangle(excess, *_WIDE), best_rectangle(excess, *_BRIEF, *_NARROW)
    excess[first.frames, first.bins] = 0
    second = best_rectangle(excess, *(_NARROW if first.shape in _BRIEF else _BRIEF))
    parts = [first, second] if second.log_likelihood > 0 else [first]
    together = sum(part.log_likelihood for part in parts)
    return (together, parts) if together > wide.log_likelihood else (wide.log_likelihood, [wide])


def _take_out(excess: Floats, part: Rectangle) -> None:
    """With the skirts that a loud artefact has."""
    frames, bins = (slice(max(s.start - 1, 0), s.stop + 1) for s in (part.frames, part.bins))
    excess[frames, slice(None) if part.shape in _BRIEF else bins] = 0
