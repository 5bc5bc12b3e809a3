"""Look-backs to test with, a reader of recordings written from the specification, a small disk."""

import struct
import subprocess
from contextlib import closing, contextmanager

import msgpack
import numpy as np
import pytest

from eigenburst.io.store.look_back_writer import LookBack


def keep(folder, stream, seconds=120):
    """One run of a daemon's look-back, from its start to its stop."""
    folder.mkdir(exist_ok=True)
    with closing(LookBack(folder, seconds)) as store:
        for block in stream:
            store.add(block)
    return store


def samples_of(blocks):
    return np.concatenate([block.samples for block in blocks])


def recorded(content):
    """The first sample's time, and all the samples."""
    line, _, rest = content.partition(b"\n")
    assert line == b"eigenburst-recording 1"
    times, parts = [], []
    while rest:
        name, header, data = np.cumsum(struct.unpack("<III", rest[:12])) + 12
        fields = msgpack.unpackb(rest[name:header])
        times.append(fields["gps_ns"])
        parts.append(np.frombuffer(rest[header:data], fields["dtype"]))
        rest = rest[data:]
    return times[0], np.concatenate(parts)


@contextmanager
def small_disk(folder, megabytes):
    folder.mkdir()
    mount = ["mount", "-t", "tmpfs", "-o", f"size={megabytes}m", "tmpfs", folder]
    if subprocess.run(mount, capture_output=True).returncode:
        pytest.skip("no right to mount a small disk")
    try:
        yield folder
    finally:
        subprocess.run(["umount", "--lazy", folder], check=True)
