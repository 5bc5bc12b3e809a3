from pathlib import Path
from typing import Any

import click

from eigenburst.cli import options


@click.command("record")
@click.argument("endpoint", type=options.ENDPOINT)
@click.option(
    "-o", "--output", type=options.PATH, required=True, help="The recording; it must not exist yet."
)
@click.option(
    "--channel", type=options.CHANNEL, help="The channel to keep. Default: the first heard."
)
@click.option(
    "--duration", type=options.POSITIVE, metavar="SECONDS", help="Stop after this much data."
)
@options.client_options
def command(
    endpoint: str, output: Path, channel: str | None, duration: float | None, **keys: Any
) -> None:
    """Save a stream for `replay` and `scan`, until it ends or a signal comes."""
    from eigenburst.io.transport.keys import client_keys
    from eigenburst.services.recorder import record

    record(endpoint, output, channel, duration, client_keys(keys["secret_key"], keys["server_key"]))
