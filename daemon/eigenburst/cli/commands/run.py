from functools import partial
from pathlib import Path
from typing import Any

import click

from eigenburst.cli import options
from eigenburst.services.search.settings import RunSettings
from eigenburst.services.skeleton.settings import load_settings


@click.command("run")
@options.service_options(RunSettings)
def command(config: Path | None, check: bool, **flags: Any) -> None:
    """Search a live stream: the daemon."""
    from eigenburst.services.search.service import SearchDaemon

    options.check_or_run(SearchDaemon, partial(load_settings, RunSettings, config, flags), check)
