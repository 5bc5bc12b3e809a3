"""Measure how the spectrogram search's times differ between detectors, and count joint events."""

import argparse

import numpy as np

from eigenburst.analyses.coincidence import recorded_events
from eigenburst.network.sites import Windows
from eigenburst.values.reports import ALWAYS, TriggerSet
from eigenburst.values.searches import SEARCHES
from eigenburst.values.segments import intersect, total_ns
from eigenburst_kernels import synthetic_explosions
from reporting import publish, table
from support.explosions import by_slot, map_kernel, with_explosions
from support.strain import START_NS, blocks, found, kernel_for, noise

SIGNALS, SNRS, WITHIN_S = 100, (8, 10, 13, 20), (0.05, 0.1, 0.2, 0.3)
PARTS, PART_S, RATES_HZ = 8, 1000, (0.03, 0.01, 0.003, 0.001)


def timing() -> str:
    waveforms, rows = synthetic_explosions(SIGNALS, seed=11), []
    for snr in SNRS:
        trials = [(waveform, snr) for waveform in waveforms]
        strains = (with_explosions(trials, seed=1000 * side + snr) for side in (1, 2))
        slots = [
            by_slot(found(strain, map_kernel(), far_hz=0.25).triggers, SIGNALS)
            for strain in strains
        ]
        apart_s = np.array(
            [abs(a[0].gps_ns - b[0].gps_ns) / 1e9 for a, b in zip(*slots, strict=True) if a and b]
        )
        rows.append([snr, len(apart_s), *(f"{np.mean(apart_s <= s):.0%}" for s in WITHIN_S)])
    return table(["SNR in each", "Pairs", *(f"Within {s:g} s" for s in WITHIN_S)], rows)


def search_noise(site: str, seed: int) -> TriggerSet:
    stream = (
        block
        for part in range(PARTS)
        for block in blocks(
            noise(PART_S, seed=seed + part),
            sizes=[20 * 4096] * PART_S,
            start_ns=START_NS + part * (PART_S + 10) * 10**9,
            channel=f"{site}:A",
        )
    )
    result = found(stream, [kernel_for(4096), map_kernel()], far_hz=2, track=False)
    return TriggerSet(f"{site}:A", result.triggers, result.spans, dict.fromkeys(SEARCHES, ALWAYS))


def accidents() -> str:
    sets = search_noise("H1", 100), search_noise("L1", 200)
    events = recorded_events(sets, (), Windows())
    livetime_s = total_ns(intersect(sets[0].analysed, sets[1].analysed)) / 1e9
    rows = []
    for far_hz in RATES_HZ:
        leads = [event.search for event in events if event.far_hz and event.far_hz <= far_hz]
        rows.append([far_hz, f"{far_hz * livetime_s:.1f}", len(leads), *map(leads.count, SEARCHES)])
    return table(["FAR (Hz), at most", "Predicted", "Found", "Bounce", "Spectrogram"], rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--write", action="store_true", help="update docs/ranking.md")
    write = parser.parse_args().write
    publish("ranking.md", "spectrogram-timing", timing(), write)
    publish("ranking.md", "joint-accidents", accidents(), write)


if __name__ == "__main__":
    main()
