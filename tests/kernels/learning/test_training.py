import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from scipy import signal

import eigenburst_kernels as ek
from eigenburst.io.formats.curves import read_curve
from eigenburst_kernels.learning.eigenvectors import align, span
from eigenburst_kernels.noise.whitening import whitening_filter
from support.strain import BEST, kernel_for, noise, spectrum


def output_covariance(bank, shape):
    """By a sum on a far finer grid than any that the filters were designed on."""
    size = 128 * bank.rate
    frequency = np.fft.rfftfreq(size, 1 / bank.rate)
    responses = np.fft.rfft(bank.taps, size)
    return ((responses * shape.at(frequency)) @ responses.conj().T).real * frequency[1]


def ringing(frequency_hz, rate=50_000):
    time = np.arange(-0.06, 0.06, 1 / rate)
    return ek.Waveform(
        "ringing",
        time,
        -1e-21 * np.exp(-((time / 0.004) ** 2)) * np.cos(2 * np.pi * frequency_hz * time),
    )


@pytest.mark.parametrize("rate", [1024, 2048, 4096, 5001, 8192, 16384, 20000])
def test_filters_are_orthonormal_and_look_little_ahead_at_any_rate(rate):
    bank = kernel_for(rate).bank
    assert output_covariance(bank, spectrum()) == pytest.approx(np.eye(2), abs=1e-3)
    assert 0.04 < bank.delay / rate < 0.072
    assert bank.weights == pytest.approx(bank.eigenvalues[:2])


def test_no_variance_hides_in_the_lines_of_a_measured_curve(o3_h1):
    bank = ek.train(None, o3_h1, 4096, BEST).bank
    assert output_covariance(bank, o3_h1) == pytest.approx(np.eye(8), abs=2e-3)


def test_streaming_filters_agree_with_the_exact_solution_on_mild_colour():
    rate, frequency = 4096, np.linspace(1, 2048, 2048)
    mild = ek.Spectrum(frequency, 1e-46 * (1 + (frequency / 700) ** 2))
    # Waveforms that lie within the band and share their trough, so both solutions see the same.
    waveforms = [ringing(hz) for hz in (300, 350, 400, 470, 550, 620)]
    bank = ek.train(waveforms, mild, rate, ek.Recipe(rank=3)).bank
    pulses = [ek.sample(waveform, rate) for waveform in waveforms]
    windows = np.array([pulse.samples[pulse.bounce - 150 : pulse.bounce + 150] for pulse in pulses])
    values, filters = ek.exact_eigenfilters(windows, ek.noise_autocorrelation(mild, rate, 300))
    assert bank.eigenvalues[:3] == pytest.approx(values[:3], abs=0.005)
    for taps, exact in zip(bank.taps, filters, strict=False):
        likeness = (
            np.abs(np.convolve(taps, exact)).max() / np.linalg.norm(taps) / np.linalg.norm(exact)
        )
        assert likeness > 0.99


def test_a_catalogue_of_one_recovers_the_optimal_snr_at_the_bounce():
    waveform = ek.synthetic_waveforms(8)[4]
    bank, pulse = (
        ek.train([waveform], spectrum(), 16384, ek.Recipe(rank=1)).bank,
        ek.sample(waveform, 16384),
    )
    statistic = (
        bank.statistic(np.pad(pulse.samples, (bank.taps.shape[1] - 1, 4000))) / bank.weights[0]
    )
    assert np.sqrt(statistic.max()) == pytest.approx(pulse.snr(spectrum()), rel=0.02)
    assert abs(statistic.argmax() - bank.delay - pulse.bounce) <= 4


def test_eigenvalues_of_the_2008_catalogue(data, dimmelmeier):
    virgo = read_curve(data / "noise" / "VIRGO_DesignSensitivityH.txt", "asd")
    values = ek.train(dimmelmeier, virgo, 20000).bank.eigenvalues
    assert values[:4] == pytest.approx([0.48, 0.17, 0.054, 0.034], rel=0.08)
    assert ek.deflection_kept(values)[1] == pytest.approx(0.97, abs=0.01)


def test_scale_shift_and_row_order_of_waveforms_change_nothing():
    waveforms = ek.synthetic_waveforms(6)
    moved = [
        ek.Waveform(w.name, w.time_s[::-1] + i, w.strain[::-1] * 10**i)
        for i, w in enumerate(waveforms)
    ]
    first, second = (ek.train(each, spectrum(), 4096).bank for each in (waveforms, moved))
    assert second.eigenvalues == pytest.approx(first.eigenvalues, rel=1e-3)


def test_resampling_keeps_the_band_and_does_not_alias():
    kept, folded = ek.sample(ringing(900), 4096), ek.sample(ringing(3300), 4096)
    time = (np.arange(len(kept.samples)) - kept.bounce) / 4096
    assert 1e21 * kept.samples == pytest.approx(
        -np.exp(-((time / 0.004) ** 2)) * np.cos(2 * np.pi * 900 * time), abs=1e-3
    )
    assert np.abs(folded.samples).max() < 1e-25


def test_a_waveform_that_ends_far_from_zero_makes_no_click():
    time = np.arange(-0.1, 0.05, 1e-4)
    pulse = ek.sample(ek.Waveform("step", time, -1e-21 * (1 + np.tanh(time / 0.005))), 4096)
    assert np.abs(np.diff(pulse.samples, prepend=0, append=0)).max() < 1e-22


def test_optimal_snr_in_white_noise():
    pulse, level = ek.sample(ringing(400), 8192), 4e-46
    white = ek.Spectrum(np.array([1.0, 5000]), np.array([level, level]))
    assert pulse.snr(white) == pytest.approx(
        np.sqrt(2 * np.sum(pulse.samples**2) / 8192 / level), rel=1e-3
    )


def test_whitening_is_causal_and_flat_and_alignment_undoes_shifts():
    whitener = whitening_filter(spectrum(), 4096, (30, 1700), 7000)
    frequency, psd = signal.welch(
        signal.fftconvolve(noise(128), whitener, "valid"), 4096, nperseg=256
    )
    assert np.median(psd[(frequency > 70) & (frequency < 1400)]) * 2048 == pytest.approx(
        1, abs=0.03
    )
    catalogue = kernel_for(4096).catalogue
    rows = np.array([np.roll(catalogue.samples[64], shift) for shift in (0, 9, -14)])
    aligned = align(replace(catalogue, names=("a", "b", "c"), samples=rows), whitener)
    assert aligned.samples.shape[1] == span(4096)[1]
    assert aligned.samples[1:] == pytest.approx(aligned.samples[[0, 0]], abs=1e-3)


def test_keep_deflection_takes_the_least_rank_that_does():
    kernel = ek.train(None, spectrum(), 4096, keep_deflection=0.99)
    squares, rank = kernel.bank.eigenvalues**2, len(kernel.bank.taps)
    assert squares[: rank - 1].sum() < 0.99 * squares.sum() <= squares[:rank].sum()


def test_likelihood_weights():
    bank = kernel_for(4096, BEST).bank
    assert bank.weights == pytest.approx(
        49 * bank.eigenvalues[:8] / (1 + 49 * bank.eigenvalues[:8])
    )


@pytest.mark.parametrize(("method", "rank"), [("excess-power", 28), ("alf", 2)])
def test_the_rivals_have_the_papers_size_and_equal_weights(method, rank):
    bank = kernel_for(4096, ek.Recipe(method=method)).bank
    assert bank.weights.tolist() == [1] * rank
    assert output_covariance(bank, spectrum()) == pytest.approx(np.eye(rank), abs=1e-3)


def test_excess_power_hears_its_tile_only():
    bank = kernel_for(4096, ek.Recipe(method="excess-power")).bank
    shares = {}
    for hz in 200, 750, 1400:
        pulse = ek.sample(ringing(hz), 4096)
        shares[hz] = bank.statistic(np.pad(pulse.samples, 8192)).max() / pulse.snr(spectrum()) ** 2
    assert shares[750] > 0.9
    assert max(shares[200], shares[1400]) < 0.1


def test_a_rank_beyond_the_catalogue_is_refused():
    with pytest.raises(ValueError, match="too few for rank 3"):
        ek.train([ringing(300), ringing(300), ringing(500)], spectrum(), 4096, ek.Recipe(rank=3))


def test_the_library_stands_alone():
    code = "import sys, eigenburst_kernels; print(*sys.modules)"
    loaded = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, check=True
    ).stdout.split()
    assert "eigenburst_kernels.kernel" in loaded
    assert not {"eigenburst", "zmq", "sqlite3", "h5py"} & {*loaded}
