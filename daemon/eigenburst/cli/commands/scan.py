from dataclasses import replace
from typing import TYPE_CHECKING, Any

import click

from eigenburst.cli import options
from eigenburst.io.formats.atomic import protect
from eigenburst.io.logs import log
from eigenburst.services.search.settings import SEARCH_SETTINGS, RunSettings
from eigenburst.services.skeleton.settings import parse_flags
from eigenburst.values.errors import InputError

if TYPE_CHECKING:
    from eigenburst.engine.findings import Findings


@click.command("scan")
@click.argument("files", type=options.PATH, nargs=-1, required=True, metavar="FILE...")
@options.setting_options(RunSettings, SEARCH_SETTINGS)
@options.reading_options
@options.json_option
@click.option(
    "--plot",
    type=options.PATH,
    metavar="FILE",
    help="Draw the statistic, the threshold and the triggers.",
)
@options.output_options(required=False)
@click.option(
    "--jobs",
    type=click.IntRange(1, 1024),
    default=1,
    metavar="N",
    help="Processes on this machine.",
)
@click.option(
    "--scheduler", metavar="ADDRESS", help="A Dask scheduler whose workers see the same files."
)
@click.option(
    "--chunk",
    type=options.POSITIVE,
    metavar="SECONDS",
    help="Data in each piece of work, rounded up to 512 s. Default: up to 8192.",
)
@click.option(
    "--checkpoints",
    type=options.PATH,
    metavar="DIR",
    help="Keep finished chunks here. Default: the user's cache, until the scan is done.",
)
def command(**given: Any) -> None:
    """Search strain files, given in any order. A folder stands for the files in it.

    A scan that was interrupted goes on where it stopped when the same command is run again.
    """
    from eigenburst.analyses.plots.figure import check_plot
    from eigenburst.analyses.plots.scan import scan_and_plot
    from eigenburst.analyses.scan import scanning
    from eigenburst.io.formats.printing import show
    from eigenburst.io.formats.strain.collection import open_files
    from eigenburst.io.formats.triggers.export import Destination, export
    from eigenburst.services.search.setup import Setup
    from eigenburst.values.far import with_measured_fars
    from eigenburst.values.reports import TriggerSet
    from eigenburst.values.segments import total_ns

    if sum([given["jobs"] > 1, bool(given["scheduler"]), bool(given["plot"])]) > 1:
        raise InputError("--jobs, --scheduler and --plot: do not go together; give one")
    if given["formats"] and not given["output"]:
        raise InputError("--format: applies to the files of -o; give that too")
    if given["kernel"] and (given["rank"] or given["weights"]):
        log.warning("--rank and --weights are for self-training; the kernel brings its own")
    if given["plot"]:
        check_plot(given["plot"])
    destination = given["output"] and Destination.of(given["output"], given["formats"])
    flags = {name: given[name] for name in SEARCH_SETTINGS}
    setup = Setup.of(RunSettings(**parse_flags(RunSettings, flags)))
    reading = replace(
        options.read_options(given), preferred_rate=setup.kernel.bank.rate if setup.kernel else None
    )
    files = open_files(given["files"], reading, tolerant=True)
    protect(destination.path if destination else None, (file.path for file in files.files))
    scanning.check_rate(files, setup.kernel, setup.settings.kernel)
    if given["plot"]:
        findings = scan_and_plot(files, setup.search, setup.kernel, given["plot"])
    else:
        spread = scanning.Spread(
            given["jobs"], given["scheduler"], given["chunk"], given["checkpoints"]
        )
        findings = scanning.scan(files, reading, setup.search, setup.kernel, spread)
    _summarise(findings, files.channel, str(given["files"][0]))
    in_order = sorted(findings.triggers, key=lambda trigger: trigger.gps_ns)
    triggers = with_measured_fars(in_order, total_ns(findings.analysed))
    for trigger in triggers:
        show(trigger, given["json_lines"])
    for path in (
        export(TriggerSet(files.channel, triggers, findings.spans), destination)
        if destination
        else ()
    ):
        log.info("wrote %s", path)


def _summarise(findings: "Findings", channel: str, first_file: str) -> None:
    seconds = findings.seconds()
    analysed = seconds.pop("analysed", 0)
    rest = ", ".join(f"{value:.2f} s {reason}" for reason, value in seconds.items())
    if not (analysed or "insensitive" in seconds):
        remedy = "the search needs 4 s or more of unbroken, valid strain"
        raise InputError(
            f"{first_file}: nothing could be analysed ({rest}); "
            + "; ".join([*findings.notices, remedy])
        )
    for notice in findings.notices:
        log.warning("%s", notice)
    log.info(
        "%s: %d trigger(s) in %.2f s analysed; not analysed: %s",
        channel,
        len(findings.triggers),
        analysed,
        rest or "none",
    )
