"""Strain made without the product's own noise generator, and ways to put it through the engine."""

from functools import cache

import h5py
import numpy as np
import pytest

from eigenburst.engine.bounce.search import bounce_search
from eigenburst.engine.engine import Engine
from eigenburst.engine.settings import SearchSettings
from eigenburst.io.formats.messages.reports import as_message
from eigenburst.values import gps
from eigenburst.values.block import Block
from eigenburst_kernels import Recipe, Spectrum, noise_model, sample, synthetic_waveforms, train

START_S = 1_200_000_000
START_NS = START_S * gps.NS
CHANNEL = "H1:TEST"
BEST = Recipe(rank=8, weights="likelihood")


@cache
def spectrum():
    """Advanced LIGO with a few strong lines."""
    frequency = np.arange(10, 10_000, 0.125)
    lines = sum(
        height / (1 + ((frequency - at) / 0.3) ** 4)
        for at, height in ((60, 300), (333, 100), (502, 3000))
    )
    return Spectrum(frequency, noise_model("aligo").at(frequency) * (1 + lines))


@cache
def kernel_for(rate, recipe=None):
    return train(None, spectrum(), rate, recipe)


def noise(seconds, rate=4096, seed=0, shape=None):
    """Gaussian noise from one long transform. It is periodic, so copies of it join up."""
    shape = shape or spectrum()
    count = round(seconds * rate)
    frequency = np.fft.rfftfreq(count, 1 / rate)
    amplitude = np.sqrt(np.interp(frequency, shape.frequency_hz, shape.psd) * rate / 2)
    return np.fft.irfft(
        np.fft.rfft(np.random.default_rng(seed).standard_normal(count)) * amplitude, count
    )


def add(strain, rate, at_s, snr, waveform=None, shape=None):
    """Add a waveform in place, with its trough at `at_s`; by default a fast rotator's bounce."""
    pulse = sample(waveform or synthetic_waveforms(8, seed=3)[4], rate)
    start = round(at_s * rate) - pulse.bounce
    strain[start : start + len(pulse.samples)] += pulse.samples * (
        snr / pulse.snr(shape or spectrum())
    )
    return strain


def with_bounces(seconds, times_s, rate=4096, seed=0, snr=20):
    strain = noise(seconds, rate, seed)
    for at_s in times_s:
        add(strain, rate, at_s, snr)
    return strain


def blocks(strain, rate=4096, sizes=None, start_ns=START_NS, channel=CHANNEL):
    """`sizes` gives each block's length in samples; by default one second."""
    sizes, done = iter(sizes) if sizes is not None else None, 0
    while done < len(strain):
        size = int(next(sizes)) if sizes else rate
        yield Block(channel, start_ns + gps.to_ns(done, rate), rate, strain[done : done + size])
        done += size


def random_sizes(seed, most):
    random = np.random.default_rng(seed)
    while True:
        yield int(most ** random.random())


def found(source, kernel=None, *, rate=4096, exact=False, **settings):
    """Search an array in long blocks, or blocks as given."""
    if isinstance(source, np.ndarray):
        source = blocks(source, rate, iter(lambda: 16 * rate, None))
    return Engine(SearchSettings(**settings), kernel, search=bounce_search(exact=exact)).run(source)


def messages(triggers):
    """Triggers from the engine and from the wire, in one form."""
    return [each if isinstance(each, dict) else as_message(each) for each in triggers]


def times(triggers, start_ns=START_NS):
    return [(trigger["gps_ns"] - start_ns) / gps.NS for trigger in messages(triggers)]


def near(times_s, within=0.005):
    return pytest.approx(list(times_s), abs=within)


def assert_same_triggers(first, second):
    first, second = messages(first), messages(second)
    assert first, "there is nothing to compare"
    for key in "id", "gps_ns", "flags":
        assert [trigger[key] for trigger in first] == [trigger[key] for trigger in second]
    for key in "statistic", "threshold", "snr":
        assert [t[key] for t in first] == pytest.approx([t[key] for t in second], rel=1e-4)


def write_gwosc(
    path, strain, rate=4096, start_s=START_S, detector="H1", quality=None, injections=None
):
    with h5py.File(path, "w") as file:
        file["strain/Strain"] = strain
        file["strain/Strain"].attrs.update(Xstart=start_s, Xspacing=1 / rate)
        file["meta/Detector"] = detector
        if quality is not None:
            file["quality/simple/DQmask"] = np.asarray(quality, "u4")
            file["quality/simple/DQShortnames"] = np.array([b"DATA", b"CBC_CAT1", b"BURST_CAT1"])
            file["quality/injections/Injmask"] = np.asarray(injections, "u4")
            file["quality/injections/InjShortnames"] = np.array(
                [b"NO_CBC_HW_INJ", b"NO_BURST_HW_INJ"]
            )
    return path


def injected(waveforms, snrs, kernel, shape=None):
    """The messages of the triggers near each injection, with their time from it."""
    strain = noise(3 * len(waveforms) + 6, shape=shape)
    for index, (waveform, snr) in enumerate(zip(waveforms, snrs, strict=True)):
        add(strain, 4096, 4 + 3 * index, snr, waveform, shape)
    triggers = found(strain, kernel, track=False).triggers
    groups = [[] for _ in waveforms]
    for trigger, at in zip(messages(triggers), times(triggers), strict=True):
        index = int((at - 3.5) // 3)
        groups[index].append(trigger | {"error_s": at - 4 - 3 * index})
    return groups


def drifting_noise(seed):
    """Ten minutes in which the amplitude doubles while a line wanders."""
    time = np.arange(600 * 4096) / 4096
    phase = 2 * np.pi * np.cumsum(210 + 8 * np.sin(time / 60 + seed)) / 4096
    return noise(600, seed=seed) * (1 + time / 600) + 2e-22 * np.sin(phase)


def spells(seed, band_hz=(200, 800)):
    """512 s in which the power in a band about doubles now and then, for 1 to 3 s."""
    random, strain = np.random.default_rng(seed), noise(512, seed=seed)
    frequency = np.fft.rfftfreq(len(strain), 1 / 4096)
    inside = (frequency > band_hz[0]) & (frequency < band_hz[1])
    extra, at = np.fft.irfft(np.fft.rfft(noise(512, seed=seed + 1000)) * inside), 20 * 4096
    while at < 500 * 4096:
        length = int(random.uniform(1, 3) * 4096)
        shape = np.sqrt(random.uniform(0.5, 1.5)) * np.hanning(length) ** 0.125
        strain[at : at + length] += shape * extra[at : at + length]
        at += length + int(random.exponential(8) * 4096)
    return strain
