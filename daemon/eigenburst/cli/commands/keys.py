from pathlib import Path

import click

from eigenburst.cli.options import PATH


@click.command("keys")
@click.argument("name", type=PATH)
def command(name: Path) -> None:
    """Make a CURVE key pair: NAME.key to hand out, and NAME.key_secret to keep."""
    from eigenburst.io.transport.keys import make_keys

    print(*make_keys(name.resolve()), sep="\n")
