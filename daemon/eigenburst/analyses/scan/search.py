"""A whole scan, from strain and choices to each detector's triggers."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from eigenburst.analyses.plots.scan import TracedScan, scan_with_trace
from eigenburst.engine.engine import Engine
from eigenburst.engine.findings import Findings
from eigenburst.engine.settings import SearchSettings
from eigenburst.io.formats.strain.collection import Collection, open_files
from eigenburst.io.formats.strain.series import ReadOptions, StrainFile
from eigenburst.values.errors import InputError
from eigenburst.values.far import with_measured_fars
from eigenburst.values.reports import TriggerSet
from eigenburst.values.segments import total_ns
from eigenburst_kernels import Kernel

from . import scanning
from .scanning import Spread


@dataclass(frozen=True, kw_only=True)
class Choices:
    """With `trace`, the search is made in one piece and keeps what a figure needs.

    `kernel_path` only names the kernel in messages.
    """

    settings: SearchSettings = field(default_factory=SearchSettings)
    kernel: Kernel | None = None
    kernel_path: Path | None = None
    reading: ReadOptions = field(default_factory=ReadOptions)
    spread: Spread = field(default_factory=Spread)
    trace: bool = False


@dataclass(frozen=True)
class Scan:
    """One detector's triggers, in order of time and with their measured FARs."""

    found: TriggerSet
    notices: list[str]
    traced: TracedScan | None = None


def search_strain(
    strain: Sequence[Path] | StrainFile,
    choices: Choices,
    warn: Callable[[str], None] = lambda notice: None,
) -> list[Scan]:
    """Search files and folders, or strain from `in_memory`. There is a result for each detector.

    `warn` is given each notice as soon as it is known.
    """
    kernel, settings = choices.kernel, choices.settings
    reading = replace(choices.reading, preferred_rate=kernel.bank.rate if kernel else None)
    if isinstance(strain, StrainFile):
        files = Collection([strain], strain.channel, tolerant=False)
    else:
        files = open_files(strain, reading, tolerant=True)
    scanning.check_rate(files, kernel, choices.kernel_path or Path("the kernel"))
    traced = scan_with_trace(files, settings, kernel) if choices.trace else None
    if traced:
        findings = traced.findings
    elif isinstance(strain, StrainFile):
        findings = Engine(settings, kernel).run(files.blocks())
    else:
        findings = scanning.scan(files, reading, settings, kernel, choices.spread)
    _refuse_if_empty(findings, files)
    for notice in findings.notices:
        warn(notice)
    in_order = sorted(findings.triggers, key=lambda trigger: trigger.gps_ns)
    triggers = with_measured_fars(in_order, total_ns(findings.analysed))
    return [Scan(TriggerSet(files.channel, triggers, findings.spans), findings.notices, traced)]


def _refuse_if_empty(findings: Findings, files: Collection) -> None:
    seconds = findings.seconds()
    if not {"analysed", "insensitive"} & seconds.keys():
        rest = ", ".join(f"{value:.2f} s {reason}" for reason, value in seconds.items())
        remedy = "the search needs 4 s or more of unbroken, valid strain"
        raise InputError(
            f"{files.files[0].path}: nothing could be analysed ({rest}); "
            + "; ".join([*findings.notices, remedy])
        )
