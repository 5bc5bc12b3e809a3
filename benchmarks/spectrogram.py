"""Make the tables of the spectrogram search, in docs/sensitivity.md and docs/spectrogram.md."""

import argparse
import time
from functools import cache, partial

import numpy as np
from scipy.optimize import minimize
from scipy.special import log_ndtr

import public_data
from eigenburst.engine.engine import Engine
from eigenburst.engine.settings import SearchSettings
from eigenburst_kernels import Recipe, train, train_spectrogram
from eigenburst_kernels.spectrogram.catalogue import sample_explosion
from reporting import hardware, publish, table
from rounds import Rounds
from support.explosions import SPACING_S, by_slot, glitch_trials, models, unflagged, with_explosions
from support.real_data import background, real_glitches, real_strain
from support.strain import BEST, START_NS, blocks, found, noise, times

SHAPE = public_data.o3_h1()
MODELS = models(public_data.folder())
RATES_HZ = (0.25, 0.1, 0.02, 0.002)


@cache
def built_in(rate=4096):
    return train_spectrogram(None, SHAPE, rate)


@cache
def held_out(family):
    return train_spectrogram([m.waveform for m in MODELS if m.family != family], SHAPE, 4096)


def half_found(snrs, hits):
    """The SNR at which a probit curve in log SNR, fitted to single trials, passes one half.

    Its error comes from the Fisher information.
    """
    signs = np.where(hits, 1, -1)

    def cost(fit):
        return -log_ndtr(signs * (np.log(snrs) - fit[0]) * np.exp(fit[1])).sum()

    middle, log_slope = minimize(cost, [np.log(snrs).mean(), 2], method="Nelder-Mead").x
    z = (np.log(snrs) - middle) * np.exp(log_slope)
    information = np.sum(np.exp(-(z**2) - log_ndtr(z) - log_ndtr(-z))) / (2 * np.pi)
    return np.exp(middle), np.exp(middle - log_slope) / np.sqrt(information)


def trials(model, snrs, kernels, seed, latest_s=0.75):
    """For each kernel, the triggers of each injection."""
    slots = [[] for _ in kernels]
    for part, chunk in enumerate(np.array_split(snrs, -(-len(snrs) // 63))):
        strain = with_explosions([(model.waveform, snr) for snr in chunk], SHAPE, [seed, part])
        for own, kernel in zip(slots, kernels, strict=True):
            own += by_slot(found(strain, kernel).triggers, len(chunk), latest_s=latest_s)
    return slots


def model_rows(count):
    bounce = train(public_data.dimmelmeier(), SHAPE, 4096, Recipe(rank=12, weights="likelihood"))
    random, needed = np.random.default_rng(0), []
    for seed, model in enumerate(MODELS):
        wide, narrow = (np.exp(random.uniform(*np.log(ends), count)) for ends in ((6, 60), (9, 18)))
        (slots,) = trials(model, wide, [bounce], seed, latest_s=2)
        row = [half_found(wide, [*map(bool, slots)])]
        for slots in trials(model, narrow, [held_out(model.family), built_in()], seed):
            row.append(half_found(narrow, [*map(bool, slots)]))
        reach = model.distance_kpc * sample_explosion(model.waveform, 4096).snr(SHAPE)
        needed.append([snr for snr, _ in row])
        cells = (f"{snr:.1f} ± {error:.1f} at {reach / snr:.2g} kpc" for snr, error in row)
        yield [f"`{model.waveform.name}`", model.family, *cells]
    yield ["**Median**", "", *(f"**{snr:.1f}**" for snr in np.median(needed, axis=0))]


def flag_rows(count):
    snrs, glitches = np.geomspace(15, 200, count), real_glitches(public_data.folder())
    slots = [
        trials(model, snrs, [held_out(model.family), built_in()], 100 + seed)
        for seed, model in enumerate(MODELS)
    ]
    for column, name in enumerate(["the other families", "the built-in catalogue"]):
        seen = [slot for each in slots for slot in each[column] if slot]
        errors = [
            at - SPACING_S * round(at / SPACING_S)
            for slot in seen
            for at in times([max(slot, key=lambda trigger: trigger.statistic)])
        ]
        kernel = built_in() if column else held_out(None)
        passed = [bool(unflagged(slot)) for slot in glitch_trials(glitches, kernel, SHAPE)]
        clean = sum(bool(unflagged(slot)) for slot in seen)
        print(name, [sum(bool(s) and not unflagged(s) for s in each[column]) for each in slots])
        yield [
            name,
            f"{len(seen)} / {count * len(MODELS)}",
            f"{clean} ({clean / len(seen):.1%})",
            " and ".join(f"{q:.2f}" for q in np.quantile(np.abs(errors), [0.5, 0.9])),
            f"{sum(passed)} / {len(passed)}",
        ]


def rate_rows(hours):
    def row(name, searches):
        parts = [background(findings) for findings in searches]
        triggers, live_s = [t for some, _ in parts for t in some], sum(s for _, s in parts)
        counts = [[t for t in triggers if t.far_hz <= rate] for rate in RATES_HZ]
        cells = (
            f"{len(some)} ({len(unflagged(some))}) / {rate * live_s:.0f}"
            for some, rate in zip(counts, RATES_HZ, strict=True)
        )
        return [name, f"{live_s:.0f}", *cells]

    for track in True, False:
        seeds = range(round(hours * 3600 / 2048))
        strains = (noise(2048, seed=[10, track, seed], shape=SHAPE) for seed in seeds)
        searches = [found(each, built_in(), far_hz=0.25, track=track) for each in strains]
        yield row(f"Gaussian, {'with' if track else 'without'} tracking", searches)
    streams = [list(stream) for _, stream in real_strain(public_data.folder())]
    yield row("real", [found(each, built_in(each[0].rate), far_hz=0.25) for each in streams])


def processor_cost(stream, kernels, seconds):
    started = time.process_time()
    Engine(SearchSettings(), kernels).run(stream)
    return (time.process_time() - started) / seconds


def cost_rows():
    for rate, seconds, block_s in (4096, 1024, 16), (16384, 1024, 16), (16384, 128, 1 / 16):
        strain, bounce = noise(seconds, rate, shape=SHAPE), train(None, SHAPE, rate, BEST)
        stream = list(blocks(strain, rate, [block_s * rate] * round(seconds / block_s)))
        searches = {"bounce": [bounce], "both": [bounce, built_in(rate)]}
        runs = {
            name: partial(processor_cost, stream, own, seconds) for name, own in searches.items()
        }
        yield [rate, f"{block_s:g}", Rounds(runs, 9).ratio("both", "bounce")]


def latency_s(count):
    """From each bounce to the end of the block of 1/16 s that gave its trigger."""
    snrs = np.geomspace(15, 200, count)
    strain = with_explosions([(m.waveform, snr) for m in MODELS for snr in snrs], SHAPE)
    engine = Engine(SearchSettings(), built_in())
    for block in blocks(strain, sizes=iter(lambda: 256, None)):
        for at in times(engine.push(block).triggers):
            if abs(at - (bounce_s := SPACING_S * round(at / SPACING_S))) < 0.75:
                yield (block.end_ns - START_NS) / 1e9 - bounce_s


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=["models", "flags", "rates", "cost"])
    parser.add_argument("--injections", type=int, default=189, help="for each model and search")
    parser.add_argument("--hours", type=float, default=8, help="of Gaussian noise for each row")
    parser.add_argument("--write", action="store_true", help="update the docs")
    options = parser.parse_args()
    if "models" in options.parts:
        header = ["Model", "Family", "Bounce search", "Spectrogram, other families"]
        text = table([*header, "Spectrogram, built-in"], model_rows(options.injections))
        publish("sensitivity.md", "neutrino", text, options.write)
    if "flags" in options.parts:
        header = ["Trained on", "Signals found", "Of those, unflagged", "Timing error (s)"]
        text = table([*header, "Glitches with an unflagged trigger"], flag_rows(40))
        publish("spectrogram.md", "flags", text, options.write)
    if "rates" in options.parts:
        header = ["Noise", "Livetime (s)", *(f"{rate:g} Hz" for rate in RATES_HZ)]
        publish("spectrogram.md", "rates", table(header, rate_rows(options.hours)), options.write)
    if "cost" in options.parts:
        delays = list(latency_s(6))
        text = table(
            ["Rate (Hz)", "Block (s)", "Both searches, over the bounce search"], cost_rows()
        )
        text += (
            f"\n\nOver {len(delays)} signals, a trigger came a median of {np.median(delays):.2f} s "
            f"after the bounce, and at most {max(delays):.2f} s.\n\nMeasured on: {hardware()}."
        )
        publish("spectrogram.md", "cost", text, options.write)


if __name__ == "__main__":
    main()
