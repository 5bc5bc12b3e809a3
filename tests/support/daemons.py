"""A stand-in for a daemon that publishes whatever triggers it is given, and has no HTTP."""

import msgpack
import zmq

from .processes import PATIENCE_S, endpoint

S = 10**9
T0 = 1_400_000_000 * S


def standing(events):
    """The event messages that no other supersedes."""
    replaced = {name for event in events for name in event["supersedes"]}
    return [event for event in events if event["id"] not in replaced]


class PlayedDaemon:
    """Its messages are written from the specification. Times are in seconds from `T0`."""

    def __init__(self, context, site, **status):
        self.channel, self.endpoint, self.seq, self.extra = f"{site}:A", endpoint(), 0, status
        self.socket = context.socket(zmq.XPUB)
        self.socket.sndhwm, self.socket.linger, self.socket.xpub_verbose = 0, 0, 1
        self.socket.rcvtimeo = 1000 * PATIENCE_S
        self.socket.bind(self.endpoint)

    def await_subscriber(self):
        topics = set()
        while topics != {b"\1trigger.", b"\1status."}:
            topics |= {self.socket.recv()} - {b"\0trigger.", b"\0status."}

    def status(self, until_s, from_s=0):
        until_ns = T0 + round(until_s * S)
        body = {"ready": True, "state": "searching", "journal": self.channel, "far_hz": 1.0}
        body |= {"complete_ns": until_ns, "live": [[T0 + from_s * S, until_ns]]}
        self._send("status", body | self.extra)

    def trigger(self, at_s, decades=1.0, **keys):
        self.seq += 1
        gps_ns = T0 + round(at_s * S)
        body = {"statistic": 30.0, "snr": 6.0, "log10_far_hz": -decades, "flags": []} | keys
        self._send("trigger", body | {"id": f"{self.channel}@{gps_ns}", "gps_ns": gps_ns})

    def _send(self, kind, body):
        body = body | {"v": 1, "channel": self.channel, "seq": self.seq}
        self.socket.send_multipart([f"{kind}.{self.channel}".encode(), msgpack.packb(body)])
