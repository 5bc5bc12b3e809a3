import gc
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from eigenburst.cli import catalogue, options
from eigenburst.io.formats.atomic import protect
from eigenburst.io.logs import log
from eigenburst.services.search.settings import SEARCH_SETTINGS, RunSettings
from eigenburst.services.skeleton.settings import parse_flags
from eigenburst.values.errors import InputError

if TYPE_CHECKING:
    from eigenburst.analyses.scan.search import Choices, Scan
    from eigenburst.analyses.scan.times import Times
    from eigenburst.io.formats.strain.collection import Collection

_SETTINGS = [name for name in SEARCH_SETTINGS if name != "kernel"]


@click.command("scan")
@click.argument("files", type=options.PATH, nargs=-1, required=True, metavar="FILE...")
@click.option(
    "--kernel",
    type=options.PATH,
    multiple=True,
    metavar="KERNEL",
    help="A kernel file. Give one for each search to run. Default: train on the strain.",
)
@options.setting_options(RunSettings, _SETTINGS)
@catalogue.file_options
@click.option(
    "--band",
    type=options.POSITIVE,
    nargs=2,
    metavar="LOW HIGH",
    help="The band in Hz, when there is no kernel. Default: 30 1700.",
)
@options.reading_options
@click.option(
    "--span",
    type=options.GPS,
    nargs=2,
    multiple=True,
    metavar="FROM TO",
    help="Search only between these times, in GPS seconds or as ISO 8601 UTC. Repeatable.",
)
@click.option(
    "--segments",
    type=options.PATH,
    multiple=True,
    metavar="FILE",
    help="Search only inside these segments. Repeatable.",
)
@click.option(
    "--veto",
    type=options.PATH,
    multiple=True,
    metavar="FILE",
    help="Make no use of the strain in these segments. Repeatable.",
)
@options.json_option
@click.option(
    "--plot",
    type=options.PATH,
    metavar="FILE",
    help="Draw each search's statistic, threshold and triggers.",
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
    """Search strain files, folders or frame caches.

    They may come in any order, and each detector in them is searched. A scan that was interrupted
    goes on where it stopped when the same command is run again.
    """
    from eigenburst.analyses.plots.figure import save
    from eigenburst.analyses.plots.scan import scan_figure
    from eigenburst.analyses.scan.search import search_strain
    from eigenburst.io.formats.printing import show
    from eigenburst.io.formats.triggers.export import export

    gc.freeze()  # The modules are there to stay, and need not be combed as triggers pile up.
    _check_options(given)
    outputs = _Outputs(given)
    warn = partial(log.warning, "%s")
    for scan in search_strain(given["files"], _choices(given), warn, outputs.plan):
        found = scan.found
        _summarise(scan)
        for trigger in found.triggers:
            show(trigger, given["json_lines"])
        destination = outputs.destinations.get(found.channel)
        for path in export(found, destination) if destination else ():
            log.info("wrote %s", path)
        if scan.traced and found.analysed:
            save(scan_figure(scan.traced), outputs.plots[found.channel])
            if outputs.plots[found.channel] != given["plot"]:
                log.info("wrote %s", outputs.plots[found.channel])
        elif scan.traced:
            log.warning("--plot: %s has no analysed time to draw", found.channel)


def _check_options(given: options.Options) -> None:
    if sum([given["jobs"] > 1, bool(given["scheduler"]), bool(given["plot"])]) > 1:
        raise InputError("--jobs, --scheduler and --plot: do not go together; give one")
    if given["formats"] and not given["output"]:
        raise InputError("--format: applies to the files of -o; give that too")
    if given["kernel"] and given["band"]:
        raise InputError("--band: is for self-training, and a kernel has its own; give one")
    if given["kernel"] and (given["rank"] or given["weights"]):
        log.warning("--rank and --weights are for self-training; the kernel brings its own")
    if given["plot"] and (given["chunk"] or given["checkpoints"]):
        log.warning("--chunk and --checkpoints are not used, as --plot searches in one piece")


def _choices(given: options.Options) -> "Choices":
    from eigenburst.analyses.scan.given_kernels import GivenKernel
    from eigenburst.analyses.scan.scanning import Spread
    from eigenburst.analyses.scan.search import Choices
    from eigenburst.io.formats.kernel_file import load_kernel
    from eigenburst.services.search.setup import Setup

    flags = {name: given[name] for name in _SETTINGS}
    setup = Setup.of(RunSettings(**parse_flags(RunSettings, flags)))
    recipe = setup.search.recipe
    try:
        recipe = replace(recipe, band_hz=given["band"] or recipe.band_hz)
    except ValueError as error:
        raise InputError(f"--band: {error}") from error
    return Choices(
        settings=replace(setup.search, recipe=recipe),
        kernels=[GivenKernel(str(path), load_kernel(path)) for path in given["kernel"]],
        waveforms=catalogue.waveforms(given),
        reading=options.read_options(given),
        times=_times(given),
        spread=Spread(given["jobs"], given["scheduler"], given["chunk"], given["checkpoints"]),
        trace=bool(given["plot"]),
    )


def _times(given: options.Options) -> "Times":
    from eigenburst.analyses.scan.times import Times
    from eigenburst.io.formats.segments import read_segments

    segments, vetoes = (
        [segment for path in given[name] for segment in read_segments(path)]
        for name in ("segments", "veto")
    )
    return Times.of(
        spans=given["span"], segments=segments if given["segments"] else None, vetoes=vetoes
    )


class _Outputs:
    """Checked before the search, so that a long one does not fail at its end."""

    def __init__(self, given: options.Options) -> None:
        from eigenburst.analyses.plots.figure import check_plot
        from eigenburst.io.formats.triggers.export import Destination

        if given["plot"]:
            check_plot(given["plot"])
        self._given = given
        self._named = given["output"] and Destination.of(given["output"], given["formats"])
        self.destinations: dict[str, Destination] = {}
        self.plots: dict[str, Path] = {}

    def plan(self, collections: "list[Collection]") -> None:
        from eigenburst.analyses.scan.outputs import for_each
        from eigenburst.io.formats.triggers.export import Destination
        from eigenburst.io.formats.triggers.names import segments_beside

        given, channels = self._given, [each.channel for each in collections]
        inputs = [file.path for each in collections for file in each.files]
        inputs += [
            path
            for name in ("files", "segments", "veto", "catalog", "kernel")
            for path in given[name]
        ]
        if given["plot"]:
            self.plots = for_each(given["plot"], channels)
        if self._named and self._named.is_folder:
            self.destinations = dict.fromkeys(channels, self._named)
        elif self._named:
            for channel, path in for_each(self._named.path, channels).items():
                protect(path, inputs)
                protect(segments_beside(path), inputs)
                self.destinations[channel] = Destination.of(str(path), given["formats"])


def _summarise(scan: "Scan") -> None:
    seconds = scan.seconds
    analysed = seconds.pop("analysed", 0)
    log.info(
        "%s: %d trigger(s) in %.2f s analysed; not analysed: %s",
        scan.found.channel,
        len(scan.found.triggers),
        analysed,
        ", ".join(f"{value:.2f} s {reason}" for reason, value in seconds.items()) or "none",
    )
    for line in scan.by_search():
        log.info("%s: %s", scan.found.channel, line)
