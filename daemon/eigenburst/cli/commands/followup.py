import sys
from typing import Any

import click

from eigenburst.cli import options
from eigenburst.io.logs import log
from eigenburst.services.coincide.settings import CoincideSettings
from eigenburst.services.skeleton.settings import parse_flags
from eigenburst.values import gps
from eigenburst.values.alerts import Alert
from eigenburst.values.errors import InputError

_SETTINGS = ("light_time", "timing_error")


@click.command("followup")
@click.argument("inputs", type=options.PATH, nargs=-1, required=True, metavar="INPUT...")
@click.option(
    "--alert",
    type=options.PATH,
    metavar="FILE",
    help="A notice from Super-Kamiokande, SNEWS or SNEWS 2.0.",
)
@click.option("--at", type=options.GPS, help="Or a time, in GPS seconds or as ISO 8601 UTC.")
@click.option(
    "--window",
    type=options.POSITIVE,
    default="10",
    metavar="S",
    help="Seconds to look on either side. Default: 10.",
)
@click.option("--json", "as_json", is_flag=True, help="Print the answer as one JSON object.")
@click.option(
    "-o",
    "--output",
    type=options.PATH,
    metavar="DIR",
    help="Write a report there: one HTML file, with the JSON beside it.",
)
@options.segments_option
@click.option(
    "--kernel",
    type=options.PATH,
    multiple=True,
    metavar="KERNEL",
    help="For strain, a kernel file for each search to run. Default: both, built in.",
)
@options.setting_options(CoincideSettings, _SETTINGS)
@options.reading_options
def command(**given: Any) -> None:
    """Say what was seen at the time of a neutrino alert, and how sure that is.

    Each INPUT is a journal, a state folder, a file or folder from `scan -o` or `export`, or strain.
    The time about the window gives the background, so more of it can show a smaller p-value.
    """
    from eigenburst.analyses.followup.answering import answer_from, window_about
    from eigenburst.analyses.followup.inputs import gather
    from eigenburst.analyses.followup.sentence import as_json, lines
    from eigenburst.analyses.scan.given_kernels import GivenKernel
    from eigenburst.io.formats.kernel_file import load_kernel

    alert = _alert(given)
    window = window_about(alert, given["window"])
    flags = parse_flags(CoincideSettings, {name: given[name] for name in _SETTINGS})
    windows = CoincideSettings(inputs=tuple(map(str, given["inputs"])), **flags).windows
    kernels = [GivenKernel(str(path), load_kernel(path)) for path in given["kernel"]]
    reading = options.read_options(given)
    gathered = gather(given["inputs"], window, kernels, reading, given["segments"])
    answer = answer_from(alert, window, gathered, windows)
    for notice in answer.notices:
        log.warning("%s", notice)
    if given["as_json"]:
        print(as_json(answer))
    else:
        print(*lines(answer), sep="\n")
    if given["output"]:
        from eigenburst.analyses.report.rendering import strain_needed
        from eigenburst.analyses.report.writing import write_report

        # The answer is out by now, so a report that fails or is slow cannot cost it.
        sys.stdout.flush()
        needed = strain_needed(answer)
        path = write_report(
            given["output"],
            answer,
            strain=(block for files in gathered.strain for block in files.blocks(*needed)),
            inputs=given["inputs"],
            kernels=gathered.kernels,
            windows=windows,
        )
        log.info("wrote %s", path)


def _alert(given: options.Options) -> Alert:
    from eigenburst.io.formats.alerts import read_alert

    if (given["alert"] is None) == (given["at"] is None):
        raise InputError("--alert and --at: give exactly one, to say when the neutrinos came")
    if given["alert"]:
        return read_alert(given["alert"])
    return Alert(source="typed", series=gps.format_ns(given["at"], 3), gps_ns=given["at"])
