from pathlib import Path
from typing import Any

import click

from eigenburst.cli import options
from eigenburst.values import gps
from eigenburst.values.errors import InputError


@click.command("export")
@click.argument("journal", type=options.PATH)
@options.output_options(required=True)
@click.option(
    "--channel",
    type=options.CHANNEL,
    help="Needed only for one file from a journal of several channels.",
)
@click.option("--start", type=options.GPS, default="0", help="Leave out what is earlier.")
@click.option("--end", type=options.GPS, default=gps.MAX_NS, help="Leave out this time and later.")
def command(journal: Path, channel: str | None, **given: Any) -> None:
    """Write a journal's triggers and analysed segments as standard files, and print their names.

    JOURNAL is a state folder, or the journal in it. Its daemon may be running.
    """
    from eigenburst.io.formats.triggers.export import Destination, export
    from eigenburst.io.store.journal import read_trigger_sets

    destination = Destination.of(given["output"], given["formats"])
    stored = read_trigger_sets(journal)
    sets = [
        each.within(given["start"], given["end"])
        for each in stored
        if channel in (None, each.channel)
    ]
    sets = [each for each in sets if each.spans or each.triggers]
    held = ", ".join(
        f"{each.channel} (GPS {each.extent_s[0]} to {each.extent_s[1]})" for each in stored
    )
    if not sets:
        raise InputError(
            f"{journal}: has nothing for that channel and time; it holds {held or 'no data yet'}"
        )
    if len(sets) > 1 and not destination.is_folder:
        raise InputError(f"{journal}: holds {held}; set --channel, or name a folder")
    for each in sets:
        print(*export(each, destination), sep="\n")
