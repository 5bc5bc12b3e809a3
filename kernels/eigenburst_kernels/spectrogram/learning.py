"""Learn where a catalogue's power lies: a few typical spectrograms that stand for all of it."""

import numpy as np

from eigenburst_kernels.arrays import Floats, Integers

from .pixels import BEFORE

_VARIANTS = 1024
_TIME_STRETCH, _FREQUENCY_STRETCH = 1.7, 1.4
"""A catalogue has few models, so each stands for others up to this much slower or higher."""
_TILT = 0.7
"""The spread, in the logarithm, of how much a variant favours late times or high frequencies."""
_SMOOTHING = (1.2, 0.7)
"""In frames and in frequencies. One simulation's random bursts say nothing of the next's."""
_PROMPT_FRAMES, _PROMPT_SHARE = BEFORE + 5, 0.3
"""The most that a variant may have just after the bounce. With more, glitches would pass for it."""
_ROUNDS = 12


def typical_power(power: Floats, gain: Floats, count: int) -> Floats:
    """Group variants of the spectrograms by their likeness in this noise; give each group's mean.

    `gain` takes strain squared to whitened power at each frequency. The means are without it, so
    that they can be fitted to other noise.
    """
    random = np.random.default_rng(0)
    # Strain squared is too small for single precision.
    power, gain = power / power.max(axis=(1, 2), keepdims=True), gain / gain.max()
    members = np.linspace(0, len(power), max(_VARIANTS, len(power)), endpoint=False).astype(int)
    variants = np.array([_variant(power[index], gain, random) for index in members], np.float32)
    points = (variants * gain.astype(np.float32)).reshape(len(variants), -1)
    groups = _groups(points / np.linalg.norm(points, axis=1, keepdims=True), count, random)
    return np.array([variants[groups == each].mean(axis=0) for each in np.unique(groups)], float)


def _variant(power: Floats, gain: Floats, random: np.random.Generator) -> Floats:
    """Stretched, smoothed and tilted, with a whitened energy of 1."""
    frames, bins = power.shape
    time, frequency = np.arange(float(frames)) - BEFORE, np.arange(bins) + 0.5
    slower, higher = np.array([_TIME_STRETCH, _FREQUENCY_STRETCH]) ** random.uniform(-1, 1, 2)
    later, brighter = _TILT * random.standard_normal(2)
    power = _spread(time, slower, _SMOOTHING[0]) @ power
    power = power @ _spread(frequency, higher, _SMOOTHING[1]).T
    power *= np.outer((time.clip(0) + 8.0) ** later, frequency**brighter)
    energy = power @ gain
    prompt, rest = energy[:_PROMPT_FRAMES].sum(), energy[_PROMPT_FRAMES:].sum()
    if rest > 1e-3 * prompt:
        power[:_PROMPT_FRAMES] /= max(prompt / rest * (1 / _PROMPT_SHARE - 1), 1)
    return power / np.sum(power @ gain)


def _spread(places: Floats, stretch: float, width: float) -> Floats:
    """The matrix that moves what is at each place to `stretch` times that, and blurs it."""
    widths = width * np.clip(np.abs(places) / (6 * width), 0.5, 1)
    return np.exp(-0.5 * ((places[:, None] - stretch * places) / widths) ** 2) / widths


def _groups(points: Floats, count: int, random: np.random.Generator) -> Integers:
    """k-means on unit vectors. The cosine of two maps is the share of the deflection kept."""
    chosen = [int(random.integers(len(points)))]
    nearest = points @ points[chosen[0]]
    while len(chosen) < count:
        odds = (1 - nearest.astype(float)).clip(1e-9)
        chosen.append(int(random.choice(len(points), p=odds / odds.sum())))
        nearest = np.maximum(nearest, points @ points[chosen[-1]])
    centres = points[chosen]
    for _ in range(_ROUNDS):
        groups = np.argmax(points @ centres.T, axis=1)
        centres = (groups == np.unique(groups)[:, None]).astype(points.dtype) @ points
        centres /= np.linalg.norm(centres, axis=1, keepdims=True)
    return groups
