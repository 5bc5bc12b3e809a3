from functools import partial
from pathlib import Path
from typing import Any

import click

from eigenburst.service.settings import FIELDS, load_settings

from . import options


@click.command("run")
@click.option(
    "--config",
    type=options.PATH,
    envvar="EIGENBURST_CONFIG",
    metavar="TOML",
    help="A file of settings.",
)
@options.setting_options(FIELDS)
@click.option(
    "--check", is_flag=True, help="Check the settings, the kernel and the keys, and stop."
)
def command(config: Path | None, check: bool, **flags: Any) -> None:
    """Search a live stream: the daemon.

    Each setting can come from the TOML file, an EIGENBURST_* variable or a flag, the later
    winning. SIGHUP reads them again.
    """
    load = partial(load_settings, config, flags)
    settings = load()
    if check:
        from eigenburst.service.setup import Setup

        Setup.of(settings)
        print("The settings are good.")
    else:
        from eigenburst.service.daemon import run_daemon

        run_daemon(load)
