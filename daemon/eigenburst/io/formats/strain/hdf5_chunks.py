"""Read a compressed dataset chunk by chunk with libdeflate, which is quicker than HDF5's zlib.

Every checksum is checked. Whatever is unusual or damaged is left to HDF5, so that it gives the
same samples, or the same error, as ever.
"""

from collections.abc import Callable

import deflate
import h5py
import numpy as np
from h5py.h5z import FILTER_DEFLATE, FILTER_FLETCHER32, FILTER_SHUFFLE

from eigenburst_kernels.arrays import Floats
from eigenburst_kernels.loops.checks import fletcher_sums

_CHUNK_BYTES = range(2**12, 2**28)
"""HDF5 is quicker on smaller chunks, and needs less memory for larger ones."""


def sample_reader(dataset: h5py.Dataset) -> Callable[[int, int], Floats]:
    """What gives the samples [low, high) of a dataset of one row."""
    properties = dataset.id.get_create_plist()
    filters = [properties.get_filter(at)[0] for at in range(properties.get_nfilters())]
    if (
        FILTER_DEFLATE in filters
        and {*filters} <= {FILTER_DEFLATE, FILTER_FLETCHER32, FILTER_SHUFFLE}
        and dataset.chunks[0] * dataset.dtype.itemsize in _CHUNK_BYTES
        and dataset.id.get_type().equal(h5py.h5t.py_create(dataset.dtype))
    ):
        return _Chunks(dataset, filters).samples
    return lambda low, high: dataset[low:high]


class _Chunks:
    def __init__(self, dataset: h5py.Dataset, filters: list[int]) -> None:
        self._dataset, self._read = dataset, dataset.id.read_direct_chunk
        self._dtype, (self._length,), self._total = dataset.dtype, dataset.chunks, len(dataset)
        self._bytes = self._length * self._dtype.itemsize
        self._steps = filters[::-1]
        self._stored = np.empty(self._bytes + self._bytes // 64 + 1024, np.uint8)
        self._last = -1, memoryview(b"")
        """Two blocks often share a chunk."""

    def samples(self, low: int, high: int) -> Floats:
        high, size = min(high, self._total), self._dtype.itemsize
        samples = np.empty(max(high - low, 0), self._dtype)
        into = samples.view(np.uint8).data
        try:
            for first in range(low - low % self._length, high, self._length):
                if self._last[0] != first:
                    self._last = first, self._chunk(first)
                start, stop = max(first, low), min(first + self._length, high)
                part = self._last[1][(start - first) * size : (stop - first) * size]
                into[(start - low) * size : (stop - low) * size] = part
        except (deflate.DeflateError, OSError, RuntimeError, ValueError):
            return self._dataset[low:high]
        return samples

    def _chunk(self, first: int) -> memoryview:
        skipped, data = self._read((first,), out=self._stored)
        if skipped:
            raise ValueError("it was stored without one of the filters")
        for kind in self._steps:
            if kind == FILTER_DEFLATE:
                data = memoryview(deflate.zlib_decompress(data, self._bytes + 4))
            elif kind == FILTER_FLETCHER32:
                data = _checked(data)
            else:
                data = _unshuffled(data, self._dtype.itemsize)
        if len(data) != self._bytes:
            raise ValueError("it has the wrong length")
        return data


def _checked(data: memoryview) -> memoryview:
    """The data before their Fletcher checksum."""
    running, plain = divmod(int.from_bytes(data[-4:], "little"), 2**16)
    if fletcher_sums(data[:-4]) != (plain % 65535, running % 65535):
        raise ValueError("its checksum is wrong")
    return data[:-4]


def _unshuffled(data: memoryview, size: int) -> memoryview:
    """The filter stores every sample's first byte, then every second one, and so on."""
    given, whole = np.frombuffer(data, np.uint8), len(data) // size * size
    plain = given.copy()
    for byte, column in enumerate(given[:whole].reshape(size, -1)):
        plain[byte:whole:size] = column
    return plain.data
