"""Detectors that see sources from the whole sky, and real glitches. The geometry is LAL's."""

from dataclasses import replace
from functools import cache

import numpy as np
from scipy import fft

from eigenburst.analyses.simulation import Injection, Template, inject, noise_blocks
from eigenburst.network.events import find_coincidences
from eigenburst.network.singles import Single
from eigenburst.network.sites import Windows
from eigenburst.values import gps
from eigenburst_kernels import Pulse, synthetic_waveforms

from .strain import BEST, START_NS, found, kernel_for

RATE = 4096


def lal_view(site, longitude, latitude, polarisation):
    """The gain F₊, and the delay from the Earth's centre."""
    import lal

    detector, time = lal.cached_detector_by_prefix[site], lal.LIGOTimeGPS(10**9)
    sidereal = lal.GreenwichMeanSiderealTime(time)
    where = longitude + sidereal, latitude
    gain = lal.ComputeDetAMResponse(detector.response, *where, polarisation, sidereal)[0]
    return gain, lal.TimeDelayFromEarthCenter(detector.location, *where, time)


def sky_injections(waveforms, shapes, snrs, random, every_s=3):
    """For each site in `shapes`, its view of sources with these network SNRs."""
    return placed_injections(waveforms, shapes, snrs, random, every_s)[0]


def placed_injections(waveforms, shapes, snrs, random, every_s=3, start_ns=START_NS, power=3):
    """As `sky_injections`, and also each source's GPS time, right ascension and declination.

    Directions are weighted by this `power` of the network's gain: 3 for sources that fill space
    evenly, and 0 for all directions alike.
    """
    import lal

    templates = {
        site: [Template.of(waveform, RATE, shape) for waveform in waveforms]
        for site, shape in shapes.items()
    }
    plans, places = {site: [] for site in shapes}, []
    for index, snr in enumerate(snrs):
        own = [templates[site][index % len(waveforms)] for site in shapes]
        optimal = np.array([template.snr for template in own])
        while True:
            angles = random.uniform(-1, 1, 3)
            source = np.pi * angles[0], np.arcsin(angles[1]), np.pi * angles[2]
            gains, delays = np.transpose([lal_view(site, *source) for site in shapes])
            network = np.linalg.norm(gains * optimal)
            if random.random() < (network / np.linalg.norm(optimal)) ** power:
                break
        at_ns = start_ns + round((5 + every_s * index) * gps.NS)
        sidereal = lal.GreenwichMeanSiderealTime(lal.LIGOTimeGPS(*divmod(at_ns, gps.NS)))
        places.append((at_ns, (source[0] + sidereal) % (2 * np.pi), source[1]))
        for site, template, gain, delay_s in zip(shapes, own, gains, delays, strict=True):
            plans[site].append(
                delayed(template, at_ns, delay_s, snr * gain * template.snr / network)
            )
    return plans, places


def delayed(template, at_ns, delay_s, snr):
    whole, part = divmod(delay_s * RATE, 1)
    samples = template.pulse.samples
    turns = np.exp(-2j * np.pi * part * fft.rfftfreq(len(samples)))
    pulse = replace(template.pulse, samples=fft.irfft(fft.rfft(samples) * turns, len(samples)))
    return Injection(at_ns + gps.to_ns(int(whole), RATE), replace(template, pulse=pulse), snr)


def glitch_template(whitened, shape, stretch=1.0):
    """Strain that this noise would whiten, with zero phase, into the given samples."""
    fine = fft.irfft(fft.rfft(whitened.astype(float)), 8 * len(whitened))
    time = np.arange(-2 * RATE, 2 * RATE)
    samples = np.interp(time / stretch, np.arange(len(fine)) / 8 - len(whitened) // 2, fine, 0, 0)
    frequency = fft.rfftfreq(len(samples), 1 / RATE)
    colour = np.sqrt(shape.at(frequency)) * (frequency >= 10)
    strain = fft.irfft(fft.rfft(samples) * colour) * np.hanning(len(samples)) ** 0.25
    pulse = Pulse(strain, RATE, len(samples) // 2)
    return Template("glitch", pulse, pulse.snr(shape))


def varied_glitch(glitch, shape, at_ns, random):
    """A real glitch, stretched by up to 15%, with either sign, and scaled by up to 35%."""
    snr = random.choice([-1, 1]) * glitch.snr * random.uniform(0.65, 1.35)
    return Injection(at_ns, glitch_template(glitch.shape, shape, random.uniform(0.85, 1.15)), snr)


def search_site(site, kernel, seconds, seed, injections=(), start_ns=START_NS, **settings):
    """Search Gaussian noise like the kernel's, with the injections added."""
    stream = noise_blocks(
        kernel.spectrum,
        channel=f"{site}:A",
        rate=RATE,
        start_ns=start_ns,
        seconds=seconds,
        block_s=16,
        seed=seed,
    )
    return found(inject(stream, injections), kernel, **settings)


def placed_events(waveforms, kernels, snrs, seed, power=3):
    """For each source from the whole sky: its event or None, right ascension and declination.

    `kernels` has one for each site. The event is the best within 75 ms, accidental members and all.
    """
    shapes, every_s = {site: kernel.spectrum for site, kernel in kernels.items()}, 1.5
    plans, places = placed_injections(
        waveforms, shapes, snrs, np.random.default_rng(seed), every_s, power=power
    )
    seconds, singles = round(every_s * len(snrs)) + 8, []
    for index, (site, kernel) in enumerate(kernels.items()):
        noise_seed = 10 * seed + index
        run = search_site(site, kernel, seconds, noise_seed, plans[site], far_hz=2, track=False)
        singles += map(Single.of, run.triggers)
    placed = []
    for at_ns, ra, dec in places:
        near = [single for single in singles if abs(single.gps_ns - at_ns) < 75e6]
        best = max(find_coincidences(near, Windows()), key=lambda each: each.rank, default=None)
        placed.append((best and best.event(), ra, dec))
    return placed


@cache
def sample_events():
    """As `placed_events`, for three like detectors and bounces that the kernel has not seen."""
    kernels = dict.fromkeys(("H1", "L1", "V1"), kernel_for(RATE, BEST))
    placed = placed_events(synthetic_waveforms(36, seed=5), kernels, [20] * 36, seed=1)
    return [each for each in placed if each[0]]
