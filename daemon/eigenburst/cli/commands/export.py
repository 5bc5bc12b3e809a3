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

    JOURNAL is a state folder, or the journal in it. Its daemon may be running. In a folder, the
    new files take over from earlier exports of the same time, so that no trigger is there twice.
    """
    from eigenburst.io.formats.triggers.export import Destination, export
    from eigenburst.io.store.journal import read_trigger_sets

    if given["end"] <= given["start"]:
        raise InputError("--end: is not after --start; give a later time")
    destination = Destination.of(given["output"], given["formats"])
    sets = read_trigger_sets(journal, given["start"], given["end"], channel)
    sets = [each for each in sets if each.spans or each.triggers]
    if not sets:
        raise InputError(
            f"{journal}: has nothing for that channel and time; it holds {_held(journal)}"
        )
    if len(sets) > 1 and not destination.is_folder:
        raise InputError(f"{journal}: holds {_held(journal)}; set --channel, or name a folder")
    for each in sets:
        print(*export(each, destination), sep="\n")


def _held(path: Path) -> str:
    from eigenburst.io.store.journal import read_journal

    with read_journal(path) as journal:
        extents = {name: journal.extent(name) for name in journal.channels()}
    held = ", ".join(
        f"{name} (GPS {start // gps.NS} to {-(-end // gps.NS)}, "
        f"{gps.format_utc(start, 0)} to {gps.format_utc(end, 0)})"
        for name, (start, end) in extents.items()
    )
    return held or "no data yet"
