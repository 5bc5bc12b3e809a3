"""Catalogues in the layouts and units in which they are published."""

import logging

import h5py
import numpy as np
import pytest
from astropy import units

from eigenburst.analyses.training import Noise, train_kernel
from eigenburst.io.formats.waveforms import read_catalogue
from eigenburst.values.errors import InputError
from eigenburst_kernels import Recipe, noise_model

TIME = np.arange(400) / 4096
STRAIN = 1e-21 * np.sin(2000 * TIME) * np.exp(-TIME / 0.03)
CM = (10 * units.kpc).to_value(units.cm)


def assert_is_ours(waveform):
    assert waveform.time_s == pytest.approx(TIME)
    assert 1e21 * waveform.strain == pytest.approx(1e21 * STRAIN)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "model.txt"


def test_the_layout_of_richers(tmp_path, caplog):
    with h5py.File(tmp_path / "GWdatabase.h5", "w") as file:
        file["reduced_data/A(km)"] = [300, 467, 634]
        for name, factor in ("A300", 1), ("A467", 1), ("A634", np.nan):
            file[f"waveforms/{name}/t-tb(s)"] = TIME
            file[f"waveforms/{name}/strain*dist(cm)"] = factor * CM * STRAIN
    with h5py.File(tmp_path / "other.h5", "w") as file:
        file["strain"] = STRAIN
    waveforms = read_catalogue([tmp_path])
    assert [waveform.name for waveform in waveforms] == ["A300", "A467"]
    assert_is_ours(waveforms[1])
    assert "A634" in caplog.text
    assert "other.h5: is HDF5 with no waveform" in caplog.text


@pytest.mark.parametrize(
    ("header", "scale", "unit"),
    [
        ("", CM, None),
        ("t [s]  h+ D [cm]", CM, None),
        ("t (s)  h*r (m)", CM / 100, None),
        ("", CM / 100, "m"),
        ("rho in g/cm^3, radius in cm", 1, None),
    ],
)
def test_strain_times_distance(path, header, scale, unit):
    np.savetxt(path, np.c_[TIME, scale * STRAIN, 1e-14 * STRAIN], header=header)
    assert_is_ours(*read_catalogue([path], strain_unit=unit))


@pytest.mark.parametrize(
    ("header", "scale", "unit"),
    [("", 1 / np.abs(STRAIN).max(), None), ("t h*1e21", 1e21, None), ("", CM, "none")],
)
def test_rescaled_waveforms_get_no_made_up_distance(path, header, scale, unit):
    np.savetxt(path, np.c_[TIME, scale * STRAIN], header=header)
    assert read_catalogue([path], strain_unit=unit)[0].strain == pytest.approx(scale * STRAIN)


def test_centimetres_give_the_range_of_the_same_strain_at_any_catalogue_distance(path):
    def range_kpc(values, kpc):
        np.savetxt(path, np.c_[TIME, values])
        waveforms = read_catalogue([path], distance_kpc=kpc)
        noise = Noise(noise_model("aligo"), 4096, "")
        return train_kernel(waveforms, "", noise, Recipe(rank=1), None, kpc).range_kpc(30)

    assert range_kpc(CM * STRAIN, 1) == pytest.approx(range_kpc(STRAIN, 10))


@pytest.mark.parametrize("decimal", ".,")
@pytest.mark.parametrize(
    ("header", "rate"),
    [
        ("# sample rate: 4096 Hz", 16384),
        ("# model 3, 2 kpc\n% fs = 4.096 kHz\nh", None),
        ("Sampling frequency [Hz]: 4,096", None),
        ("4096 samples per second", None),
        ("# sampled at 4096 Hz", None),
        ("# dt = 2.44140625e-4 s", None),
        ("# time step: 0.244140625 ms", None),
        ("strain", 4096),
    ],
)
def test_one_column_with_a_stated_rate(path, header, rate, decimal):
    rows = "".join(f"{value:.9e}\n" for value in STRAIN).replace(".", decimal)
    path.write_text(f"{header}\n{rows}")
    assert_is_ours(*read_catalogue([path], rate=rate))


def test_row_numbers_are_no_times_where_the_rate_is_stated(path):
    np.savetxt(path, np.c_[np.arange(400), STRAIN], header="sample_rate=4096")
    assert_is_ours(*read_catalogue([path]))


def test_one_column_with_no_rate_names_the_flag(path):
    np.savetxt(path, STRAIN, header="peak frequency 700 Hz")
    with pytest.raises(InputError, match="--catalog-rate"):
        read_catalogue([path])


def test_subfolders_are_read_and_what_is_not_is_named(tmp_path, caplog):
    for name in "a.txt", "ls/a.txt", "shen/fast/a.txt", ".git/a.txt":
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        np.savetxt(tmp_path / name, np.c_[TIME, STRAIN])
    (tmp_path / "ls" / "loop").symlink_to(tmp_path)
    np.savetxt(tmp_path / "ls" / "slow.txt", np.c_[1e7 * TIME, STRAIN])
    names = [waveform.name for waveform in read_catalogue([tmp_path], rate=1024)]
    assert names == ["a.txt", "ls/a.txt", "shen/fast/a.txt"]
    assert "slow.txt" in caplog.text
    assert "--catalog-rate: is not used" in caplog.text


def test_the_neutrino_driven_models(data, caplog):
    folders = data / "waveforms" / "neutrino", data / "more" / "neutrino"
    files = {file.name: file for folder in folders for file in folder.iterdir()}
    with caplog.at_level(logging.INFO):
        waveforms = read_catalogue(folders)
    assert len(waveforms) == len(files) == 12
    for waveform in waveforms:
        time, plus = np.loadtxt(files[waveform.name], usecols=(0, 1)).T
        assert np.array_equal(waveform.time_s, time)
        scale = CM if waveform.name == "9a_strains_x.txt" else 1
        assert np.allclose(scale * waveform.strain, plus, rtol=1e-9, atol=0)
    assert "1 waveform(s) to be strain times distance in cm" in caplog.text
    assert "2 waveform(s) have 1 kpc in their names" in caplog.text


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("width_s", [0.0005, 0.001, 0.002])
def test_a_narrow_pulse_of_one_swing_is_no_column_of_times(path, sign, width_s):
    phase = (TIME - 0.05) / width_s
    pulse = sign * 1e-21 * phase * np.exp(-(phase**2) / 2)
    for columns in (TIME, pulse), (pulse, TIME):
        np.savetxt(path, np.transpose(columns))
        (waveform,) = read_catalogue([path])
        assert np.array_equal(waveform.time_s, TIME)
        assert np.array_equal(waveform.strain, pulse)
