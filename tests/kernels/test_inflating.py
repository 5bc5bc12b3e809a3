"""Inflating, in C and with libdeflate, against zlib."""

import zlib
from itertools import product

import numpy as np
import pytest

from eigenburst_kernels import loops
from eigenburst_kernels.loops.inflating import SLACK, inflate_rows

WAYS = [inflate_rows, loops.PLAIN["inflate_rows"]]


def inflated(inflate, streams, room):
    """None for a stream that is refused. Nothing beyond its own row may be touched."""
    stored = np.full((len(streams), max(map(len, streams)) + SLACK), 255, np.uint8)
    for row, stream in zip(stored, streams, strict=True):
        row[: len(stream)] = np.frombuffer(stream, np.uint8)
    lengths, rows = np.array([*map(len, streams)]), np.zeros((len(streams), room + 3 * SLACK), "u1")
    inflate(stored, lengths, rows[:, SLACK:-SLACK])
    assert not rows[:, :SLACK].any()
    assert not rows[:, -SLACK:].any()
    pairs = zip(rows[:, SLACK:], lengths, strict=True)
    return [None if length < 0 else row[:length].tobytes() for row, length in pairs]


def contents(size):
    random = np.random.default_rng(size)
    yield random.bytes(size)
    yield random.standard_normal(size // 8).cumsum().tobytes()
    yield np.full(size // 8, np.nan).tobytes()
    yield bytes(size)
    yield random.geometric(0.3, size).astype("u1").tobytes()  # Its rare bytes have long codes.
    pieces = [random.bytes(random.integers(1, 300)) * random.integers(1, 4) for _ in range(200)]
    yield b"".join(pieces[at] for at in random.integers(200, size=size))[:size]


def packed(data, level=6, strategy=zlib.Z_DEFAULT_STRATEGY, memory=8):
    """In several blocks, with an empty stored one between them."""
    packer, half = zlib.compressobj(level, memLevel=memory, strategy=strategy), len(data) // 2
    first = packer.compress(data[:half]) + packer.flush(zlib.Z_SYNC_FLUSH)
    return first + packer.compress(data[half:]) + packer.flush()


@pytest.mark.parametrize("inflate", WAYS)
@pytest.mark.parametrize("size", [8, 1000, 80_000])
def test_every_kind_of_block_in_any_company(inflate, size):
    strategies = zlib.Z_DEFAULT_STRATEGY, zlib.Z_FIXED, zlib.Z_HUFFMAN_ONLY, zlib.Z_RLE
    ways = [(0,), (9,), *product([1], strategies, (1, 9))]
    wanted, streams = zip(*((d, packed(d, *w)) for w in ways for d in contents(size)), strict=True)
    for first in range(4):
        assert inflated(inflate, streams[first:], size) == list(wanted[first:])
    assert inflated(inflate, streams, size - 1) == [None] * len(streams)


@pytest.mark.parametrize("inflate", WAYS)
def test_damage_is_refused_and_spares_the_other_streams(inflate):
    random, streams = np.random.default_rng(0), []
    for data, level in product(contents(600), (0, 1, 9)):
        streams.append(sound := packed(data, level))
        for at in random.integers(len(sound), size=100).tolist():
            flipped = bytes([sound[at] ^ 1 << at % 8])
            streams += [sound[:at], sound[:at] + flipped + sound[at + 1 :], sound]
            streams.append(sound[:at] + random.bytes(50))
    for stream, found in zip(streams, inflated(inflate, streams, 600), strict=True):
        try:
            assert found == zlib.decompress(stream)
        except zlib.error:
            # zlib alone refuses some flaws in a code that harm nothing; the checksum still holds.
            assert found is None or stream[-4:] == zlib.adler32(found).to_bytes(4)
