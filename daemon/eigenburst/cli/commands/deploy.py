import sys
from pathlib import Path

import click

from eigenburst.cli.options import PATH
from eigenburst.io.logs import log, printable


@click.command("deploy")
@click.argument("folder", type=PATH, metavar="DIR")
@click.option("--force", is_flag=True, help="Overwrite the files in DIR that differ.")
def command(folder: Path, force: bool) -> None:
    """Write out systemd units, settings, alerts and a dashboard.

    The files go into DIR, which is made if need be. Nothing is installed or started.
    """
    from eigenburst.services.deployment import PREFIX, write_deployment

    for path in write_deployment(folder, force=force):
        print(printable(str(path)))
    if Path(sys.prefix).resolve() != PREFIX.resolve():
        log.info(
            "the units run %s, but this copy is in %s: install it there too, or edit their Exec "
            "lines",
            PREFIX / "bin" / "eigenburst",
            sys.prefix,
        )
