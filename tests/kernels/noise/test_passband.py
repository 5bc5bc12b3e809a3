import numpy as np
import pytest

import eigenburst_kernels as ek
from eigenburst.io.formats.curves import read_curve
from eigenburst_kernels.noise.passband import passband

FREQUENCY = np.arange(1, 4 * 4096) / 4
OUTSIDE = (FREQUENCY < 20) | (FREQUENCY > 1200)
PSD = ek.noise_model("aligo").at(FREQUENCY)
WILD = PSD * np.maximum(20 / FREQUENCY, FREQUENCY / 1200) ** 60


def range_kpc(spectrum):
    return ek.train(None, spectrum, 4096).range_kpc(30)


@pytest.mark.parametrize(
    "padding", [1e-200, 1e-52, 1e-36, 1, 1e100, WILD, PSD**2 / WILD], ids=range(7)
)
def test_what_lies_outside_a_curve_s_band_changes_no_range(padding, tmp_path):
    padded, expected = np.where(OUTSIDE, padding, PSD), range_kpc(ek.Spectrum(FREQUENCY, PSD))
    np.savetxt(tmp_path / "asd.txt", np.column_stack([FREQUENCY, padded**0.5]))
    for spectrum in ek.Spectrum(FREQUENCY, padded), read_curve(tmp_path / "asd.txt", "asd"):
        assert range_kpc(spectrum) == pytest.approx(expected, rel=0.03)


def test_no_public_curve_is_narrowed(data):
    for path in (data / "noise").iterdir():
        found = passband(read_curve(path, "asd"), (30, 1700))
        assert (found.band_hz, found.filled) == ((30, 1700), found.spectrum)


def test_a_broad_bump_of_noise_is_no_band_pass():
    bump = ek.Spectrum(FREQUENCY, PSD * (1 + 1e5 * ((FREQUENCY > 150) & (FREQUENCY < 500))))
    assert passband(bump, (30, 1700)).band_hz == (30, 1700)


def test_a_bucket_quieter_than_any_of_today_s_detectors_is_no_stop_band():
    loud_above = 1 + 300 / (1 + (400 / FREQUENCY) ** 8)
    psd = 1e-3 * PSD * loud_above / (1 + (FREQUENCY / 1000) ** 48)
    found = passband(ek.Spectrum(FREQUENCY, psd), (30, 1700))
    assert found.band_hz == pytest.approx((30, 1000), rel=0.1)
