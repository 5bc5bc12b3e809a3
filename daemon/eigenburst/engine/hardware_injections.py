"""Flag the triggers that came while the observatory was shaking its mirrors to fake a signal."""

import re
from collections import deque
from dataclasses import replace

from eigenburst.values import gps
from eigenburst.values.block import Block
from eigenburst.values.reports import Trigger
from eigenburst.values.segments import Segment

from .search import SEEN_BEYOND_S

_LIGO_CHANNEL = re.compile(r"[HL]1:(GDS|DCS)-CALIB_STRAIN")
_LIGO_BITS = 0b1111 << 5
"""Cleared during stochastic, merger, burst and detector injections."""
_MARGIN_NS = round(SEEN_BEYOND_S * gps.NS)
"""For the error in a trigger's time."""


class HardwareInjections:
    """`mask` is `SearchSettings.injection_mask`."""

    def __init__(self, mask: int | None) -> None:
        self.mask = mask
        self._segments: deque[Segment] = deque(maxlen=1024)

    def note(self, block: Block) -> None:
        if len(block.samples) and self._is_injection(block):
            last = self._segments[-1] if self._segments else None
            joined = last and last.start_ns <= block.gps_ns <= last.end_ns + _MARGIN_NS
            start_ns, end_ns = self._segments.pop() if joined else (block.gps_ns, 0)
            self._segments.append(Segment(start_ns, max(end_ns, block.end_ns)))

    def flagged(self, trigger: Trigger) -> Trigger:
        if any(
            start - _MARGIN_NS <= trigger.gps_ns < end + _MARGIN_NS for start, end in self._segments
        ):
            return replace(trigger, flags=(*trigger.flags, "injection"))
        return trigger

    def _is_injection(self, block: Block) -> bool:
        if block.injection or block.state is None:
            return bool(block.injection)
        if self.mask is not None:
            return block.state & self.mask != self.mask
        # A source that leaves all four bits clear does not use them.
        known = block.injection is None and bool(_LIGO_CHANNEL.match(block.channel))
        return known and block.state & _LIGO_BITS not in (0, _LIGO_BITS)
