from typing import Any

import click

from eigenburst.cli import options
from eigenburst.io.logs import log


@click.command("replay")
@click.argument("files", type=options.PATH, nargs=-1, required=True, metavar="FILE...")
@click.option("--to", type=options.ENDPOINT, required=True, help="Where to publish.")
@options.reading_options
@options.streaming_options
def command(**given: Any) -> None:
    """Publish recorded strain. It waits for a subscriber, and loses nothing."""
    from eigenburst.io.formats.strain.collection import open_files, pieces
    from eigenburst.io.formats.strain.grouping import idle_rate
    from eigenburst.io.transport.keys import server_keys
    from eigenburst.services.streaming import stream

    files = open_files(given["files"], options.read_options(given), tolerant=True)
    for notice in idle_rate(files.files, given["sample_rate"]):
        log.warning("%s", notice)
    stream(
        (
            piece
            for block in files.blocks()
            if not block.fault
            for piece in pieces(block, options.block_seconds(given))
        ),
        files.channel,
        given["to"],
        speed=given["speed"],
        keys=server_keys(given["secret_key"], given["allowed_keys"]),
        subscribers=given["subscribers"],
    )
