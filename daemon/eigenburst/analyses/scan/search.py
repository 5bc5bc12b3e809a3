"""A whole scan, from strain and choices to each detector's triggers."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from eigenburst.analyses.plots.scan import TracedScan
from eigenburst.engine.engine import Engine
from eigenburst.engine.findings import Findings
from eigenburst.engine.settings import SearchSettings
from eigenburst.io.formats.strain import grouping
from eigenburst.io.formats.strain.collection import Collection, open_channels
from eigenburst.io.formats.strain.series import ReadOptions, StrainFile
from eigenburst.values import gps
from eigenburst.values.errors import InputError
from eigenburst.values.far import with_measured_fars
from eigenburst.values.reports import TriggerSet
from eigenburst.values.segments import Reason, Segment, intersect, subtract, total_ns
from eigenburst_kernels import Kernel, Waveform

from . import scanning, self_training
from .chunks import blocks_for, needed_for
from .scanning import Spread
from .times import ALL_TIME, Times, parts_in
from .tracing import trace


@dataclass(frozen=True, kw_only=True)
class Choices:
    """With `trace`, the search is made in one piece and keeps what a figure needs.

    `waveforms` replace the built-in catalogue when there is no kernel. The band is in the recipe
    of the `settings`. `kernel_path` only names the kernel in messages.
    """

    settings: SearchSettings = field(default_factory=SearchSettings)
    kernel: Kernel | None = None
    kernel_path: Path | None = None
    waveforms: Sequence[Waveform] | None = None
    reading: ReadOptions = field(default_factory=ReadOptions)
    times: Times = ALL_TIME
    spread: Spread = field(default_factory=Spread)
    trace: bool = False


@dataclass(frozen=True)
class Scan:
    """One detector's triggers, in order of time and with their measured FARs.

    The `notices` include those that concern all the detectors.
    """

    found: TriggerSet
    notices: list[str]
    traced: TracedScan | None = None

    @property
    def seconds(self) -> dict[str, float]:
        """The time entered under each reason."""
        return Findings(spans=self.found.spans).seconds()


class _NothingAnalysed(InputError):
    """Among several detectors, this need not cost the others' results."""


def search_strain(
    strain: Sequence[Path] | StrainFile,
    choices: Choices,
    warn: Callable[[str], None] = lambda notice: None,
    approve: Callable[[list[Collection]], None] = lambda collections: None,
) -> list[Scan]:
    """Search files, folders and caches, or strain from `in_memory`, with a result a detector.

    `warn` is given each notice as soon as it is known. `approve` sees what was opened before the
    long work begins, and may raise.
    """
    if choices.kernel and choices.waveforms:
        raise InputError("--catalog: is for self-training, and a kernel has its own; give one")
    rate = choices.kernel.bank.rate if choices.kernel else None
    choices = replace(choices, reading=replace(choices.reading, preferred_rate=rate))
    collections, common = _open(strain, choices)
    for notice in common:
        warn(notice)
    approve(collections)
    scans, failures = [], []
    for files in collections:
        try:
            scan = _search(files, choices, in_one_piece=isinstance(strain, StrainFile))
        except _NothingAnalysed as error:
            failures.append(str(error))
            continue
        own = [f"{files.channel}: {n}" if collections[1:] else n for n in scan.notices]
        for notice in own:
            warn(notice)
        scans.append(replace(scan, notices=own))
    if not scans:
        raise InputError(failures[0])
    for notice in failures:
        warn(notice)
    return [replace(scan, notices=[*common, *scan.notices, *failures]) for scan in scans]


def _open(
    strain: Sequence[Path] | StrainFile, choices: Choices
) -> tuple[list[Collection], list[str]]:
    reading, kernel = choices.reading, choices.kernel
    if isinstance(strain, StrainFile):
        collections = [Collection([strain], strain.channel, tolerant=False)]
        notices = list(grouping.unused([strain], reading))
        if choices.spread != Spread():
            notices.append("strain in memory is searched in one piece, by this process")
    else:
        needed = needed_for(choices.times)
        collections, notices = open_channels(
            strain, reading, tolerant=True, needed=lambda time: bool(parts_in(needed, time))
        )
    for files in collections:
        scanning.check_rate(files, kernel, choices.kernel_path or Path("the kernel"))
        notices += grouping.idle_rate(files.files, reading.rate)
        notices += [] if kernel else self_training.check_band(choices.settings.recipe, files)
    if kernel and collections[1:] and not choices.settings.track:
        notices.append("one kernel serves all the detectors, and --no-track fits it to none")
    return collections, list(dict.fromkeys(notices))


def _search(files: Collection, choices: Choices, in_one_piece: bool) -> Scan:
    settings, kernel, times = choices.settings, choices.kernel, choices.times
    known = [*files.segments, *files.lost, *files.unopened]
    extent = Segment(min(known)[0], max(end for _, end in known))
    notices = list(_check_times(files, times, extent))
    if choices.waveforms:
        if (count := len(choices.waveforms)) < settings.recipe.rank:
            notices.append(f"the catalogue has {count} waveform(s), so that is the rank")
            settings = replace(settings, recipe=replace(settings.recipe, rank=count))
        kernel = self_training.catalogue_kernel(choices.waveforms, files, settings, times)
    elif times != ALL_TIME and not (kernel or settings.track):
        kernel = self_training.first_kernel(files, settings, times)
    traced = trace(files, settings, kernel, times, extent) if choices.trace else None
    if traced:
        findings = traced.findings
    elif in_one_piece:
        findings = times.applied(Engine(settings, kernel).run(blocks_for(files, times)), extent)
    else:
        whole = scanning.scan(files, choices.reading, settings, kernel, choices.spread, times)
        findings = times.applied(whole, extent)
    _refuse_if_empty(findings, files)
    in_order = sorted(findings.triggers, key=lambda trigger: trigger.gps_ns)
    triggers = with_measured_fars(in_order, total_ns(findings.analysed))
    found = TriggerSet(files.channel, triggers, findings.spans)
    return Scan(found, notices + findings.notices, traced)


def _check_times(files: Collection, times: Times, extent: Segment) -> Iterator[str]:
    held = f"which runs from GPS {gps.format_ns(extent[0], 2)} to {gps.format_ns(extent[1], 2)}"
    if not intersect(files.segments, times.searched):
        cause = "vetoed" if intersect(files.segments, times.chosen) else "outside the chosen time"
        raise _NothingAnalysed(
            f"{files.files[0].path}: all the strain, {held}, is {cause}; "
            "check --span, --segments and --veto"
        )
    if times.is_partial and (beyond_s := total_ns(subtract(times.chosen, [extent])) / gps.NS):
        yield f"{beyond_s:.2f} s of the chosen time lie beyond the strain, {held}"
    if times.vetoed and not intersect(times.vetoed, [extent]):
        yield f"no veto falls within the strain, {held}"


def _refuse_if_empty(findings: Findings, files: Collection) -> None:
    seconds = findings.seconds()
    if not {Reason.ANALYSED, Reason.INSENSITIVE} & seconds.keys():
        rest = ", ".join(f"{value:.2f} s {reason}" for reason, value in seconds.items())
        remedy = "the search needs 4 s or more of unbroken, valid strain"
        raise _NothingAnalysed(
            f"{files.files[0].path}: nothing could be analysed ({rest}); "
            + "; ".join([*findings.notices, remedy])
        )
