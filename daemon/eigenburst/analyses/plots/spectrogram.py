"""One trigger of the spectrogram search, on the pixels in which it was found."""

from typing import Any

import numpy as np

from eigenburst.values import gps
from eigenburst.values.reports import Trigger
from eigenburst_kernels.spectrogram.pixels import cell_power, hop_length

_FULL_POWER = (12, 40)
"""The colours end between these, so that noise stays dark and a glitch hides no track."""


def draw_spectrogram(axis: Any, trigger: Trigger) -> None:
    """Draw its pixels, with a colour bar, and its track and extent over them.

    A trigger from a file or the wire may have no snippet. It then gets the last two alone.
    """
    axis.grid(False)
    colour = "white" if _draw_pixels(axis, trigger) else "black"
    if trigger.track:
        axis.plot(*np.transpose(trigger.track), color="C9", label="best track")
    extent = [(time_ns - trigger.gps_ns) / gps.NS for time_ns in (trigger.start_ns, trigger.end_ns)]
    across = axis.get_xaxis_transform()
    axis.vlines(extent, 0, 1, colour, "dashed", transform=across, linewidth=1, label="extent")
    axis.set(
        xlabel=f"seconds from the estimated bounce, at GPS {gps.format_ns(trigger.gps_ns, 3)}",
        ylabel="frequency (Hz)",
    )
    axis.legend(loc="upper left", facecolor="0.6", edgecolor="none", framealpha=0.9)


def _draw_pixels(axis: Any, trigger: Trigger) -> bool:
    if not (snippet := trigger.snippet):
        return False
    hop = hop_length(snippet.rate)
    power = cell_power(snippet.samples, hop)
    # A frame is two hops long, and is drawn over the middle one.
    first_s = (snippet.start_ns - trigger.gps_ns) / gps.NS + hop / 2 / snippet.rate
    image = axis.imshow(
        power.T,
        origin="lower",
        aspect="auto",
        interpolation="nearest",
        extent=(first_s, first_s + len(power) * hop / snippet.rate, 0, snippet.rate / 2),
        cmap="magma",
        vmin=0,
        vmax=np.clip(np.quantile(power, 0.995), *_FULL_POWER),
    )
    axis.figure.colorbar(image, ax=axis, label="power, where noise is 1", extend="max", pad=0.01)
    return True
