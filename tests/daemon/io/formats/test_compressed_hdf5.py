"""The quick reader of compressed chunks against HDF5's own."""

import zlib

import h5py
import numpy as np
import pytest

from eigenburst.io.formats.strain.hdf5_chunks import sample_reader

SAMPLES = np.random.default_rng(0).standard_normal(20_000) * 1e3
GWOSC = "fletcher32", "deflate"
"""In the order in which they are applied. h5py puts the checksum last."""


def stored(path, filters, dtype="<f8", chunk=4096, written=None):
    properties = h5py.h5p.create(h5py.h5p.DATASET_CREATE)
    properties.set_chunk((chunk,))
    for name in filters:
        getattr(properties, f"set_{name}")(*[1] * (name == "deflate"))
    with h5py.File(path, "w") as file:
        kind, space = h5py.h5t.py_create(np.dtype(dtype)), h5py.h5s.create_simple(SAMPLES.shape)
        h5py.h5d.create(file.id, b"x", kind, space, properties)
        file["x"][:written] = SAMPLES[:written]
    return path


@pytest.mark.parametrize("dtype", ["<f8", ">f8", "<f4", "<i2"])
@pytest.mark.parametrize(
    "filters",
    [
        GWOSC,
        ("deflate",),
        ("deflate", "fletcher32"),
        ("shuffle", "deflate", "fletcher32"),
        ("fletcher32", "shuffle", "deflate"),
    ],
)
def test_it_reads_what_hdf5_does_without_asking_hdf5(tmp_path, monkeypatch, filters, dtype):
    for chunk in 4096, 2049, 20_000:
        with h5py.File(stored(tmp_path / "x.h5", filters, dtype, chunk)) as file:
            wanted, read = file["x"][:], sample_reader(file["x"])
            with monkeypatch.context() as patch:
                patch.delattr(h5py.Dataset, "__getitem__")
                for low, high in (0, 20_000), (1, 2), (4095, 8193), (8193, 30_000), (7, 7):
                    assert np.array_equal(read(low, high), wanted[low:high])


def test_chunks_that_were_never_written_or_never_filtered_are_left_to_hdf5(tmp_path):
    with h5py.File(stored(tmp_path / "x.h5", GWOSC, written=5000), "r+") as file:
        file["x"].id.write_direct_chunk((12288,), SAMPLES[:4096].tobytes(), filter_mask=3)
    with h5py.File(tmp_path / "x.h5") as file:
        for low, high in (0, 9000), (12288, 16384), (0, 20_000):
            assert np.array_equal(sample_reader(file["x"])(low, high), file["x"][low:high])


@pytest.mark.parametrize("filters", [GWOSC, GWOSC[::-1], ("deflate",)])
def test_a_flipped_bit_anywhere_in_a_chunk_is_an_error(tmp_path, filters):
    path = stored(tmp_path / "x.h5", filters)
    with h5py.File(path) as file:
        info = file["x"].id.get_chunk_info(1)
    whole = path.read_bytes()
    for at in 0, 40, info.size // 2, info.size - 2, info.size - 1:
        damaged = bytearray(whole)
        damaged[info.byte_offset + at] ^= 4
        path.write_bytes(damaged)
        with h5py.File(path) as file, pytest.raises(OSError, match="read"):
            sample_reader(file["x"])(0, 9000)


def test_a_wrong_checksum_inside_a_sound_stream_is_an_error(tmp_path):
    with h5py.File(stored(tmp_path / "x.h5", GWOSC), "r+") as file:
        inside = bytearray(zlib.decompress(file["x"].id.read_direct_chunk((0,))[1]))
        inside[100] ^= 1
        file["x"].id.write_direct_chunk((0,), zlib.compress(inside))
    with h5py.File(tmp_path / "x.h5") as file, pytest.raises(OSError, match="read"):
        sample_reader(file["x"])(0, 10)
