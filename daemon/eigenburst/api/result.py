"""What a search gives back."""

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from eigenburst.analyses.plots import figure
from eigenburst.analyses.plots.scan import scan_figure
from eigenburst.analyses.scan.search import Scan
from eigenburst.io.formats.atomic import protect
from eigenburst.io.formats.triggers.export import SUFFIXES, Destination, export
from eigenburst.io.formats.triggers.names import segments_beside
from eigenburst.io.logs import printable
from eigenburst.values import gps
from eigenburst.values.errors import InputError
from eigenburst.values.reports import Trigger, TriggerSet
from eigenburst.values.segments import Pairs, Reason, total_ns

from .caller import for_caller
from .paths import AnyPath, as_path
from .reports import Report, Table, as_table, summary

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class SearchResult:
    """One detector's triggers, and what became of each moment. It holds none of the strain.

    Attributes
    ----------
    channel
        The name of the channel that was searched.
    triggers
        A `Report` for each, in order of time.
    analysed, livetime_s
        The segments that were searched, as pairs of GPS seconds, and their total.
    not_analysed
        The segments of the rest of the time, by reason. docs/formats.md explains the reasons.
    warnings
        The text of each warning that the search gave.
    """

    def __init__(self, scan: Scan, warnings: list[str], inputs: Sequence[Path]) -> None:
        self._scan, self._inputs = scan, [path.absolute() for path in inputs]
        found = scan.found
        self.channel = found.channel
        self.triggers = [*map(Report, found.triggers)]
        self.analysed = _in_seconds(found.analysed)
        self.livetime_s = total_ns(found.analysed) / gps.NS
        self.not_analysed = {
            reason: _in_seconds(span.segment for span in found.spans if span.reason == reason)
            for reason in scan.seconds
            if reason != Reason.ANALYSED
        }
        self.warnings = warnings

    def table(self) -> Table:
        """The triggers as a dict of columns, which gwpy's `EventTable` and `pandas.DataFrame` take.

        There is a column for `time` in GPS seconds, and one for each key that fits in a cell.
        Flags are joined by spaces, and a number that is not known is NaN.
        """
        return as_table(self._scan.found.triggers, Trigger)

    def plot(self, path: AnyPath | None = None) -> "Figure":
        """The figure of `scan --plot`, which is also saved if a path is given."""
        with for_caller():
            if not (self._scan.traced and self.analysed):
                raise InputError(f"{self.channel}: has no analysed time to draw")
            drawing = scan_figure(self._scan.traced)
            if path is not None:
                figure.check_plot(as_path(path, "the plot"))
                figure.save(drawing, as_path(path, "the plot"))
        return drawing

    def save(self, path: AnyPath, *, formats: str | Iterable[str] = ()) -> list[Path]:
        """Write what `scan -o` writes, and give the paths of the files.

        Parameters
        ----------
        path
            A file (.h5, .xml, .xml.gz, .csv, .jsonl, or .txt for the segments), or a folder.
        formats
            For a folder: "hdf5" (the default), "ligolw", "csv", "jsonl" or "segments".
        """
        with for_caller({"format": "`formats`"}):
            chosen = (formats,) if isinstance(formats, str) else tuple(formats)
            if unknown := [name for name in chosen if name not in SUFFIXES]:
                raise InputError(f"--format: has no {unknown[0]!r}; give {', '.join(SUFFIXES)}")
            target = as_path(path, "the output")
            destination = Destination.of(f"{target}{'/' * str(path).endswith('/')}", chosen)
            for file in () if destination.is_folder else (target, segments_beside(target)):
                protect(file, self._inputs)
            return export(self._scan.found, destination)

    def __repr__(self) -> str:
        seconds = self._scan.seconds
        seconds.pop(Reason.ANALYSED, None)
        rest = ", ".join(f"{value:.2f} s {reason}" for reason, value in seconds.items())
        heading = (
            f"{self.channel}: {len(self.triggers)} trigger(s) in {self.livetime_s:.2f} s analysed; "
            f"not analysed: {rest or 'none'}"
        )
        heading = "\n".join([printable(heading), *self._scan.by_search()])
        return summary(heading, self.triggers, "snr")


def trigger_set(result: SearchResult) -> TriggerSet:
    return result._scan.found


def _in_seconds(segments: Pairs) -> list[tuple[float, float]]:
    return [(start / gps.NS, end / gps.NS) for start, end in segments]
