"""The spectrogram search on public simulations, glitches and strain."""

from functools import cache

import numpy as np

from eigenburst.io.formats.curves import read_curve
from eigenburst_kernels import train_spectrogram
from support.explosions import (
    by_slot,
    glitch_trials,
    map_kernel,
    models,
    unflagged,
    with_explosions,
)
from support.real_data import background, real_glitches, real_strain
from support.strain import found


@cache
def o3(data):
    return read_curve(data / "noise" / "o3_h1.txt", "asd")


def test_half_of_an_unseen_family_are_found_at_snr_14(data):
    others = [model.waveform for model in models(data) if model.family != "2D"]
    trials = [(model.waveform, 14) for model in models(data) if model.family == "2D"] * 12
    triggers = found(with_explosions(trials, o3(data)), train_spectrogram(others, o3(data), 4096))
    assert np.mean([bool(unflagged(slot)) for slot in by_slot(triggers.triggers, 72)]) >= 0.5


def test_under_a_quarter_of_real_glitches_give_an_unflagged_trigger(data):
    slots = glitch_trials(real_glitches(data), map_kernel().refit(o3(data)), o3(data))
    assert sum(map(bool, slots)) > 15
    assert sum(bool(unflagged(slot)) for slot in slots) < len(slots) / 4


def test_the_unflagged_rate_in_real_strain_is_within_a_factor_of_two(data):
    streams = (list(stream) for _, stream in real_strain(data))
    parts = [background(found(each, map_kernel(each[0].rate), far_hz=0.02)) for each in streams]
    count = sum(len(unflagged(triggers)) for triggers, _ in parts)
    assert 0.5 < count / (0.02 * sum(seconds for _, seconds in parts)) < 2
