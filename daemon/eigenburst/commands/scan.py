from typing import Any

import click

from eigenburst.errors import InputError
from eigenburst.service.settings import SEARCH_SETTINGS, Settings, parse_flags

from . import options


@click.command("scan")
@click.argument("files", type=options.PATH, nargs=-1, required=True, metavar="FILE...")
@options.setting_options(SEARCH_SETTINGS)
@options.reading_options
@options.json_option
def command(**given: Any) -> None:
    """Search strain files, given in any order. A folder stands for the files in it."""
    from eigenburst.archive.findings import search
    from eigenburst.formats.strain.collection import open_files
    from eigenburst.intervals import total_ns
    from eigenburst.printing import show
    from eigenburst.rarity import with_measured_rates
    from eigenburst.service.setup import Setup

    setup = Setup.of(Settings(**parse_flags({name: given[name] for name in SEARCH_SETTINGS})))
    files = open_files(given["files"], options.read_options(given), tolerant=True)
    findings = search(files.blocks(), setup.search, setup.kernel)
    for message in with_measured_rates(findings.triggers, total_ns(findings.live)):
        show(message, given["json_lines"])
    print(findings.seconds())
