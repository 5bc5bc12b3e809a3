"""The likelihoods of a bounce and of a glitch, against direct sums on a fine grid."""

import numpy as np
import pytest
from scipy import signal
from scipy.special import logsumexp

from eigenburst_kernels import sample, synthetic_waveforms
from eigenburst_kernels.learning.glitches import glitch_catalogue
from eigenburst_kernels.statistics.evidence import Templates
from support.sky import glitch_template
from support.strain import BEST, add, found, kernel_for, noise, spectrum, with_bounces

FINE = 16


def log_likelihood(white, templates):
    """The mean over templates of the sum over lags of exp(z²/2), for lags 1/8192 s apart."""
    matches = np.array([signal.correlate(white, row / np.linalg.norm(row)) for row in templates])
    fine = signal.resample(matches, FINE * matches.shape[1], axis=1)
    return logsumexp(fine**2 / 2) - np.log(len(templates) * FINE / 2)


@pytest.mark.parametrize("snr", [9, 300])
def test_the_bounce_likelihood_is_the_direct_sum(snr):
    kernel = kernel_for(4096, BEST)
    (trigger,) = found(with_bounces(8, [5], snr=snr), kernel, track=False).triggers
    evidence, bank = trigger.evidence, kernel.bank
    direct = log_likelihood(evidence.scale * trigger.snippet.samples, bank.members @ bank.shapes)
    assert evidence.log_bounce == pytest.approx(direct, abs=0.5)
    assert evidence.scale == pytest.approx(min(12 / snr, 1), rel=0.05)


@pytest.mark.parametrize("rate", [4096, 16384])
def test_a_glitch_of_the_catalogue_is_matched_through_the_whitening(rate):
    kernel, shape = kernel_for(rate, BEST), glitch_catalogue(4096)[5]
    strain = signal.resample(glitch_template(shape, spectrum()).pulse.samples, 4 * rate)
    white = signal.fftconvolve(strain, kernel.bank.whitener)[:: kernel.bank.step]
    white = 11 * white[np.abs(white).argmax() - 260 :][:512] / np.linalg.norm(white)
    templates = Templates(kernel.bank, kernel.catalogue, [shape[None]])
    weighing = templates.weigh(templates.match(white))
    assert weighing.log_glitch == pytest.approx(log_likelihood(white, [white]), abs=2)


@pytest.mark.parametrize("rate", [2048, 4096, 16384])
def test_the_best_match_is_the_waveform_at_its_true_time_and_sign(rate):
    kernel, waveform = kernel_for(rate, BEST), synthetic_waveforms()[70]
    strain = add(noise(8, rate), rate, 5, -40, waveform)
    (trigger,) = found(strain, kernel, rate=rate, track=False).triggers
    table = trigger.evidence.table
    best = table[np.abs(table["heights"][:, 0]).argmax()]
    assert best["heights"][0] == pytest.approx(-12000, rel=0.05)
    assert trigger.gps_ns % 10**10 / 1e9 + 1e-5 * best["lags"][0] == pytest.approx(5, abs=6e-4)


def test_the_gain_is_the_catalogue_s_median_snr():
    kernel = kernel_for(16384, BEST)
    snrs = [sample(waveform, 4096).snr(spectrum()) for waveform in synthetic_waveforms()]
    gain = Templates(kernel.bank, kernel.catalogue, [glitch_catalogue(4096)]).gain
    assert gain == pytest.approx(np.median(snrs), rel=0.05)
