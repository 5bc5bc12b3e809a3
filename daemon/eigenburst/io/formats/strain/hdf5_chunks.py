"""Read a compressed dataset several chunks at a time, which is far quicker than HDF5's own way.

Every checksum is checked. Whatever is unusual or damaged is left to HDF5, so that it gives the
same samples, or the same error, as ever.
"""

from collections.abc import Callable

import h5py
import numpy as np
from h5py.h5z import FILTER_DEFLATE, FILTER_FLETCHER32, FILTER_SHUFFLE

from eigenburst_kernels.arrays import Floats
from eigenburst_kernels.loops.checks import fletcher_sums
from eigenburst_kernels.loops.inflating import SLACK, TOGETHER, inflate_rows

_CHUNK_BYTES = range(2**12, 2**25)
"""HDF5 is quicker on smaller chunks, and needs less memory for larger ones."""
_BATCH_BYTES = 2**19


def sample_reader(dataset: h5py.Dataset) -> Callable[[int, int], Floats]:
    """What gives the samples [low, high) of a dataset of one row."""
    properties = dataset.id.get_create_plist()
    filters = [properties.get_filter(at)[0] for at in range(properties.get_nfilters())]
    if (
        filters.count(FILTER_DEFLATE) == 1
        and {*filters} <= {FILTER_DEFLATE, FILTER_FLETCHER32, FILTER_SHUFFLE}
        and FILTER_SHUFFLE not in filters[filters.index(FILTER_DEFLATE) :]
        and dataset.chunks[0] * dataset.dtype.itemsize in _CHUNK_BYTES
        and dataset.id.get_type().equal(h5py.h5t.py_create(dataset.dtype))
    ):
        return _Chunks(dataset, filters).samples
    return lambda low, high: dataset[low:high]


class _Chunks:
    def __init__(self, dataset: h5py.Dataset, filters: list[int]) -> None:
        self._dataset, self._read = dataset, dataset.id.read_direct_chunk
        self._dtype, (self._length,), self._total = dataset.dtype, dataset.chunks, len(dataset)
        self._bytes, at = self._length * self._dtype.itemsize, filters.index(FILTER_DEFLATE)
        self._outer, self._inner = filters[:at:-1], filters[:at][::-1]
        """The filters to undo before inflating, and after it."""
        together = TOGETHER * max(_BATCH_BYTES // self._bytes // TOGETHER, 1)
        room = self._bytes + self._bytes // 8 + 1024
        self._stored, self._inflated = np.empty((2, together, room + SLACK), np.uint8)
        self._ready: dict[int, memoryview] = {}
        """The latest chunks, by their first sample."""

    def samples(self, low: int, high: int) -> Floats:
        high, size = min(high, self._total), self._dtype.itemsize
        samples = np.empty(max(high - low, 0), self._dtype)
        into = samples.view(np.uint8).data
        try:
            for first in range(low - low % self._length, high, self._length):
                if first not in self._ready:
                    self._load(range(first, self._total, self._length)[: len(self._stored)])
                start, stop = max(first, low), min(first + self._length, high)
                part = self._ready[first][(start - first) * size : (stop - first) * size]
                into[(start - low) * size : (stop - low) * size] = part
        except (OSError, RuntimeError, ValueError):
            return self._dataset[low:high]
        return samples

    def _load(self, firsts: range) -> None:
        self._ready, lengths = {}, np.empty(len(firsts), np.int64)
        for at, (first, row) in enumerate(zip(firsts, self._stored, strict=False)):
            skipped, stored = self._read((first,), out=row[:-SLACK])
            if skipped:
                raise ValueError("it was stored without one of the filters")
            lengths[at] = len(self._undone(stored, self._outer))
        inflate_rows(self._stored[: len(firsts)], lengths, self._inflated[: len(firsts)])
        for first, row, length in zip(firsts, self._inflated, lengths.tolist(), strict=False):
            chunk = self._undone(row.data[: max(length, 0)], self._inner)
            if len(chunk) != self._bytes:
                raise ValueError("it is damaged")
            self._ready[first] = chunk

    def _undone(self, data: memoryview, filters: list[int]) -> memoryview:
        for kind in filters:
            checksum = kind == FILTER_FLETCHER32
            data = _checked(data) if checksum else _unshuffled(data, self._dtype.itemsize)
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
