"""A bank of weight maps, and the statistic that they give on a spectrogram."""

import hashlib
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from eigenburst_kernels.arrays import Booleans, Complexes, Floats
from eigenburst_kernels.learning.design import likelihood_weights

from .passes import correlate_maps, map_responses
from .pixels import FRAMES, frequencies_hz, hop_length
from .significance import Significance


@dataclass(frozen=True, eq=False, kw_only=True)
class MapBank:
    """A whitening filter, and maps of where a signal's power lies in the whitened spectrogram.

    Attributes
    ----------
    whitener, step, delay
        Taps that run on raw strain at `rate`. One output in `step` is kept, and a signal shows
        there `delay` samples late.
    noise
        The variance of a pixel at each frequency, in the noise that the bank was made for.
    gain
        What takes a pixel of strain squared to whitened power over `noise`; 0 outside the band.
    typical
        The maps as they were learnt, in strain squared: [map, frame, frequency].
    design_snr
        The ρ of the weights.
    """

    rate: int
    step: int
    delay: int
    band_hz: tuple[float, float]
    whitener: Floats
    noise: Floats
    gain: Floats
    typical: Floats
    design_snr: float

    @cached_property
    def digest(self) -> str:
        """A short fingerprint of the filter and the maps."""
        content = hashlib.sha256(np.float64(self.design_snr).tobytes())
        for array in self.whitener, self.noise, self.gain, self.typical:
            content.update(np.ascontiguousarray(array, "<f8").data)
        return content.hexdigest()[:16]

    @cached_property
    def hop(self) -> int:
        """Whitened samples from one frame to the next."""
        return hop_length(self.rate // self.step)

    @property
    def frame_rate(self) -> float:
        return self.rate / (self.step * self.hop)

    @property
    def frequencies_hz(self) -> Floats:
        return frequencies_hz(self.rate // self.step)

    @property
    def in_band(self) -> Booleans:
        return self.gain > 0

    @cached_property
    def shares(self) -> Floats:
        """Each pixel's share of a signal's whitened energy."""
        shares = self.typical * (self.gain / self.gain.max())
        return shares / shares.sum(axis=(1, 2), keepdims=True)

    @cached_property
    def weights(self) -> Floats:
        """w = λ/(1 + λ), where λ is ρ² times the share."""
        return likelihood_weights(self.shares, self.design_snr)

    @cached_property
    def importance(self) -> Floats:
        """Each frequency's share of all the weights."""
        return self.weights.sum(axis=(0, 1)) / self.weights.sum()

    @cached_property
    def timeline(self) -> Floats:
        """Each frame's share of what a signal adds to its map's sum, as a mean over the maps."""
        added = np.vecdot(self.weights, self.shares)
        return np.mean(added / added.sum(axis=1, keepdims=True), axis=0)

    @cached_property
    def significance(self) -> Significance:
        return Significance(self.weights.reshape(len(self.weights), -1))

    def sums(self, excess: Floats) -> Floats:
        """Σ w (x² − 1) as [time, map], at each time that has a map's length of frames.

        Time i is for a bounce at frame ``i + BEFORE`` of `excess`, which is [frame, bin].
        """
        bins, responses = self.responses
        sums = np.empty((len(excess) - FRAMES + 1, responses.shape[2]), np.float32)
        correlate_maps(np.ascontiguousarray(excess, np.float32)[:, bins], responses, sums)
        return sums[:, : len(self.typical)]

    def statistic(self, excess: Floats) -> Floats:
        """−ln of the harmonic mean, over the maps, of the chance that noise gives so high a sum."""
        return self.significance.combined(self.sums(excess))

    @cached_property
    def responses(self) -> tuple[slice, Complexes]:
        """The frequencies that span the band, and the maps' transforms along time in them."""
        inside = np.flatnonzero(self.in_band)
        bins = slice(inside[0], inside[-1] + 1)
        return bins, map_responses(self.weights[..., bins])
