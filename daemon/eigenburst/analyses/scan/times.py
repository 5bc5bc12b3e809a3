"""Which time a scan is to search, and the record of the time that it leaves out.

Strain about the chosen time still fills the filters and gives the PSD. Vetoed strain is put to
no use at all.
"""

from bisect import bisect_right
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from operator import itemgetter

from eigenburst.engine.findings import Findings
from eigenburst.io.formats.strain.series import Blocks
from eigenburst.values import gps
from eigenburst.values.block import Block
from eigenburst.values.errors import InputError
from eigenburst.values.gps import Grid
from eigenburst.values.reports import ALWAYS
from eigenburst.values.segments import (
    EXCLUDED,
    VETOED,
    Pairs,
    Reason,
    Segment,
    Span,
    intersect,
    merge,
    subtract,
)

_SAMPLE_NS = gps.NS // 1000
"""Longer than any sample."""


@dataclass(frozen=True)
class Times:
    """Both lists are sorted and disjoint. Make one with `of`."""

    chosen: tuple[Segment, ...] = ALWAYS
    vetoed: tuple[Segment, ...] = ()

    @classmethod
    def of(
        cls,
        *,
        spans: Sequence[tuple[int, int]] = (),
        segments: Pairs | None = None,
        vetoes: Pairs = (),
    ) -> "Times":
        """All in GPS nanoseconds. Time must be in both a span and a segment, if given."""
        if any(start >= end for start, end in spans):
            raise InputError("--span: must end after it starts; give the earlier time first")
        chosen = intersect(spans or ALWAYS, ALWAYS if segments is None else segments)
        return cls(tuple(chosen), tuple(merge(vetoes)))

    @property
    def is_partial(self) -> bool:
        return self.chosen != ALWAYS

    @property
    def searched(self) -> list[Segment]:
        return subtract(self.chosen, self.vetoed)

    def within(self, window: Segment, reach: Segment) -> "Times":
        """The time chosen in a window, with the vetoes in the strain that is read for it."""
        return Times(tuple(parts_in(self.chosen, window)), tuple(parts_in(self.vetoed, reach)))

    def unvetoed(self, blocks: Iterable[Block]) -> Blocks:
        for block in blocks:
            whole = Segment(block.gps_ns, block.end_ns)
            if not (holes := parts_in(self.vetoed, whole)):
                yield block
                continue
            grid = Grid.at(block.gps_ns, block.rate)
            first = grid.to_index(block.gps_ns)
            for part in subtract([whole], holes):
                low, high = (_first_at_or_after(grid, time_ns) for time_ns in part)
                if high > low:
                    samples = block.samples[low - first : high - first]
                    yield replace(block, gps_ns=grid.to_ns(low), samples=samples)

    def applied(self, findings: Findings, extent: Segment) -> Findings:
        """The findings in the time to be searched, and a reason for the rest of `extent`."""
        if self == ALL_TIME:
            return findings
        searched = self.searched
        spans = [
            Span(*part, span.reason)
            for span in findings.spans
            for part in parts_in(searched, span.segment)
        ]
        left_out = {
            EXCLUDED: subtract([extent], self.chosen),
            VETOED: parts_in(intersect(self.chosen, self.vetoed), extent),
            Reason.MISSING: subtract(parts_in(searched, extent), (span.segment for span in spans)),
        }
        spans += [Span(*part, reason) for reason, parts in left_out.items() for part in parts]
        triggers = [
            trigger
            for trigger in findings.triggers
            if parts_in(searched, Segment(trigger.gps_ns, trigger.gps_ns + 1))
        ]
        spans.sort(key=lambda span: span.start_ns)
        ranges = [
            each.during(*part)
            for each in findings.ranges
            for part in parts_in(searched, each.segment)
        ]
        return Findings.of(
            [*triggers, *map(self._without_sliver, spans), *ranges, *findings.notices]
        )

    def _without_sliver(self, span: Span) -> Span:
        """From the end of a veto to the next sample, nothing is missing."""
        is_sliver = span.reason == Reason.MISSING and span.end_ns - span.start_ns < _SAMPLE_NS
        if is_sliver and parts_in(self.vetoed, Segment(span.start_ns - 1, span.start_ns)):
            return replace(span, reason=VETOED)
        return span


ALL_TIME = Times()


def _first_at_or_after(grid: Grid, time_ns: int) -> int:
    """With a nanosecond's grace for rounding."""
    index = grid.to_index(time_ns)
    return index + (grid.to_ns(index) < time_ns - 1)


def parts_in(segments: Sequence[Segment], window: Segment) -> list[Segment]:
    """As `intersect`, but quick for a short window in a long sorted list."""
    first = bisect_right(segments, window.start_ns, key=itemgetter(1))
    last = bisect_right(segments, window.end_ns, key=itemgetter(0))
    return intersect(segments[first:last], [window])
