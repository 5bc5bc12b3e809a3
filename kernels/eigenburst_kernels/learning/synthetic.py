"""The built-in catalogue. It is synthetic: a parametric model, not a simulation of a star.

A waveform is a slow rise as the core falls in, a trough at the bounce, the ringing of the core,
a slower swing as the shock leaves, and a few random packets of prompt convection. Each parameter
follows the core's spin, with scatter.
"""

from functools import cache
from typing import Any

import numpy as np
from scipy import fft

from eigenburst_kernels.arrays import Floats, coercion

from .waveform import Catalogue, Waveform, band_limit, condition

SIZE = 128
_HALF_SPAN_MS = 125
_DEPTH = 5e-21
"""A typical trough at 10 kpc."""

# Columns: slow, moderate, fast and extreme rotation. Heights are relative to the trough.
# benchmarks/fit_catalogue.py fits these to the `_ls` models of Dimmelmeier et al. (2008).
RANGES: dict[str, tuple[float, ...]] = {
    "trough_ms": (0.306, 0.22, 0.482, 1.4),
    "rise_height": (0.777, 0.831, 1.2, 0.915),
    "rise_ms": (1.0, 0.878, 3.14, 7.5),
    "ring_height": (0.444, 0.33, 0.298, 0.0193),
    "ring_hz": (780.0, 740.0, 443.0, 301.0),
    "ring_ms": (8.0, 4.18, 2.61, 5.8),
    "ring_phase": (5.8, 6.06, 5.86, 6.58),
    "swing_height": (1.14, 0.155, 0.264, 0.0603),
    "swing_hz": (170.0, 167.0, 281.0, 169.0),
    "swing_ms": (7.0, 3.21, 1.97, 6.03),
    "swing_phase": (3.57, 3.24, 5.65, 7.0),
    "convection_height": (0.7, 0.0373, 0.03, 0.03),
    "convection_hz": (130.0, 130.0, 150.0, 185.0),
    "scatter": (0.0628, 0.06, 0.189, 0.229),
}


def synthetic_waveforms(count: int = SIZE, seed: int = 0) -> list[Waveform]:
    """Synthetic bounces at a nominal 10 kpc, from slow to extreme rotation; time 0 is the bounce.

    The defaults give the built-in catalogue. Another seed gives bounces that it has not seen.
    """
    count = coercion.count(count, "the number of waveforms")
    time_ms = np.arange(-16 * _HALF_SPAN_MS, 16 * _HALF_SPAN_MS) / 16
    rows = bounces(time_ms, count, seed, RANGES)
    return [Waveform(_name(index), time_ms / 1e3, row) for index, row in enumerate(rows)]


@cache
def synthetic_catalogue(rate: int) -> Catalogue:
    """The built-in catalogue, ready for learning."""
    return model_catalogue(rate, RANGES)


def model_catalogue(rate: int, ranges: dict[str, tuple[float, ...]]) -> Catalogue:
    factor = -(-8192 // rate)
    half = factor * fft.next_fast_len(rate * _HALF_SPAN_MS // 1000, real=True)
    rows = bounces(1e3 * np.arange(-half, half) / (rate * factor), SIZE, 0, ranges)
    pulses = [band_limit(row, rate, factor) for row in rows]
    return condition(pulses, [_name(index) for index in range(SIZE)])


def bounces(time_ms: Floats, count: int, seed: int, ranges: dict[str, tuple[float, ...]]) -> Floats:
    """The model's strain, one waveform a row."""
    random = np.random.default_rng(seed)
    spin = (np.arange(count) + 0.5) / count
    p: dict[str, Any] = {
        name: np.interp(spin, np.linspace(0, 1, len(knots)), knots)[:, None]
        for name, knots in ranges.items()
    }
    scatter = p.pop("scatter")
    for name in p:
        # Frequencies and phases vary less than heights and times: the equation of state sets them.
        spread = scatter * (0.5 if name.endswith(("_hz", "_phase")) else 2)
        p[name] = p[name] * np.exp(spread * random.standard_normal((count, 1)))
    p = {name: value.astype(np.float32) for name, value in p.items()}
    time = time_ms.astype(np.float32)
    infall = 0.5 * (1 - np.tanh(time / p["trough_ms"])) / (1 + np.abs(time) / p["rise_ms"]) ** 2
    strain = p["rise_height"] * infall - np.exp(-0.5 * (time / p["trough_ms"]) ** 2)
    after = sum(_mode(time, p, name) for name in ("ring", "swing")) + _convection(time, p, random)
    strain += 0.5 * (1 + np.tanh(2 * time / p["trough_ms"])) * after
    return _DEPTH * strain.astype(float) * np.cos(0.5 * np.pi * (time_ms / time_ms[0]) ** 2) ** 2


def _mode(time: Floats, p: dict[str, Any], name: str) -> Floats:
    phase = 2e-3 * np.pi * p[f"{name}_hz"] * time + p[f"{name}_phase"]
    return -p[f"{name}_height"] * np.exp(-np.abs(time) / p[f"{name}_ms"]) * np.cos(phase)


def _convection(time: Floats, p: dict[str, Any], random: np.random.Generator) -> Floats:
    strain = np.zeros((len(p["convection_hz"]), len(time)), dtype=np.float32)
    for centre_ms, width_ms, height in (6, 3, 0.8), (12, 4, 1.0), (20, 6, 0.7), (32, 9, 0.3):
        size, pitch, turn = random.standard_normal((3, len(strain), 1), dtype=np.float32)
        phase = 2e-3 * np.pi * p["convection_hz"] * np.exp(0.45 * pitch) * time + 10 * turn
        strain += (
            height * size * np.exp(-0.5 * ((time - centre_ms) / width_ms) ** 2) * np.cos(phase)
        )
    return p["convection_height"] * strain


def _name(index: int) -> str:
    return f"synthetic-{index:03d}"
