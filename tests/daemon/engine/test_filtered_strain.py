"""Strain that has been filtered is searched in the band that it has."""

import h5py
import numpy as np
import pytest
from gwpy.timeseries import TimeSeries
from scipy import signal

from eigenburst_kernels import Spectrum, noise_model, train
from support.strain import add, found, near, noise, times


def butterworth(series, order, hz, kind, apply=signal.sosfiltfilt):
    return apply(signal.butter(order, hz, kind, fs=4096, output="sos"), series.value)


FILTERS = {
    "band-pass": (lambda series: series.bandpass(30, 1000), (30, 1000)),
    "with notches": (lambda series: series.bandpass(50, 250).notch(60).notch(120), (50, 250)),
    "high-pass": (lambda series: series.highpass(100), (100, 1700)),
    "steep": (lambda series: butterworth(series, 8, 800, "low").astype("f4"), (30, 800)),
    "gentle": (lambda series: butterworth(series, 2, 400, "low", signal.sosfilt), (30, 450)),
    "upsampled": (lambda series: signal.resample_poly(series.resample(1024), 4, 1), (30, 500)),
    "other units": (lambda series: 1e21 * series.bandpass(30, 1000), (30, 1000)),
    "band-stop": (lambda series: butterworth(series, 6, [450, 560], "bandstop"), None),
    "none": (lambda series: series, None),
}


@pytest.mark.parametrize("stored", [False, True])
@pytest.mark.parametrize("name", FILTERS)
def test_gw150914_is_found_and_the_band_is_named(data, name, stored):
    with h5py.File(data / "strain" / "H-H1_LOSC_4_V2-1126259446-32.hdf5") as file:
        series = TimeSeries(file["strain/Strain"][:], sample_rate=4096)
    apply, band = FILTERS[name]
    kernel = train(None, noise_model("aligo"), 4096) if stored else None
    findings = found(np.asarray(apply(series))[2 * 4096 : -2 * 4096], kernel)
    assert times(findings.triggers) == near([14.42], 0.02)
    assert findings.seconds()["analysed"] > 25
    named = [
        [int(word) for word in text.split() if word.isdigit()]
        for text in findings.notices
        if "band" in text
    ]
    assert named == ([pytest.approx(band, rel=0.15)] if band else [])


@pytest.mark.parametrize("band", [(100, 300), (150, 600)])
def test_a_band_in_which_the_noise_is_nowhere_flat(data, band):
    series = TimeSeries.read(
        data / "strain" / "V-V1_GWOSC_16KHZ_R1-1186741846-32.hdf5", format="hdf5.gwosc"
    ).resample(4096)
    asd = series.asd(4, method="median")[1:]
    strain, shape = series.value.copy(), Spectrum(asd.frequencies.value, asd.value**2)
    for at_s in 12, 20:
        add(strain, 4096, at_s, 30, shape=shape)
    findings = found(butterworth(TimeSeries(strain), 8, band, "band")[2 * 4096 : -2 * 4096])
    assert times(findings.triggers) == near([10, 18], 0.05)


def test_a_band_too_narrow_to_search_is_named():
    narrow = butterworth(TimeSeries(noise(24), sample_rate=4096), 8, [100, 170], "band")
    findings = found(narrow[4 * 4096 : -4 * 4096])
    assert findings.analysed == []
    assert "less than an octave" in findings.notices[0]
