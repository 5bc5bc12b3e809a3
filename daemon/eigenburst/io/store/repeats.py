"""Tells what an earlier pass over the same data has dealt with already.

A *pass* is a run of the daemon, up to the point where its stream moves back in time, if it does.
Whatever is in doubt is taken to be new: a lost trigger is worse than one too many.
"""

from eigenburst.values import gps
from eigenburst.values.far import SAME_THRESHOLD
from eigenburst.values.reports import Trigger
from eigenburst.values.searches import SPECTROGRAM
from eigenburst.values.segments import Reason, Segment, intersect, merge, subtract

from .journal import Journal

SAME_TRIGGER_NS = 40_000_000
"""Under the clustering time, so two triggers this close may be one burst seen twice."""
_SAME_TRACK_NS = 700_000_000
"""The same for the spectrogram search."""
_SAME_SNR = 2.0
_MARGINAL = 1.5
_BEFORE_NS, _AFTER_NS = gps.NS, 26 * gps.NS
"""A search may publish a trigger 25 s late, so one that stopped sooner may still have owed it."""
_REMEMBERED = 256


class Repeats:
    """For one search. Triggers numbered up to `last_seq` are from earlier passes."""

    def __init__(self, last_seq: int, search: str) -> None:
        self._last_seq, self._search = last_seq, search
        self._reach_ns = _SAME_TRACK_NS if search == SPECTROGRAM else SAME_TRIGGER_NS
        self._own: list[Segment] = []
        self._matched: dict[int, int] = {}

    def note_entered(self, segments: list[Segment]) -> None:
        """This pass put these on record, so they are no reason to drop any of its triggers."""
        self._own = merge([*self._own, *segments])[-_REMEMBERED:]

    def is_on_record(self, journal: Journal, channel: str, gps_ns: int, snr: float) -> bool:
        """An earlier pass may have timed the same burst a little differently.

        Each of its triggers stands for one of ours at most, and never for a far louder one.
        """
        near = journal.candidates_near(channel, gps_ns, self._reach_ns, self._search)
        for seq, old_ns, old_snr in near:
            if old_ns == gps_ns or (
                seq <= self._last_seq
                and self._matched.get(seq, gps_ns) == gps_ns
                and snr <= _SAME_SNR * old_snr
            ):
                self._matched[seq] = gps_ns
                if len(self._matched) > _REMEMBERED:
                    del self._matched[next(iter(self._matched))]
                return True
        return False

    def is_old_noise(self, journal: Journal, trigger: Trigger, log10_far_limit: float) -> bool:
        """Replayed data meet slightly different filters, which lift other noise over the threshold.

        A loud trigger is never held back: the earlier record may have come from a wrong clock.
        """
        around = Segment(trigger.gps_ns - _BEFORE_NS, trigger.gps_ns + _AFTER_NS)
        if not trigger.statistic < _MARGINAL * trigger.threshold or intersect([around], self._own):
            return False
        spans = journal.span_table(trigger.channel, self._search)
        as_deep = [
            row.segment
            for row in spans.within(*around)
            if row.reason == Reason.ANALYSED
            and row.least_rarity <= SAME_THRESHOLD - log10_far_limit
        ]
        return not subtract([around], as_deep + spans.pruned_within(*around))

    def was_pruned(self, journal: Journal, trigger: Trigger) -> bool:
        """Is it of those that were deleted from its time?"""
        spans = journal.span_table(trigger.channel, self._search)
        instant = trigger.gps_ns, trigger.gps_ns + 1
        return bool(spans.pruned_within(*instant)) and any(
            -trigger.log10_far_hz < row.least_rarity for row in spans.within(*instant)
        )
