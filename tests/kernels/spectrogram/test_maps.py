"""The spectrogram, the maps' sums and their law, against slow and obvious forms."""

import numpy as np
import pytest

from eigenburst_kernels import Waveform, log_tail, synthetic_explosions, train_spectrogram
from eigenburst_kernels.spectrogram import pixels
from eigenburst_kernels.spectrogram.catalogue import sample_explosion
from support.explosions import map_kernel, models
from support.strain import noise, spectrum


def test_the_transform_is_orthonormal_and_puts_a_tone_at_its_frequency():
    matrix = np.array([pixels.lapped_transform(row, 8).ravel() for row in np.eye(48)])
    assert matrix.T @ matrix == pytest.approx(np.eye(40), abs=1e-12)
    samples = np.random.default_rng(0).standard_normal(640)
    again = pixels.inverse_transform(pixels.lapped_transform(samples, 64))
    assert again == pytest.approx(samples[64:-64])
    power = pixels.lapped_transform(np.sin(2 * np.pi * 720 * np.arange(4096) / 4096), 64) ** 2
    assert pixels.frequencies_hz(4096)[power.sum(axis=0).argmax()] == 720


def test_the_sums_are_the_weighted_sums_written_out():
    bank = map_kernel().bank
    excess = np.random.default_rng(1).standard_normal((2, 420, bank.hop)) ** 2 - 1
    direct = [
        [np.tensordot(bank.weights, each[at:][: pixels.FRAMES], 2) for at in range(317)]
        for each in excess
    ]
    assert np.array([*map(bank.sums, excess)]) == pytest.approx(np.array(direct), abs=1e-3)


@pytest.mark.parametrize("deviations", [0.5, 3, 6, 12])
def test_the_tabulated_law_is_that_of_the_eigenfilters(deviations):
    bank = map_kernel().bank
    rows = bank.weights.reshape(len(bank.weights), -1)
    sums = deviations * np.sqrt(2 * np.sum(rows**2, axis=1))
    pairs = zip(sums[::8], rows[::8], strict=True)
    exact = [-log_tail(s + row.sum(), row[row > 0]) for s, row in pairs]
    assert bank.significance.of(sums)[::8] == pytest.approx(exact, abs=0.03)


def test_pixels_have_the_variance_that_the_bank_expects():
    bank = map_kernel().bank
    strain = noise(256)
    white = np.fft.irfft(np.fft.rfft(strain) * np.fft.rfft(bank.whitener, len(strain)))
    power = np.mean(pixels.lapped_transform(white, bank.hop) ** 2, axis=0) / bank.noise
    assert power[bank.in_band] == pytest.approx(1, abs=0.06)


@pytest.mark.parametrize("loudness", [1e2, 1e4, 1e8])
def test_what_an_instant_or_a_frequency_adds_does_not_grow_with_its_loudness(loudness):
    instant, line = np.ones((2, 300, 64))
    instant[100, 2:12], line[:, 20] = loudness, loudness
    limited = [pixels.limit_frequencies(pixels.limit_instants(each)) for each in (instant, line)]
    assert 40 < limited[0].sum() < 50
    assert 90 < limited[1][-pixels.FRAMES :].sum() < 125


def test_the_bounce_of_a_public_model_is_found_whatever_its_clock(data):
    for model in models(data):
        if model.bounce_s is not None:
            time_s, strain = model.waveform.time_s, model.waveform.strain
            pulse = sample_explosion(model.waveform, 4096)
            peak = np.argmax(np.convolve(np.diff(pulse.samples) ** 2, np.ones(41), "same"))
            fine = np.interp(
                grid := np.arange(time_s.min(), time_s.max(), 1 / 4096), time_s, strain
            )
            lag = np.argmax(np.correlate(np.diff(fine), np.diff(pulse.samples)[peak - 99 :][:200]))
            found_s = grid[lag] + (pulse.bounce - peak + 99) / 4096
            assert found_s == pytest.approx(model.bounce_s, abs=0.025), model.waveform.name


def test_training_is_blind_to_units_and_to_the_origin_of_time():
    waveforms = synthetic_explosions(2, seed=4)
    moved = [Waveform(w.name, w.time_s + 0.5, w.strain * 3e22) for w in waveforms]
    plain, other = (
        train_spectrogram(each, spectrum(), 1024, maps=1) for each in (waveforms, moved)
    )
    first, second = plain.bank.weights.ravel(), other.bank.weights.ravel()
    assert first @ second > 0.98 * np.linalg.norm(first) * np.linalg.norm(second)
    assert plain.range_kpc(14) > 0
    assert other.range_kpc(14) is None


def test_what_cannot_be_trained_on_is_named():
    with pytest.raises(ValueError, match="holds no waveform"):
        train_spectrogram([], spectrum(), 4096)
    with pytest.raises(ValueError, match="too narrow"):
        train_spectrogram(synthetic_explosions(1), spectrum(), 4096, band_hz=(40, 120))
