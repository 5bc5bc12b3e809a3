"""Simple models of the glitches that detectors make."""

import numpy as np

from eigenburst_kernels import Waveform

GLITCH_KINDS = ("blip", "click", "tomte", "tone", "noise burst", "whistle", "scattering")


def glitch(kind, random):
    time = np.arange(-0.45, 0.45, 1 / 4096)
    turn = 2 * np.pi * random.random()

    def packet(low_hz, high_hz, cycles, sweep_hz_per_s=0):
        frequency = random.uniform(low_hz, high_hz)
        phase = 2 * np.pi * (frequency + sweep_hz_per_s * time / 2) * time + turn
        return np.exp(-((2 * time * frequency / cycles) ** 2)) * np.cos(phase)

    shapes = {
        "blip": lambda: packet(100, 300, 1.3),
        "click": lambda: -np.exp(-((time / 0.0003) ** 2)),
        "tomte": lambda: packet(35, 50, 1.5),
        "tone": lambda: packet(150, 450, 30),
        "noise burst": lambda: (
            random.standard_normal(len(time)) * np.exp(-((time / random.uniform(0.05, 0.25)) ** 4))
        ),
        "whistle": lambda: packet(500, 900, 100, 3000),
        "scattering": lambda: (
            np.exp(-((time / 0.2) ** 2))
            * np.cos(2 * np.pi * random.uniform(45, 70) * (time - 2 * time**3) + turn)
        ),
    }
    return Waveform(kind, time, 1e-21 * shapes[kind]())
