"""Part one search's record in one detector into the window and the background that is like it."""

from bisect import bisect_right
from collections.abc import Iterator, Sequence
from itertools import groupby

from eigenburst.analyses.trigger_inputs import Analysed
from eigenburst.network.singles import Single
from eigenburst.network.trials import Observation
from eigenburst.values import gps
from eigenburst.values.far import SAME_THRESHOLD
from eigenburst.values.segments import Segment, intersect, merge, subtract

_STRAY_NS = gps.NS // 2


def observation_of(singles: list[Single], analysed: Analysed, window: Segment) -> Observation:
    """Like background has the window's catalogue, and a threshold that is no stricter.

    A *stray* trigger, in time that does not count as analysed, is never passed over. The whole
    window then counts as tried, and the background keeps its own strays with the time about them.
    """
    singles = sorted(singles, key=lambda single: single.gps_ns)
    searched = merge(segment for segment, _ in analysed)
    inside = _during(singles, [window])
    on = intersect([window], searched)
    if len(_during(inside, on)) < len(inside):
        on = [window]
    limits = [limit for segment, limit in analysed if intersect([segment], [window])]
    limit = max(limits or [limit for _, limit in analysed], default=0)
    like = merge(segment for segment, own in analysed if own >= limit - SAME_THRESHOLD)
    if like:
        strays = _during(singles, subtract([(like[0].start_ns, like[-1].end_ns)], searched))
        about = [(each.gps_ns - _STRAY_NS, each.gps_ns + _STRAY_NS) for each in strays]
        like += subtract(about, searched)
    off = subtract(like, [window, *_of_other_catalogues(singles, inside, window)])
    return Observation(on, off, inside, _during(singles, off))


def _during(singles: Sequence[Single], segments: list[Segment]) -> list[Single]:
    edges = [edge for segment in segments for edge in segment]
    return [each for each in singles if bisect_right(edges, each.gps_ns) % 2]


def _of_other_catalogues(
    singles: list[Single], inside: list[Single], window: Segment
) -> Iterator[Segment]:
    """Triggers there rank on another scale, so that time must not pass for quiet."""
    nearest = sorted(singles, key=lambda single: abs(single.gps_ns - window.start_ns))[:1]
    own = {each.catalogue for each in inside or nearest}
    runs = [(alike, [*run]) for alike, run in groupby(singles, lambda s: s.catalogue in own)]
    for at, (alike, _) in enumerate(runs):
        if not alike:
            yield Segment(
                runs[at - 1][1][-1].gps_ns + 1 if at else 0,
                runs[at + 1][1][0].gps_ns if runs[at + 1 :] else gps.MAX_NS,
            )
