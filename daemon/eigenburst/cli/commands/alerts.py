from functools import partial
from pathlib import Path
from typing import Any

import click

from eigenburst.cli import options
from eigenburst.services.alerts.settings import AlertsSettings
from eigenburst.services.skeleton.settings import load_settings


@click.command("alerts")
@options.service_options(AlertsSettings)
def command(config: Path | None, check: bool, **flags: Any) -> None:
    """Answer each neutrino alert, from GCN or a folder, with a report.

    Each DAEMON is the state folder of a detector's daemon, or its address as http://HOST:PORT.
    """
    from eigenburst.services.alerts.service import Alerts

    options.check_or_run(Alerts, partial(load_settings, AlertsSettings, config, flags), check)
