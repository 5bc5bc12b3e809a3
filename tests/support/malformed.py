"""Strain messages that no reader may accept."""

import msgpack

from .processes import strain_frames

_BAD_FIELDS = [
    {"v": 2},
    {"v": "1"},
    {"v": None},
    {"gps_ns": 1.5e18},
    {"gps_ns": -1},
    {"gps_ns": 2**64 - 1},
    {"gps_ns": True},
    {"rate": 0},
    {"rate": 4096.5},
    {"rate": float("nan")},
    {"rate": "4096"},
    {"rate": [1]},
    {"dtype": "O"},
    {"dtype": ">f8"},
    {"dtype": {}},
    {"state": "on"},
    {"end": "yes"},
]


def malformed(block, random):
    name, header, samples = strain_frames(block)
    samples = samples[:64]
    fields = _BAD_FIELDS[random.integers(len(_BAD_FIELDS))]
    choices = [
        [name],
        [name, header],
        [name, header, samples, b""],
        [name, header, samples[:-3]],
        [name, header[: random.integers(len(header))], samples],
        [name, random.bytes(random.integers(40)), samples],
        [name, msgpack.packb([1, 2]), samples],
        [name, b"\x91" * 2000, samples],
        [name + b"\xff\n", header, samples],
        [name, strain_frames(block, **fields)[1], samples],
        [name, strain_frames(block, **fields)[1], samples],
    ]
    return choices[random.integers(len(choices))]
