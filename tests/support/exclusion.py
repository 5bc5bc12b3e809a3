"""Put sources at the distance that a follow-up states, and see how many the follow-up then names.

The detectors' response is LAL's, and the waveforms are in no kernel's catalogue.
"""

from dataclasses import replace

import lal
import numpy as np
from scipy.signal import hilbert

from eigenburst.analyses.followup.answering import follow_up
from eigenburst.analyses.simulation import Template, inject, noise_blocks
from eigenburst.values.alerts import Alert
from eigenburst.values.gps import NS
from eigenburst.values.reports import ALWAYS, TriggerSet
from eigenburst.values.searches import BOUNCE
from eigenburst_kernels import synthetic_explosions, synthetic_waveforms
from support.sky import delayed, lal_view
from support.strain import START_NS, found

RATE = 4096


def searched(site, kernels, start_ns, seconds, seed, injections=(), far_hz=0.2):
    keys = {"rate": RATE, "start_ns": start_ns, "seconds": seconds, "block_s": 16}
    seed = 1000 * seed + sum(site.encode())
    stream = noise_blocks(kernels[0].spectrum, channel=f"{site}:A", seed=seed, **keys)
    result = found(inject(stream, injections), kernels, far_hz=far_hz)
    on = {kernel.search: ALWAYS for kernel in kernels}
    return TriggerSet(f"{site}:A", result.triggers, result.spans, on, result.ranges)


def place(direction, at_ns, random):
    """An Earth-fixed longitude and latitude. A circle is taken to be small."""
    if not direction:
        return random.uniform(0, 2 * np.pi), np.arcsin(random.uniform(-1, 1))
    sigma = np.radians(direction.radius_deg) / np.sqrt(-2 * np.log(1 - direction.containment))
    ra, dec = np.radians([direction.ra_deg, direction.dec_deg])
    ra, dec = ra + sigma * random.normal() / np.cos(dec), dec + sigma * random.normal()
    return ra - lal.GreenwichMeanSiderealTime(lal.LIGOTimeGPS(at_ns // NS)), dec


def views(search, template, sites, where, distance_kpc, at_ns, random):
    """One source's injection in each detector. Its h× is h₊ a quarter of a cycle later."""
    angle, cosine = random.uniform(0, np.pi), random.uniform(-1, 1)
    snr = template.snr * 10 / distance_kpc
    for site in sites:
        plus, delay_s = lal_view(site, *where, angle)
        if search == BOUNCE:
            yield delayed(template, at_ns, delay_s, snr * plus * (1 - cosine**2))
        else:
            cross = lal_view(site, *where, angle + np.pi / 4)[0]
            samples = (hilbert(template.pulse.samples) * (plus - 1j * cross)).real
            seen = replace(template, pulse=replace(template.pulse, samples=samples))
            yield delayed(seen, at_ns, delay_s, snr)


def campaign(search, kernels, sites, direction, count, seed, background_s, window_s=10, farther=1):
    """The stated distance, and the answer to each source's alert; None if it names something else.

    The sources come one after another, each in a window of its own, after the background.
    """
    random, spacing_ns = np.random.default_rng(seed), (2 * window_s + 4) * NS
    quiet = [searched(site, kernels, START_NS, background_s, seed) for site in sites]
    first_ns = START_NS + (background_s + 30) * NS

    def alert(at_ns):
        return Alert(source="typed", series="", gps_ns=at_ns, direction=direction)

    nothing = follow_up(alert(START_NS + (background_s - window_s - 3) * NS), quiet, window_s)
    (distance_kpc,) = (e.distance_kpc for e in nothing.exclusions if e.search == search)
    make, kind = (
        (synthetic_waveforms, "bounce") if search == BOUNCE else (synthetic_explosions, "neutrino")
    )
    templates = [Template.of(each, RATE, kernels[0].spectrum, kind) for each in make(count, seed)]
    alerts_ns = [first_ns + at * spacing_ns for at in range(count)]
    times_ns = [at + round(random.uniform(-0.9, 0.9) * window_s * NS) for at in alerts_ns]
    plans = [
        # The Earth is held still, so that every source meets the detectors as the first alert's.
        [
            *views(
                search,
                template,
                sites,
                place(direction, nothing.alert.gps_ns, random),
                farther * distance_kpc,
                at_ns,
                random,
            )
        ]
        for template, at_ns in zip(templates, times_ns, strict=True)
    ]
    seconds = 20 + count * spacing_ns // NS
    loud = [
        searched(site, kernels, first_ns - 20 * NS, seconds, seed + 500, plan)
        for site, plan in zip(sites, zip(*plans, strict=True), strict=True)
    ]
    answers = []
    for alert_ns, at_ns in zip(alerts_ns, times_ns, strict=True):
        parts = [each.within(alert_ns - window_s * NS, alert_ns + window_s * NS) for each in loud]
        turn_deg = (alert_ns - nothing.alert.gps_ns) / NS * 360 / 86164.1
        turned = direction and replace(direction, ra_deg=(direction.ra_deg + turn_deg) % 360)
        answer = follow_up(replace(alert(alert_ns), direction=turned), quiet + parts, window_s)
        reach_ns = NS // 10 if search == BOUNCE else NS
        is_named = answer.loudest and abs(answer.loudest.gps_ns - at_ns) < reach_ns
        answers.append(answer if is_named else None)
    return distance_kpc, answers
