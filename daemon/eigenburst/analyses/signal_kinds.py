"""The two kinds of signal, bounces and neutrino-driven ones, and which kind a waveform is."""

from collections.abc import Sequence

import numpy as np
from scipy import fft

from eigenburst.values import searches
from eigenburst_kernels import Waveform, sample, synthetic_explosions, synthetic_waveforms
from eigenburst_kernels.noise.whitening import band_gain

BOUNCE, NEUTRINO, GLITCH = "bounce", "neutrino", "glitch"
SOUGHT_BY = {searches.BOUNCE: BOUNCE, searches.SPECTROGRAM: NEUTRINO}
PLURAL = {BOUNCE: "bounces", NEUTRINO: "neutrino-driven signals"}
_RATE, _LOW_HZ, _BRIEF_S = 4096, 50, 0.05
_BOUNCE_SHARE, _NEUTRINO_SHARE = 0.9, 0.6
"""Published bounces have over 0.9 of their energy within 50 ms, and most other models under 0.5."""
_EXAMINED = 32


def unseen(kind: str, count: int) -> list[Waveform]:
    """Synthetic signals that no built-in catalogue holds."""
    return (synthetic_explosions if kind == NEUTRINO else synthetic_waveforms)(count, seed=1)


def plain_kind(waveforms: Sequence[Waveform]) -> str | None:
    """The kind that three quarters of them plainly are, if there is one."""
    try:
        shares = [_brief_share(each) for each in waveforms[:: len(waveforms) // _EXAMINED + 1]]
    except ValueError:
        # Whatever goes on to use the waveforms names the fault.
        return None
    low, high = np.quantile(shares, [0.25, 0.75])
    return BOUNCE if low > _BOUNCE_SHARE else NEUTRINO if high < _NEUTRINO_SHARE else None


def _brief_share(waveform: Waveform) -> float:
    """The most of its energy, slow drifts aside, that comes within 50 ms."""
    samples, width = sample(waveform, _RATE).samples, round(_BRIEF_S * _RATE)
    samples = np.pad(samples / np.abs(samples).max(), _RATE // 4)
    gain = band_gain(fft.rfftfreq(len(samples), 1 / _RATE), (_LOW_HZ, _RATE))
    energy = np.cumsum(fft.irfft(fft.rfft(samples) * gain, len(samples)) ** 2)
    return float(np.max(energy[width:] - energy[:-width]) / energy[-1])
