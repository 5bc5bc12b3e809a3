"""Waveforms and noise curves as people save them."""

import gzip
import logging

import numpy as np
import pytest

from eigenburst.io.formats.curves import read_curve
from eigenburst.io.formats.waveforms import read_catalogue
from eigenburst.values.errors import InputError

TIME = np.arange(400) * 0.25
STRAIN = 1e-21 * np.sin(TIME / 2) * np.exp(-TIME / 30)
FREQUENCY = np.geomspace(10, 5000, 300)
ASD = 4e-24 * np.sqrt((60 / FREQUENCY) ** 4 + 1 + (FREQUENCY / 400) ** 2)


def text(x, y, row="{x:.9e} {y:.9e}"):
    return "".join(
        row.format(i=i + 1, x=a, y=b) + "\n" for i, (a, b) in enumerate(zip(x, y, strict=True))
    )


SAVINGS = {
    "plain": lambda x, y: text(x, y).encode(),
    "titles": lambda x, y: (
        f"Model 3, run 12\n400\n% by 2 codes\n\ntime strain\n{text(x, y)}\n# end\n".encode()
    ),
    "commas": lambda x, y: ("t,h\n" + text(x, y, "{x:.9e}, {y:.9e},")).encode(),
    "tabs": lambda x, y: text(x, y, "\t{x:.9e}\t\t{y:.9e} # note").encode(),
    "semicolons": lambda x, y: (
        "Zeit;Länge\n" + text(x, y, "{x:.9f};{y:.9E}").replace(".", ",")
    ).encode("cp1252"),
    "spaces and decimal commas": lambda x, y: text(x, y).replace(".", ",").encode(),
    "quoted": lambda x, y: text(x, y, '"{x:.9e}","{y:.9e}"').replace(".", ",").encode(),
    "thousands": lambda x, y: text(x, y, "{x:,.9f}\t{y:.9e}").encode(),
    "marked, Windows": lambda x, y: text(x, y).replace("\n", "\r\n").encode("utf-8-sig"),
    "old Mac": lambda x, y: text(x, y).replace("\n", "\r").encode(),
    "UTF-16": lambda x, y: text(x, y).encode("utf-16"),
    "UTF-16, unmarked": lambda x, y: text(x, y).encode("utf-16-be"),
    "Fortran": lambda x, y: text(x, y).replace("e", "D").encode(),
    "typographic minus": lambda x, y: text(x, y).replace("-", "−").encode(),
    "extra columns": lambda x, y: text(x, y, "{i} {x:.9e} {y:.9e} 7.5 label").encode(),
    "reversed": lambda x, y: text(x[::-1], y[::-1]).encode(),
    "no last newline": lambda x, y: text(x, y).rstrip().encode(),
    "fixed width": lambda x, y: ("400 2\n" + text(x, y, "{x:16.9E}{y:16.9E}")).encode(),
    "another quantity first": lambda x, y: "".join(
        f"{a} {1e14 + i % 7} {b}\n" for i, (a, b) in enumerate(zip(x, y, strict=True))
    ).encode(),
    "gzipped": lambda x, y: gzip.compress(text(x, y).encode()),
}


@pytest.fixture
def path(tmp_path):
    return tmp_path / "table.txt"


@pytest.mark.parametrize("saving", SAVINGS)
def test_waveforms_however_saved(path, saving):
    path.write_bytes(SAVINGS[saving](TIME, STRAIN))
    (waveform,) = read_catalogue([path])
    order = np.argsort(waveform.time_s)
    assert waveform.time_s[order] == pytest.approx(TIME / 1000)
    assert 1e21 * waveform.strain[order] == pytest.approx(1e21 * STRAIN)


@pytest.mark.parametrize("saving", SAVINGS)
def test_curves_however_saved(path, saving):
    path.write_bytes(SAVINGS[saving](FREQUENCY, ASD))
    curve = read_curve(path, "asd")
    assert curve.frequency_hz == pytest.approx(FREQUENCY)
    assert curve.psd / ASD**2 == pytest.approx(1)


@pytest.mark.parametrize(("scale", "words"), [(1, "milliseconds"), (1e-3, "in seconds")])
def test_the_time_unit_is_inferred_and_said(path, caplog, scale, words):
    path.write_text(text(TIME * scale, STRAIN))
    with caplog.at_level(logging.INFO):
        assert read_catalogue([path])[0].time_s == pytest.approx(TIME / 1000)
    assert words in caplog.text


@pytest.mark.parametrize(
    ("scale", "stated", "words"),
    [(1, "s", "set --time-unit ms"), (1e-3, "ms", "set --time-unit s"), (1e3, None, "neither")],
)
def test_a_wrong_time_unit_is_refused(path, scale, stated, words):
    path.write_text(text(TIME * scale, STRAIN))
    with pytest.raises(InputError, match=words):
        read_catalogue([path], stated)


def test_an_ambiguous_time_unit_names_the_flag(path):
    time = np.arange(0, 10, 0.002)
    path.write_text(text(time, np.sin(9 * time)))
    with pytest.raises(InputError, match="s or ms; set --time-unit"):
        read_catalogue([path])
    assert read_catalogue([path], "ms")[0].time_s[-1] == pytest.approx(0.009998)


@pytest.mark.parametrize(("values", "stated"), [(ASD, "psd"), (ASD**2, "asd")])
def test_asd_and_psd_are_told_apart(path, caplog, values, stated):
    path.write_text(text(FREQUENCY, values))
    assert read_curve(path, stated).psd / ASD**2 == pytest.approx(1)
    assert "plainly" in caplog.text


def test_padding_outside_a_curve_is_dropped_but_a_hole_is_refused(path):
    path.write_text("0 0\n5 inf\n" + text(FREQUENCY, ASD))
    assert len(read_curve(path, "asd").psd) == len(ASD)
    path.write_text(text(FREQUENCY, ASD * (np.arange(300) != 99)))
    with pytest.raises(InputError, match="must be positive"):
        read_curve(path, "asd")


@pytest.mark.parametrize(
    ("damage", "words"),
    [
        (lambda whole: whole[:-6], "truncated"),
        (lambda whole: whole[:-22], "line 400"),
        (lambda whole: whole.replace("2.500000000e+01", "2.5oo"), "line 101"),
        (lambda whole: whole + "101 nan\n", "NaN"),
        (lambda whole: whole.replace("2.500000000e+01", "#N/A\t"), "row 101 .* NaN"),
        (lambda whole: "", "empty"),
        (lambda whole: "\0\1\2" * 50, "not a text file"),
    ],
)
def test_damage_is_named(path, damage, words):
    path.write_text(damage(text(TIME, STRAIN)))
    with pytest.raises(InputError, match=words):
        read_catalogue([path])


def test_size_is_limited_packed_or_not(path):
    with path.open("wb") as file:
        file.truncate(2**34)
    with pytest.raises(InputError, match="limit of 32 MiB"):
        read_curve(path, "asd")
    path.write_bytes(gzip.compress(b"1 2\n" * 2**24, 1))
    with pytest.raises(InputError, match="limit of 32 MiB"):
        read_curve(path, "asd")


def test_other_files_in_a_folder_are_passed_over_with_a_word(path, caplog):
    path.write_text(text(TIME, STRAIN))
    path.with_name("README").write_text("Waveforms of 2008.\n")
    path.with_name("models.csv").write_text(
        "n,mass,spin\n" + "".join(f"{i},{i * 7 % 5},{i % 3}.5\n" for i in range(40))
    )
    assert [waveform.name for waveform in read_catalogue([path.parent])] == [path.name]
    assert "README" in caplog.text
    assert "models.csv" in caplog.text


def test_all_the_public_tables_load(data, dimmelmeier):
    from eigenburst_kernels import sample

    assert len(dimmelmeier) == 136
    for waveform in read_catalogue([data / "waveforms" / "neutrino"]):
        assert np.abs(sample(waveform, 16384).samples).max() == pytest.approx(
            np.abs(waveform.strain).max(), rel=0.4, abs=0
        )
    for file in (data / "noise").iterdir():
        assert 1e-24 < np.sqrt(read_curve(file, "asd").at(np.array(200.0))) < 1e-22
