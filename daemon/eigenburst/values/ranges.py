"""How far each search could see, over time."""

from bisect import bisect_right
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import chain
from operator import attrgetter, itemgetter

from .segments import Segment, intersect, subtract, total_ns


@dataclass(frozen=True, slots=True)
class Range:
    """One search's range during a segment, allowing for the measured level of the noise.

    Attributes
    ----------
    kpc
        The distance at which the catalogue's median waveform, best placed, just reaches the
        threshold.
    log10_far_hz
        The Gaussian FAR at that threshold.
    per_decade
        The share by which a signal's energy must rise for each factor of ten less in the FAR.
    spread
        The range of the faintest waveform in each equal part of the catalogue, over `kpc`.
    """

    search: str
    start_ns: int
    end_ns: int
    kpc: float
    log10_far_hz: float
    per_decade: float
    spread: tuple[float, ...]

    @property
    def segment(self) -> Segment:
        return Segment(self.start_ns, self.end_ns)

    def during(self, start_ns: int, end_ns: int) -> "Range":
        return replace(self, start_ns=start_ns, end_ns=end_ns)

    def kpc_at(self, log10_far_hz: float) -> float:
        """The range for triggers this rare. Nothing below the threshold is on record."""
        decades = max(self.log10_far_hz - log10_far_hz, 0)
        return float(self.kpc / (1 + self.per_decade * decades) ** 0.5)


def extend_ranges(ranges: list[Range], new: Range) -> None:
    """Append a range, joining it to its search's last where it carries that one on."""
    for at in reversed(range(len(ranges))):
        if (last := ranges[at]).search == new.search:
            if last == new.during(last.start_ns, new.start_ns):
                ranges[at] = new.during(last.start_ns, new.end_ns)
                return
            break
    ranges.append(new)


def clip_ranges(ranges: Iterable[Range], start_ns: int, end_ns: int) -> list[Range]:
    """The parts that lie between two times."""
    return [
        each.during(max(each.start_ns, start_ns), min(each.end_ns, end_ns))
        for each in ranges
        if max(each.start_ns, start_ns) < min(each.end_ns, end_ns)
    ]


def parts_during(ranges: Iterable[Range], segments: Sequence[Segment]) -> Iterator[Range]:
    """The segments must be sorted and disjoint."""
    for each in ranges:
        first = bisect_right(segments, each.start_ns, key=itemgetter(1))
        near = segments[first : bisect_right(segments, each.end_ns, key=itemgetter(0))]
        yield from (each.during(*part) for part in intersect([each.segment], near))


def in_order(*ranges: Iterable[Range]) -> list[Range]:
    """By search and then by time. Where two overlap, the one that starts first counts."""
    ordered: list[Range] = []
    for each in sorted(chain(*ranges), key=attrgetter("search", "start_ns")):
        taken = [last.segment for last in ordered[-1:] if last.search == each.search]
        for part in subtract([each.segment], [(0, end) for _, end in taken]):
            extend_ranges(ordered, each.during(*part))
    return ordered


def mean_kpc(ranges: Sequence[Range]) -> float | None:
    """Over their time."""
    if not (whole_ns := total_ns(each.segment for each in ranges)):
        return None
    return sum(each.kpc * (each.end_ns - each.start_ns) for each in ranges) / whole_ns
