from functools import partial
from pathlib import Path
from typing import Any

import click

from eigenburst.cli import options
from eigenburst.services.bridge.settings import BridgeSettings
from eigenburst.services.skeleton.settings import load_settings


@click.command("bridge")
@options.service_options(BridgeSettings)
def command(config: Path | None, check: bool, **flags: Any) -> None:
    """Publish the strain of low-latency frame files as they appear in a folder."""
    from eigenburst.services.bridge.service import Bridge

    options.check_or_run(Bridge, partial(load_settings, BridgeSettings, config, flags), check)
