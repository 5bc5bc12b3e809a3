"""A whole scan, from strain and choices to each detector's triggers."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from eigenburst.analyses.plots.scan import TracedScan
from eigenburst.engine.engine import Engine
from eigenburst.engine.findings import Findings
from eigenburst.engine.settings import SearchSettings
from eigenburst.engine.sharing import Kernels, by_search, shared_settings
from eigenburst.io.formats.strain import grouping
from eigenburst.io.formats.strain.collection import Collection, open_channels
from eigenburst.io.formats.strain.series import ReadOptions, StrainFile
from eigenburst.values import gps, ranges, units
from eigenburst.values.errors import InputError
from eigenburst.values.far import with_measured_fars
from eigenburst.values.reports import ALWAYS, TriggerSet
from eigenburst.values.searches import BOUNCE, SPECTROGRAM
from eigenburst.values.segments import Reason, Segment, intersect, subtract, total_ns
from eigenburst_kernels import Waveform

from . import scanning, self_training
from .chunks import blocks_for, needed_for
from .given_kernels import GivenKernel, check_rates, one_a_search
from .scanning import Spread
from .times import ALL_TIME, Times, parts_in
from .tracing import trace

_SHORTEST_S = {BOUNCE: 4, SPECTROGRAM: 5}
"""The unbroken strain in which each search has some time to analyse."""


@dataclass(frozen=True, kw_only=True)
class Choices:
    """With `trace`, the search is made in one piece and keeps what a figure needs.

    `waveforms` replace the built-in catalogue when there is no kernel. The band is in the recipe
    of the `settings`. Of two `kernels` for one search, the last counts.
    """

    settings: SearchSettings = field(default_factory=SearchSettings)
    kernels: Sequence[GivenKernel] = ()
    waveforms: Sequence[Waveform] | None = None
    reading: ReadOptions = field(default_factory=ReadOptions)
    times: Times = ALL_TIME
    spread: Spread = field(default_factory=Spread)
    trace: bool = False


@dataclass(frozen=True)
class Scan:
    """One detector's triggers, in order of time and with their measured FARs.

    The `notices` include those that concern all the detectors. `shares` has the settings of each
    search that ran, with its part of the false-alarm rate.
    """

    found: TriggerSet
    notices: list[str]
    shares: dict[str, SearchSettings]
    traced: TracedScan | None = None

    @property
    def seconds(self) -> dict[str, float]:
        """The time entered under each reason."""
        return Findings(spans=self.found.spans).seconds()

    def by_search(self) -> list[str]:
        """A line on each search's triggers and share of the rate, unless the bounce ran alone."""
        if list(self.shares) == [BOUNCE]:
            return []
        counts = Counter(trigger.search for trigger in self.found.triggers)
        shares = self.shares.values()
        total = units.format_rate(sum(own.far_hz for own in shares))
        whole = "the total" if any(own.pfa for own in shares) else total
        return [
            f"{counts[search]} from the {search} search, set for false alarms of "
            + (f"{own.pfa:.3g} a sample" if own.pfa else units.format_rate(own.far_hz))
            + (f", its share of {whole}" if len(shares) > 1 else "; no bounce search ran")
            for search, own in self.shares.items()
        ]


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
    if choices.kernels and choices.waveforms:
        raise InputError("--catalog: is for self-training, and a kernel has its own; give one")
    kernels, passed_over = one_a_search(choices.kernels)
    rate = kernels[0].kernel.bank.rate if kernels else None
    choices = replace(
        choices, kernels=kernels, reading=replace(choices.reading, preferred_rate=rate)
    )
    collections, common = _open(strain, choices)
    common = passed_over + common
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
    reading, kernels = choices.reading, choices.kernels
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
        check_rates(kernels, files)
        notices += grouping.idle_rate(files.files, reading.rate)
        notices += [] if kernels else self_training.check_band(choices.settings.recipe, files)
    if kernels and collections[1:] and not choices.settings.track:
        notices.append("one kernel serves all the detectors, and --no-track fits it to none")
    return collections, list(dict.fromkeys(notices))


def _search(files: Collection, choices: Choices, in_one_piece: bool) -> Scan:
    settings, times = choices.settings, choices.times
    kernels: Kernels = [each.kernel for each in choices.kernels]
    extent = files.extent
    notices = list(_check_times(files, times, extent))
    if choices.waveforms:
        if (count := len(choices.waveforms)) < settings.recipe.rank:
            notices.append(f"the catalogue has {count} waveform(s), so that is the rank")
            settings = replace(settings, recipe=replace(settings.recipe, rank=count))
        kernels = self_training.catalogue_kernel(choices.waveforms, files, settings, times)
    elif times != ALL_TIME and not (kernels or settings.track):
        kernels = self_training.first_kernel(files, settings, times)
    traced = trace(files, settings, kernels, times, extent) if choices.trace else None
    if traced:
        findings = traced.findings
    elif in_one_piece:
        findings = times.applied(Engine(settings, kernels).run(blocks_for(files, times)), extent)
    else:
        whole = scanning.scan(files, choices.reading, settings, kernels, choices.spread, times)
        findings = times.applied(whole, extent)
    named = by_search(kernels)
    (shares, _), searches = shared_settings(settings, named), list(named)
    notices += _check_analysed(findings, files, searches)
    in_order = sorted(findings.triggers, key=lambda trigger: (trigger.gps_ns, trigger.search))
    triggers = with_measured_fars(in_order, total_ns(findings.analysed))
    on = dict.fromkeys(searches, ALWAYS)
    found = TriggerSet(
        files.channel, triggers, findings.spans, on, ranges.in_order(findings.ranges)
    )
    return Scan(found, notices + findings.notices, {n: shares[n] for n in searches}, traced)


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


def _check_analysed(findings: Findings, files: Collection, searches: list[str]) -> Iterator[str]:
    """Refuse a scan that has nothing to show. Triggers are never refused for want of livetime."""
    seconds, slowest = findings.seconds(), searches[-1]
    name = "search" if slowest == BOUNCE else f"{slowest} search"
    remedy = f"the {name} needs {_SHORTEST_S[slowest]} s or more of unbroken, valid strain"
    if searches[1:]:
        remedy += f", and the bounce kernel alone needs {_SHORTEST_S[BOUNCE]} s"
    if not {Reason.ANALYSED, Reason.INSENSITIVE} & seconds.keys():
        rest = ", ".join(f"{value:.2f} s {reason}" for reason, value in seconds.items())
        if not findings.triggers:
            raise _NothingAnalysed(
                f"{files.files[0].path}: nothing could be analysed ({rest}); "
                + "; ".join([*findings.notices, remedy])
            )
        yield f"the triggers come with no analysed time, so their rates are not measured: {remedy}"
    elif searches[1:]:
        settling = [span.segment for span in findings.spans if span.reason == Reason.SETTLING]
        times = [trigger.gps_ns for trigger in findings.triggers if trigger.search == BOUNCE]
        if count := sum(bool(parts_in(settling, Segment(at, at + 1))) for at in times):
            yield (
                f"{count} bounce trigger(s) lie too near a gap or an end of the strain for the "
                "spectrogram search; they are kept, but their time does not count as analysed"
            )
