from typing import Any

import click

from eigenburst.cli import options
from eigenburst.io.transport import addresses
from eigenburst.values.errors import InputError


@click.command("listen")
@click.argument("endpoint", type=options.ENDPOINT)
@options.json_option
@click.option(
    "--http",
    type=options.Parsed("host:port", addresses.http_url),
    help="The daemon's HTTP address: fetch the triggers that were missed.",
)
@click.option(
    "--after",
    type=click.IntRange(min=0),
    default=0,
    metavar="SEQ",
    help="With --http, start after this trigger. Default: all on record.",
)
@click.option("--until-end", is_flag=True, help="Stop when the daemon does.")
@options.client_options
def command(**given: Any) -> None:
    """Print the triggers of a daemon, the events of `coincide`, or the answers of `alerts`."""
    from eigenburst.io.formats.printing import show
    from eigenburst.io.transport.keys import client_keys
    from eigenburst.services.listener import listen

    if given["after"] and not given["http"]:
        raise InputError("--after: needs the daemon's HTTP address to catch up from; give --http")
    keys = client_keys(given["secret_key"], given["server_key"])
    for candidate in listen(
        given["endpoint"], keys, given["http"], given["after"], given["until_end"]
    ):
        show(candidate, given["json_lines"])
