"""The whitened strain about a trigger, as the journal keeps it."""

import msgpack
import numpy as np

from eigenburst.values.reports import Snippet


def pack_snippet(snippet: Snippet) -> bytes:
    samples = snippet.samples.clip(-1e30, 1e30).astype("<f4").tobytes()
    return msgpack.packb({"start_ns": snippet.start_ns, "rate": snippet.rate, "samples": samples})


def unpack_snippet(packed: bytes) -> Snippet:
    fields = msgpack.unpackb(packed)
    return Snippet(fields["start_ns"], fields["rate"], np.frombuffer(fields["samples"], "<f4"))
