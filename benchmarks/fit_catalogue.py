"""Fit the ranges of the synthetic catalogue to the `_ls` models, and print them.

The score is the SNR that the `_ls` waveforms need to reach the threshold of a kernel trained on
the synthetic catalogue. The `_shen` models, on which results are reported, are never read.
"""

import argparse

import numpy as np
from scipy import fft

import public_data
from eigenburst_kernels import Recipe, sample, threshold_for_probability
from eigenburst_kernels.learning.design import design
from eigenburst_kernels.learning.synthetic import RANGES, model_catalogue

RATE = 8192
SIZE = 4096


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--steps", type=int, default=2000)
    steps = parser.parse_args().steps
    noise = public_data.o3_h1()
    pulses = [sample(waveform, RATE) for waveform in public_data.dimmelmeier("ls")]
    cuts = [np.pad(p.samples, SIZE // 4)[p.bounce :][: SIZE // 2] / p.snr(noise) for p in pulses]
    targets = fft.rfft(np.array(cuts, dtype=np.float32), SIZE)
    recipe = Recipe(rank=8, weights="likelihood")

    def needed_snr(ranges: dict[str, tuple[float, ...]]) -> float:
        bank = design(recipe, model_catalogue(RATE // 2, ranges), noise, RATE)
        filters = fft.rfft(bank.taps[:, : SIZE // 2].astype(np.float32), SIZE)
        peaks = (bank.weights @ fft.irfft(targets[:, None] * filters) ** 2).max(axis=1)
        room = threshold_for_probability(2e-9, bank.weights) - bank.weights.sum()
        return float(np.exp(np.mean(0.5 * np.log(room / peaks))))

    random = np.random.default_rng(0)
    best, score = RANGES, needed_snr(RANGES)
    print(f"# from {score:.3f}")
    for _ in range(steps):
        name = str(random.choice(list(best)))
        knots = np.array(best[name], dtype=float)
        stride = 0.06 if name.endswith(("_hz", "_phase")) else 0.25
        knots[random.integers(len(knots))] *= np.exp(stride * random.standard_normal())
        if name == "scatter":
            # One equation of state understates how much real bounces differ.
            knots = knots.clip(0.06)
        trial = best | {name: tuple(float(f"{knot:.3g}") for knot in knots)}
        # A step must earn its keep, or ranges that the data do not constrain would wander.
        if (trial_score := needed_snr(trial)) < score - 5e-4:
            best, score = trial, trial_score
    print(f"# to {score:.3f}")
    for name, values in best.items():
        print(f'    "{name}": {values},')


if __name__ == "__main__":
    main()
