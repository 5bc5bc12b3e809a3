"""Blocks of one channel from a strain subscription; everything else is counted and dropped."""

from collections import Counter

from eigenburst.io.formats.messages.maps import PROBLEMS, BadMessage
from eigenburst.io.formats.messages.strain import decode_strain
from eigenburst.io.logs import Throttle, log
from eigenburst.values import gps
from eigenburst.values.block import Block

from .subscriber import SILENCE_S, Subscriber

DROP_REASONS = (*PROBLEMS, "other_channel")
_BATCH = 256


class Intake:
    """With no `channel`, it keeps to the first one that it hears."""

    def __init__(self, subscriber: Subscriber, channel: str | None) -> None:
        self.subscriber = subscriber
        self.channel = channel
        self.dropped: Counter[str] = Counter()
        self._cut_off = 0
        self._warnings = Throttle()

    def receive(self) -> Block | None:
        """The next good block, if one is waiting or nearly so."""
        for _ in range(_BATCH):
            frames = self.subscriber.receive()
            if self.subscriber.cut_off > self._cut_off:
                self._cut_off = self.subscriber.cut_off
                self._drop("oversize", "an oversize or garbled message broke the link; reconnected")
            if frames is None:
                break
            try:
                block = decode_strain(frames)
            except BadMessage as error:
                self._drop(error.kind, f"dropped a message: {error}")
                continue
            if self._is_ours(block):
                length_s = (block.end_ns - block.gps_ns) / gps.NS
                self.subscriber.silence_s = min(max(SILENCE_S, 3 * length_s), 600)
                return block
        return None

    def allow_pause(self, seconds: float) -> None:
        """Until the next block, a pause this long is no reason to reconnect."""
        self.subscriber.silence_s = max(self.subscriber.silence_s, 1.2 * seconds)

    def _is_ours(self, block: Block) -> bool:
        if self.channel is None and len(block.samples):
            self.channel = block.channel
            log.info("hearing %s at %d Hz", block.channel, block.rate)
        # Subscriptions match by prefix, so the whole name is compared here.
        if self.channel not in (None, block.channel):
            self._drop(
                "other_channel",
                f"dropped a message of {block.channel}; the channel is {self.channel}",
            )
            return False
        return True

    def _drop(self, reason: str, text: str) -> None:
        self.dropped[reason] += 1
        self._warnings.warn(reason, text)
