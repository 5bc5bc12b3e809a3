import numpy as np
import pytest
from scipy import signal

import eigenburst_kernels as ek
from eigenburst.io.formats.curves import read_curve
from support.strain import noise, spectrum

SMOOTH = np.linspace(80, 1600, 400)


def test_the_estimate_is_unbiased():
    ratio = ek.estimate_spectrum([noise(32)], 4096).at(SMOOTH) / spectrum().at(SMOOTH)
    assert np.median(ratio) == pytest.approx(1, abs=0.02)


def test_a_loud_transient_does_not_spoil_the_estimate():
    strain = noise(32)
    clean = ek.estimate_spectrum([strain], 4096)
    strain[50_000:50_020] += 1e-17
    assert ek.estimate_spectrum([strain], 4096).at(SMOOTH) == pytest.approx(
        clean.at(SMOOTH), rel=0.2, abs=0
    )


@pytest.mark.parametrize("strain", [np.ones(3 * 4096), np.zeros(20 * 4096)])
def test_too_little_noise_is_refused(strain):
    with pytest.raises(ValueError, match="4 s or more"):
        ek.estimate_spectrum([strain], 4096)


def test_binning_keeps_the_power_of_a_narrow_line():
    line = ek.Spectrum(np.array([1, 100.10, 100.11, 100.12, 200]), np.array([1, 1, 1001, 1, 1]))
    assert np.sum(line.binned(1, 200) - 1) == pytest.approx(10, rel=1e-6)


def test_simulated_noise_has_the_spectrum_and_does_not_depend_on_reads():
    model = ek.noise_model("virgo")
    strain, again = (
        ek.ColouredNoise(model, 4096, seed=1).read(256 * 4096),
        ek.ColouredNoise(model, 4096, seed=1),
    )
    frequency, psd = signal.welch(strain, 4096, nperseg=4096)
    assert np.mean((psd / model.at(frequency))[30:2000]) == pytest.approx(1, abs=0.01)
    assert np.array_equal(
        np.concatenate([again.read(n) for n in (1, 70_000, 0, 333)]), strain[:70_334]
    )


@pytest.mark.parametrize(
    ("name", "file"),
    [
        ("aligo", "aLIGO_ZERO_DET_high_P_asd.txt"),
        ("advirgo", "AdV_asd.txt"),
        ("virgo", "VIRGO_DesignSensitivityH.txt"),
    ],
)
def test_noise_models_follow_the_design_curves(data, name, file):
    frequency = np.geomspace(30, 2000, 200)
    ratio = np.sqrt(
        ek.noise_model(name).at(frequency) / read_curve(data / "noise" / file, "asd").at(frequency)
    )
    assert np.quantile(np.abs(ratio - 1), 0.9) < 0.06
