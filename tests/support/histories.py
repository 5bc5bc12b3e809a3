"""Random histories of a detector, with bounces in them, and the check that none is lost unsaid."""

from dataclasses import dataclass, field, replace
from itertools import pairwise

import numpy as np

from eigenburst.engine.engine import Engine
from eigenburst.engine.findings import Findings
from eigenburst.engine.settings import SearchSettings
from eigenburst.values.segments import subtract
from eigenburst_kernels import Spectrum, sample, synthetic_waveforms

from .glitches import GLITCH_KINDS, glitch
from .strain import BEST, START_NS, blocks, kernel_for, random_sizes, spectrum, times

UPSETS = ("gap", "step", "relock", "colour", "line", "glitch", "band", "restart")
RECOVERY_S = 10
_WAVEFORMS = synthetic_waveforms(24, seed=11)


@dataclass(frozen=True)
class Noise:
    """The detector's noise between two upsets. `band` is a filter that signals go through too."""

    gain: float = 1
    white: float = 0
    loud_above_hz: float = np.inf
    line_hz: float = 0
    line_size: float = 0
    band: tuple[float, float] = (0, np.inf)

    def passed(self, frequency):
        with np.errstate(over="ignore"):
            edges = (1 + (self.band[0] / frequency.clip(1)) ** 16) * (
                1 + (frequency / self.band[1]) ** 24
            )
        return 1 / edges

    def psd(self, frequency):
        loud = 1 + 300 / (1 + (self.loud_above_hz / frequency.clip(1)) ** 8)
        return self.gain**2 * spectrum().at(frequency) * loud + self.white

    def line_amplitude(self):
        """At a size of 1 it has the power of 1 Hz of the noise beside it."""
        return self.line_size * float(np.sqrt(2 * self.psd(np.array([self.line_hz + 5.0]))[0]))

    def ideal_kernel(self, rate):
        frequency = np.arange(10, rate / 2, 0.5)
        line = self.line_amplitude() ** 2 * (np.abs(frequency - self.line_hz) <= 0.5)
        psd = (self.psd(frequency) + line) * self.passed(frequency) ** 2
        return kernel_for(rate, BEST).refit(Spectrum(frequency, psd))

    def filtered(self, samples, rate):
        frequency = np.fft.rfftfreq(len(samples), 1 / rate)
        return np.fft.irfft(np.fft.rfft(samples) * self.passed(frequency), len(samples))

    def strain(self, count, rate, random):
        frequency = np.fft.rfftfreq(count, 1 / rate)
        white = np.fft.rfft(random.standard_normal(count))
        samples = np.fft.irfft(white * np.sqrt(self.psd(frequency) * rate / 2), count)
        phase = 2 * np.pi * round(self.line_hz * count / rate) * np.arange(count) / count
        return self.filtered(samples + self.line_amplitude() * np.sin(phase), rate)


@dataclass
class History:
    """Times are in seconds from the start. An upset is its kind, its start and its end."""

    rate: int
    strain: np.ndarray
    upsets: list = field(default_factory=list)
    bounces: list = field(default_factory=list)
    restarts: list = field(default_factory=list)


def draw_history(seed, upsets=4):
    random = np.random.default_rng(seed)
    rate = int(random.choice([2048, 4096, 4096, 8192]))
    kinds = [UPSETS[(seed + 3 * index) % len(UPSETS)] for index in range(upsets)]
    eras, labels, noise = [(Noise(), random.uniform(16, 30))], ["start"], Noise()
    for kind in random.permutation(kinds):
        if kind == "relock":
            eras.append((Noise(white=10 ** random.uniform(-44, -36)), random.uniform(2, 40)))
            labels.append("lock loss")
        noise = _changed(noise, kind, rate, random)
        # Some upsets come before the search has got over the last.
        eras.append(
            (noise, random.uniform(3, 10) if random.random() < 0.25 else random.uniform(14, 30))
        )
        labels.append(str(kind))
    edges = np.round(np.cumsum([0, *(seconds for _, seconds in eras)]) * rate).astype(int)
    history = History(rate, np.zeros(edges[-1]))
    for (noise, _), label, (start, stop) in zip(eras, labels, pairwise(edges), strict=True):
        history.strain[start:stop] += noise.strain(stop - start, rate, random)
        _add_bounces(history, noise, start, stop, random)
        _add_upset(history, noise, label, start, stop, random)
    return history


def _changed(noise, kind, rate, random):
    if kind == "step":
        return replace(noise, gain=random.choice([4, 1e4]) ** random.uniform(-1, 1))
    if kind == "relock":
        return replace(noise, gain=2 ** random.uniform(-1, 1))
    if kind == "colour":
        return replace(
            noise, loud_above_hz=random.uniform(200, 600) if noise.loud_above_hz > 1e4 else np.inf
        )
    if kind == "line":
        return replace(
            noise, line_hz=random.uniform(50, 0.35 * rate), line_size=10 ** random.uniform(0.5, 3)
        )
    if kind == "band":
        narrow = random.choice([20, 60]), random.uniform(300, 0.3 * rate)
        return replace(noise, band=narrow if noise.band == Noise.band else Noise.band)
    return noise


def _add_upset(history, noise, kind, start, stop, random):
    rate, length = history.rate, 0
    if kind == "gap":
        length = min(int(20 ** random.uniform(-2, 1) * rate) + 1, (stop - start) // 2)
        history.strain[start : start + length] = random.choice([np.nan, 0])
    elif kind == "restart":
        length = int(random.uniform(0, 2) * rate)
        history.restarts.append((start, start + length))
    elif kind == "glitch":
        pulse = sample(glitch(random.choice(GLITCH_KINDS), random), rate)
        size = 10 ** random.uniform(1, 5) * noise.gain / pulse.snr(spectrum())
        history.strain[start : start + len(pulse.samples)] += size * pulse.samples
        length = len(pulse.samples)
    history.upsets.append((kind, start / rate, (start + length) / rate))


def _add_bounces(history, noise, start, stop, random):
    """Each has twice the SNR at which filters that knew this noise would just find it."""
    rate, kernel = history.rate, noise.ideal_kernel(history.rate)
    needed = kernel.false_alarms.threshold(SearchSettings().far_hz)
    at = start + int(random.uniform(0.15, 1.2) * rate)
    while at < stop - rate // 4:
        pulse = sample(_WAVEFORMS[random.integers(len(_WAVEFORMS))], rate)
        samples = noise.filtered(np.pad(pulse.samples, 2 * rate), rate)
        samples *= 2 * np.sqrt(needed / kernel.bank.statistic(samples).max())
        first = at - pulse.bounce - 2 * rate
        low, high = max(first, start), min(first + len(samples), stop)
        history.strain[low:high] += samples[low - first : high - first]
        history.bounces.append(at / rate)
        at += int(random.uniform(1.5, 4) * rate)


def search_history(history, seed):
    """In blocks of random sizes. After a restart a new engine tries the last one's kernel."""
    rate, findings, saved = history.rate, Findings(), None
    kernel = kernel_for(rate, BEST) if seed % 2 else None
    edges = [0, *np.ravel(history.restarts), len(history.strain)]
    for start, stop in zip(edges[::2], edges[1::2], strict=True):
        engine, start_ns = (
            Engine(SearchSettings(), kernel, saved=[saved] if saved else []),
            START_NS + int(start) * 10**9 // rate,
        )
        sizes = (rate // 32 + size for size in random_sizes(seed, 8 * rate))
        for block in blocks(history.strain[start:stop], rate, sizes, start_ns):
            findings.add(engine.push(block))
        saved = (last, start_ns) if (last := engine.condition().kernel) else None
        findings.add(engine.flush())
    return findings


def breaches(history, findings):
    """The bounces lost in analysed time, and the clean time that was not analysed."""
    published = np.array(times(findings.triggers))
    analysed = [
        ((start - START_NS) / 1e9, (end - START_NS) / 1e9) for start, end in findings.analysed
    ]
    lost = [
        at
        for at in history.bounces
        if not np.any(np.abs(published - at) < 0.1)
        and any(start <= at < end for start, end in analysed)
    ]
    # The filters look 70 ms ahead, and the check of sensitivity a little further.
    upset = [(start - 0.3, end + RECOVERY_S) for _, start, end in history.upsets]
    clean = subtract([(0, len(history.strain) / history.rate - 0.3)], upset)
    return lost, subtract(clean, analysed)
