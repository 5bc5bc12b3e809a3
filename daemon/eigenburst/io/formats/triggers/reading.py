"""Read back the trigger files that `scan -o` and `export` write."""

import logging
from collections import defaultdict
from pathlib import Path

from eigenburst.io.formats.reading import HDF5_MAGIC, first_bytes, open_text
from eigenburst.io.formats.segments import SegmentFile
from eigenburst.values.ranges import Range, in_order
from eigenburst.values.reports import Trigger, TriggerSet
from eigenburst.values.segments import Reason, Span

from . import ligolw, omicron, text
from .names import StandardName, segments_beside
from .searches import Searches, implied_by

FULLEST_FIRST = (".jsonl", ".json", ".h5", ".hdf5", ".csv", ".xml", ".xml.gz")
"""The endings, by how much of a trigger each format keeps."""

log = logging.getLogger(__name__)


def read_trigger_file(path: Path) -> list[TriggerSet]:
    """A set for each channel, with the segments that lie beside the file, or else in it.

    There is none if the file has neither a trigger nor a way to tell its channel.
    """
    channel, triggers, spans, searches, ranges = _contents(path)
    by_channel: defaultdict[str, list[Trigger]] = defaultdict(list)
    for trigger in triggers:
        by_channel[trigger.channel].append(trigger)
    if not triggers and channel:
        by_channel[channel] = []
    if (beside := segments_beside(path)).is_file():
        listed = SegmentFile(beside)
        spans = [Span(*segment, Reason.ANALYSED) for segment in listed.segments()]
        searches = listed.searches() or searches
        ranges = listed.ranges() or ranges
    if spans and len({name.partition(":")[0] for name in by_channel}) > 1:
        log.warning("%s: has several detectors, so its one list of segments is not used", path)
        spans, ranges = [], []
    return [
        TriggerSet(name, found, spans, searches or implied_by(found), in_order(ranges))
        for name, found in by_channel.items()
    ]


def _contents(path: Path) -> tuple[str, list[Trigger], list[Span], Searches, list[Range]]:
    channel = name.channel if (name := StandardName.of(path.name)) else ""
    if path.is_file() and not path.stat().st_size and path.suffix not in (".h5", ".hdf5", ".xml"):
        return channel, [], [], {}, []
    if first_bytes(path).startswith(HDF5_MAGIC):
        found = omicron.read_omicron(path)
        return found.channel, found.triggers, found.spans, found.searches, [*found.ranges]
    with open_text(path) as file:
        start = file.read(256).lstrip()[:1]
    if start == "<":
        return channel, *ligolw.read_ligolw(path)
    return channel, (text.read_json_lines if start in "{[" else text.read_csv)(path), [], {}, []
