from pathlib import Path
from typing import Any

import click

from eigenburst.errors import InputError

from . import options


@click.command("bridge")
@click.argument("folder", type=options.PATH, metavar="DIR")
@click.option("--channel", type=options.CHANNEL, required=True, help="The strain channel.")
@click.option("--to", type=options.ENDPOINT, required=True, help="Where to publish.")
@click.option(
    "--state-channel", type=options.CHANNEL, help="The channel whose bits go out as the state."
)
@click.option(
    "--wait",
    type=options.POSITIVE,
    default=2.0,
    metavar="SECONDS",
    help="How long a late or partial file may hold up the next. Default: 2.",
)
@click.option(
    "--catch-up", is_flag=True, help="Start with the oldest file in the folder, not the last 16 s."
)
@options.http_option
@options.server_options
def command(folder: Path, **given: Any) -> None:
    """Publish the strain of low-latency frame files as they appear in a folder."""
    from eigenburst.formats.strain.gwf import library
    from eigenburst.service.bridge import Bridge
    from eigenburst.service.frame_folder import FrameFolder
    from eigenburst.transport.keys import server_keys

    library("bridge")
    if not folder.is_dir():
        raise InputError(f"{folder}: no such folder; check the path")
    frames = FrameFolder(
        folder, given["channel"], given["state_channel"], given["wait"], given["catch_up"]
    )
    Bridge(frames).run(
        given["to"], server_keys(given["secret_key"], given["allowed_keys"]), given["http"]
    )
