"""What the status page draws of a trigger's snippet: the strain itself, or its spectrogram."""

import numpy as np

from eigenburst.io.formats.messages.maps import Message
from eigenburst.values import gps
from eigenburst.values.reports import Snippet, Trigger
from eigenburst.values.searches import SPECTROGRAM
from eigenburst_kernels.spectrogram.pixels import cell_power, hop_length

_FRAMES, _BINS = 3, 2
"""The pixels in a cell. A signal near the threshold does not show in single pixels."""


def sketch(trigger: Trigger) -> Message:
    if not (snippet := trigger.snippet):
        return {}
    start_s = (snippet.start_ns - trigger.gps_ns) / gps.NS
    if trigger.search == SPECTROGRAM:
        return {"spectrogram": _cells(snippet, start_s), "track": trigger.track}
    samples = snippet.samples.astype(float).round(2).tolist()
    return {"snippet": {"start_s": start_s, "rate": snippet.rate, "samples": samples}}


def _cells(snippet: Snippet, start_s: float) -> Message:
    """`power` has a row for each time, from 0 Hz to the top of the band. Noise gives 1."""
    hop = hop_length(snippet.rate)
    means = cell_power(snippet.samples.astype(float), hop, _FRAMES, _BINS).round(1)
    top = int(np.flatnonzero(means.any(axis=0))[-1]) + 1 if means.any() else means.shape[1]
    return {
        "start_s": start_s + hop / snippet.rate / 2,
        "step_s": _FRAMES * hop / snippet.rate,
        "step_hz": _BINS * snippet.rate / (2 * hop),
        "power": means[:, :top].tolist(),
    }
