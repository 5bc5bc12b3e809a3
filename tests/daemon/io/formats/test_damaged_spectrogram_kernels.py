"""A spectrogram kernel that training cannot have made is refused, even with a true digest."""

import json
import shutil
from dataclasses import replace

import h5py
import numpy as np
import pytest

from eigenburst.io.formats.kernel_file import load_kernel, save_kernel
from eigenburst.values.errors import InputError
from release.record import STORED

GOOD = STORED / "kernel-2.h5"


@pytest.mark.parametrize(
    ("name", "change", "words"),
    [
        ("typical", lambda a: -a, "maps/typical has negative"),
        ("typical", lambda a: a[:0], "maps/typical is empty"),
        ("typical", lambda a: a * np.array([1, 0, 1])[:, None, None], "no usable weight"),
        ("typical", lambda a: np.full_like(a, 1e308), "no usable weight"),
        ("typical", lambda a: np.tile(a, (43, 1, 1)), "limit of 128 maps"),
        ("typical", lambda a: a[:, 1:], "do not agree in size"),
        ("whitener", lambda a: 0 * a, "maps/whitener is empty, all zero"),
        ("gain", lambda a: 0 * a, "maps/gain is empty, all zero"),
        ("noise", lambda a: a * np.arange(len(a)), "maps/noise has a zero"),
        ("noise", lambda a: np.ones(len(a), int), "64-bit floats"),
    ],
)
def test_a_bad_bank(tmp_path, name, change, words):
    kernel, path = load_kernel(GOOD), tmp_path / "bad.h5"
    array = change(getattr(kernel.bank, name))
    save_kernel(kernel, path)
    with h5py.File(path, "a") as file:
        del file[f"maps/{name}"]
        file[f"maps/{name}"] = array
    describe(path, digest=replace(kernel.bank, **{name: array}).digest)
    with pytest.raises(InputError, match=f"bad.h5: .*{words}"):
        load_kernel(path)


@pytest.mark.parametrize(
    ("name", "factor", "words"),
    [
        ("maps/merging", 1e-30, "absurd false-alarm rates"),
        ("maps/merging", -1, "negative"),
        ("maps/merging", np.nan, "not finite"),
        ("catalogue/power", -1, "negative"),
        ("maps/gain", 2, "do not match their digest"),
    ],
)
def test_a_changed_array(tmp_path, name, factor, words):
    with h5py.File(path := shutil.copyfile(GOOD, tmp_path / "bad.h5"), "a") as file:
        file[name][...] = factor * file[name][()]
    with pytest.raises(InputError, match=f"bad.h5: .*{words}"):
        load_kernel(path)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"step": 0}, "step"),
        ({"rate": 10**12}, "rate must be"),
        ({"delay": -(10**9)}, "delay"),
        ({"band_hz": [900, 30]}, "band"),
        ({"distance_kpc": float("nan")}, "distance"),
        ({"origin": ["text"]}, "not text"),
        ({"names": [1, None]}, "not text"),
    ],
)
def test_a_bad_description(tmp_path, changes, words):
    describe(path := shutil.copyfile(GOOD, tmp_path / "bad.h5"), **changes)
    with pytest.raises(InputError, match=f"bad.h5: .*{words}"):
        load_kernel(path)


def test_a_file_cut_short(tmp_path):
    (tmp_path / "bad.h5").write_bytes(GOOD.read_bytes()[:-5000])
    with pytest.raises(InputError, match="truncated"):
        load_kernel(tmp_path / "bad.h5")


def describe(path, **changes):
    with h5py.File(path, "a") as file:
        description = json.loads(file.pop("description")[()].tobytes()) | changes
        file["description"] = np.frombuffer(json.dumps(description).encode(), np.uint8)
