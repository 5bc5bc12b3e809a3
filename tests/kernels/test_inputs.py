"""Every public name takes what people pass, and gives what it gives for plain float64 arrays."""

from types import SimpleNamespace

import numpy as np
import pytest
from astropy import units as u
from gwpy.frequencyseries import FrequencySeries
from gwpy.timeseries import TimeSeries, TimeSeriesList
from scipy.linalg import toeplitz

import eigenburst
import eigenburst_kernels as ek
from support.strain import kernel_for, noise

RATE = 1024
RATES = [1024.0, np.int64(1024), np.float32(1024), 1.024 * u.kHz, 1 / (0.0009765625 * u.s)]
MODEL = ek.noise_model("aligo")
STRAIN = noise(8, RATE)
FREQUENCY = np.arange(2049) / 4
PADDED = np.where((FREQUENCY >= 15) & (FREQUENCY < 512), MODEL.at(FREQUENCY), 0)
PLAIN = ek.Spectrum(FREQUENCY[60:-1], PADDED[60:-1])
WAVEFORMS = ek.synthetic_waveforms(3)
AUTOCORRELATION = 0.5 ** np.arange(8)
ROWS = np.random.default_rng(0).integers(-9, 9, (3, 8)).astype(float)
R, C = toeplitz(AUTOCORRELATION), ROWS.T @ ROWS
WEIGHTS = np.array([0.5, 0.25])


def series(samples=STRAIN, rate=RATE):
    return TimeSeries(samples, sample_rate=rate, t0=1.2e9, unit="strain")


class PycbcPsd(SimpleNamespace):
    """PyCBC's arrays are no NumPy arrays."""

    def __array__(self, dtype=None, copy=None):
        return PADDED


@pytest.mark.parametrize(
    "given",
    [
        (STRAIN, RATE),
        (STRAIN.tolist(), RATE),
        (STRAIN[None], RATE),
        (STRAIN * u.one, RATE),
        (iter([STRAIN]), RATE),
        (series(),),
        ([series()], RATE),
        (TimeSeriesList(series()),),
        *(([STRAIN], rate) for rate in RATES),
    ],
)
def test_stretches_and_rates(given):
    expected = ek.estimate_spectrum([STRAIN], RATE, top_hz=256)
    assert np.array_equal(ek.estimate_spectrum(*given, top_hz=0.256 * u.kHz).psd, expected.psd)


def test_float32_strain_does_not_underflow():
    single = STRAIN.astype(np.float32)
    expected = ek.estimate_spectrum([single.astype(float)], RATE).psd
    assert np.array_equal(ek.estimate_spectrum(single, RATE).psd, expected)
    rows = (ROWS * 1e-25).astype(np.float32)
    assert ek.signal_covariance(rows) * 1e50 == pytest.approx(C / 3, abs=1e-4)
    pulse = ek.sample(WAVEFORMS[1], RATE)
    small = ek.Pulse(pulse.samples.astype(np.float32), 1024.0, pulse.bounce)
    assert small.snr(MODEL) == pytest.approx(pulse.snr(MODEL), rel=1e-5)


@pytest.mark.parametrize(
    "psd",
    [
        FrequencySeries(PADDED, df=0.25, unit="1/Hz"),
        FrequencySeries(PADDED, df=0.25, unit="1/Hz") ** 0.5,
        FrequencySeries(np.where(PADDED, PADDED, np.inf), df=0.25),
        PycbcPsd(sample_frequencies=FREQUENCY),
        ek.Spectrum(FREQUENCY * u.Hz, PADDED.tolist()),
    ],
)
def test_a_psd_from_0_hz_with_padding(psd):
    def results(psd, rate):
        return [
            ek.sample(WAVEFORMS[1], rate).snr(psd),
            *ek.ColouredNoise(psd, rate, seed=1).read(rate * 1.0 / 256),
            *ek.noise_autocorrelation(psd, rate, rate / 256),
        ]

    assert results(psd, 1024.0) == pytest.approx(results(PLAIN, RATE), rel=1e-9, abs=0)


def test_frequencies_in_kilohertz():
    spectrum = ek.Spectrum(FREQUENCY / 1e3 * u.kHz, PADDED)
    assert spectrum.at(100) / PADDED[400] == pytest.approx(1)
    assert PLAIN.at(0.1 * u.kHz) / PADDED[400] == pytest.approx(1)


def test_training_on_what_gwpy_gives(tmp_path):
    psd, pulses = series().psd(2), [ek.sample(each, 4096) for each in WAVEFORMS]
    plain = ek.train(
        [ek.Waveform("", np.arange(len(p.samples)) / 4096, p.samples) for p in pulses],
        ek.Spectrum(psd.frequencies.value[1:], psd.value[1:]),
        RATE,
        ek.Recipe(band_hz=(40, 400)),
    )
    recipe = ek.Recipe(rank=2.0, band_hz=[40, 400] * u.Hz, design_snr=np.float32(7))
    given = [pulses[0], *(series(pulse.samples, 4096) for pulse in pulses[1:])]
    kernel = ek.train(given, psd, series().sample_rate, recipe)
    eigenburst.save_kernel(kernel, tmp_path / "kernel.h5")
    assert eigenburst.load_kernel(tmp_path / "kernel.h5").bank.digest == plain.bank.digest
    assert kernel.refit(psd).bank.digest == plain.bank.digest
    assert np.array_equal(kernel.bank.statistic(series()), plain.bank.statistic(STRAIN))
    threshold = kernel.false_alarms.threshold(1 / u.day)
    assert threshold == pytest.approx(plain.false_alarms.threshold(1 / 86400))


def test_one_waveform_or_an_array_of_them():
    samples, recipe = ek.sample(WAVEFORMS[1], RATE).samples, ek.Recipe(rank=1)
    one = ek.Waveform("one", np.arange(len(samples)) / RATE, samples)
    expected = ek.train([one], MODEL, RATE, recipe).bank.digest
    for given in one, samples, samples[None]:
        assert ek.train(given, MODEL, RATE, recipe).bank.digest == expected


def test_a_waveform_in_milliseconds():
    plain = WAVEFORMS[1]
    given = ek.Waveform("ms", plain.time_s * 1e3 * u.ms, plain.strain.tolist())
    expected = ek.sample(plain, RATE).snr(MODEL)
    assert ek.sample(given, 1024 * u.Hz).snr(MODEL) == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize("form", [np.ndarray.tolist, np.float32, u.Quantity])
@pytest.mark.parametrize(
    ("name", "arguments"),
    [
        ("quadratic_statistic", (R, ROWS)),
        ("deflection", (R, C, R)),
        ("signal_covariance", (ROWS,)),
        ("optimal_kernel", (C, R)),
        ("matched_filters", (ROWS, AUTOCORRELATION)),
        ("exact_eigenfilters", (ROWS, AUTOCORRELATION)),
        ("split_kernel", (ROWS, R)),
        ("truncated_deflection", (WEIGHTS,)),
        ("deflection_kept", (WEIGHTS,)),
        ("likelihood_weights", (WEIGHTS, np.array(7.0))),
        ("rank_two_density", (WEIGHTS, WEIGHTS)),
        ("log_tail", (np.array(9.0), WEIGHTS)),
        ("threshold_for_probability", (np.array(2.0**-20), WEIGHTS)),
    ],
)
def test_lists_float32_and_quantities(name, arguments, form):
    function = getattr(ek, name)
    np.testing.assert_equal(function(*map(form, arguments)), function(*arguments))


def test_one_row_is_one_waveform():
    row = ROWS[0]
    assert np.array_equal(ek.signal_covariance(row), np.outer(row, row))
    assert ek.matched_filters(row, AUTOCORRELATION) == pytest.approx(np.linalg.solve(R, row))
    assert ek.exact_eigenfilters(row, AUTOCORRELATION)[0] == pytest.approx([1])
    assert not ek.split_kernel(row, R)[1].any()


GAPPED = np.where(np.arange(len(STRAIN)) == 77, np.nan, STRAIN)
TABLE = np.array([WAVEFORMS[0].time_s, WAVEFORMS[0].strain])


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: ek.estimate_spectrum(STRAIN), "give the rate"),
        (lambda: ek.estimate_spectrum(STRAIN, 1024.5), "whole number of Hz, not 1024.5"),
        (lambda: ek.estimate_spectrum(STRAIN, 1 / 1024), "whole number of Hz"),
        (lambda: ek.estimate_spectrum(STRAIN, 1 * u.ms), "in Hz or a like unit, not ms"),
        (lambda: ek.estimate_spectrum(series(), 4096), "at 1024 Hz, not 4096"),
        (lambda: ek.estimate_spectrum(GAPPED, RATE), "element 77 is NaN"),
        (lambda: ek.estimate_spectrum(np.ma.masked_less(STRAIN, 0), RATE), "masked"),
        (lambda: ek.estimate_spectrum(STRAIN * 1j, RATE), "not complex"),
        (lambda: ek.estimate_spectrum(series().psd(2), RATE), "not in frequency"),
        (lambda: ek.estimate_spectrum("H1.hdf5", RATE), "real numbers, not this str"),
        (lambda: kernel_for(4096).bank.statistic(series()), "at 1024 Hz, not 4096"),
        (lambda: kernel_for(4096).false_alarms.threshold("1/day"), "a number in Hz"),
        (lambda: ek.Spectrum(FREQUENCY, PADDED * (FREQUENCY != 60)), "at 60 Hz is 0"),
        (lambda: ek.Spectrum(FREQUENCY, PADDED.astype(np.float32)), "too small for float32"),
        (lambda: ek.Spectrum(FREQUENCY - 256, PADDED), "rise from 0 Hz"),
        (lambda: ek.train(None, PADDED, RATE), r"Spectrum\(frequency_hz, psd\)"),
        (lambda: ek.train(None, MODEL, RATE, 8), "must be a Recipe"),
        (lambda: ek.train("waveforms/", MODEL, RATE), "read_catalogue"),
        (lambda: ek.train(TABLE, MODEL, RATE), r"Waveform\(name, time_s, strain\)"),
        (lambda: ek.train(TABLE.T, MODEL, RATE), r"Waveform\(name, time_s, strain\)"),
        (lambda: ek.Recipe(rank=2.5), "whole number"),
        (lambda: ek.Recipe(band_hz=30), "two frequencies"),
        (lambda: ek.ColouredNoise(MODEL, RATE).read(-1), "not negative"),
        (lambda: ek.signal_covariance([[1, 2], [3]]), "rows of one length"),
        (lambda: ek.optimal_kernel(C, AUTOCORRELATION), "8 by 8 matrix"),
        (lambda: ek.matched_filters(ROWS.T, AUTOCORRELATION), "rows of 8 samples"),
        (lambda: ek.quadratic_statistic(R, ROWS.T), "must have 8 samples"),
        (lambda: ek.rank_two_density(1, [1, 2, 3]), "two positive weights"),
        (lambda: ek.log_tail([1, 2], WEIGHTS), "one number"),
        (lambda: ek.log_tail(np.nan, WEIGHTS), "not NaN"),
    ],
)
def test_the_rest_is_refused_with_its_cause(call, cause):
    with pytest.raises(ValueError, match=cause):
        call()
