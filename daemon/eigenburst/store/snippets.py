"""The whitened data about a trigger, as the journal keeps them for the status page."""

import msgpack
import numpy as np

from eigenburst import gps
from eigenburst.engine.values import Trigger
from eigenburst.transport.messages import Message

from .journal import Entry


def pack_snippet(trigger: Trigger) -> bytes:
    snippet = trigger.snippet
    samples = snippet.samples.clip(-1e30, 1e30).astype("<f4").tobytes()
    return msgpack.packb({"start_ns": snippet.start_ns, "rate": snippet.rate, "samples": samples})


def unpack_snippet(entry: Entry) -> Message | None:
    """The whitened data about a trigger, with `start_s` counted from the trigger's time."""
    if entry.snippet is None:
        return None
    snippet = msgpack.unpackb(entry.snippet)
    return {
        "start_s": (snippet["start_ns"] - entry.message["gps_ns"]) / gps.NS,
        "rate": snippet["rate"],
        "samples": np.frombuffer(snippet["samples"], "<f4").astype(float).round(2).tolist(),
    }
